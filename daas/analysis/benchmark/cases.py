"""The problems that the benchmark times. All parameters are illustrative."""

from dataclasses import replace

from daas.formats.examples import EXAMPLES
from daas.formats.lines import read_line
from daas.formats.trains import read_train
from daas.model.drives.drive import Curve
from daas.model.drives.electric import ElectricDrive, ForceLimit
from daas.model.line import Line, Steps, Stop, Zone
from daas.model.train import Resistance, Train
from daas.model.units import KM, KMH, KN, KW, PERMILLE, TONNE


def plain_drive(
    force: float, power: float, brake: float, brake_power: float, efficiency: float, recovery: float
) -> ElectricDrive:
    """A drive that the baseline can model too."""
    return ElectricDrive(
        ForceLimit(Curve.constant(force), power),
        ForceLimit(Curve.constant(brake), brake_power),
        Curve.constant(efficiency),
        Curve.constant(recovery),
    )


METRO = Train(
    "Benchmark metro",
    250 * TONNE,
    80 * KMH,
    Resistance(2.4 * KN, 140.0, 22.0),
    plain_drive(290 * KN, 2900 * KW, 250 * KN, 3200 * KW, 0.86, 0.7),
    friction_brake=270 * KN,
    rotating_share=0.07,
    max_acceleration=1.0,
    max_deceleration=1.0,
)
INTERCITY = Train(
    "Benchmark intercity",
    400 * TONNE,
    140 * KMH,
    Resistance(6 * KN, 80.0, 12.0),
    plain_drive(220 * KN, 2400 * KW, 150 * KN, 3400 * KW, 0.87, 0.7),
    friction_brake=280 * KN,
    rotating_share=0.06,
    max_deceleration=0.65,
)
MAIN_LINE = Line(
    "Benchmark main line",
    (Stop(0.0, "A"), Stop(48 * KM, "B")),
    Steps.of((km * KM, kmh * KMH) for km, kmh in ((0, 140), (19, 100), (24, 140), (46.5, 90))),
    Steps.of(
        (km * KM, slope * PERMILLE) for km, slope in ((0, 0), (8, 4), (13, 0), (30, -6), (34, 2))
    ),
)
VARIED_LINE = Line(
    "Benchmark varied line",
    (Stop(0.0, "A"), Stop(20 * KM, "B")),
    Steps.of(
        (km * KM, kmh * KMH)
        for km, kmh in ((0, 80), (3.1, 60), (4.2, 80), (8.7, 50), (9.3, 70), (13, 80), (17.4, 65))
    ),
    Steps.of(
        (1.25 * KM * piece, slope * PERMILLE)
        for piece, slope in enumerate((0, 6, 12, -3, -14, 2, 9, -7, 0, 15, -5, -11, 4, -8, 3, -3))
    ),
)


def metro_line() -> Line:
    return read_line(EXAMPLES / "lines" / "demo-line.json")


def train_with_store() -> Train:
    return read_train(EXAMPLES / "trains" / "kyiv-metro.toml")


def repeated(line: Line, times: int) -> Line:
    """The line laid end to end."""
    length = line.stops[-1].position - line.stops[0].position
    shifts = [lap * length for lap in range(times)]

    def again(steps: Steps) -> Steps:
        first = line.stops[0].position
        pairs = [*zip(steps.starts, steps.values, strict=True)]
        pairs = [(first, steps.at(first)), *(p for p in pairs if first < p[0] < first + length)]
        return Steps.of((start + shift, value) for shift in shifts for start, value in pairs)

    def zones(once: tuple[Zone, ...]) -> tuple[Zone, ...]:
        return tuple(
            Zone(z.start + shift, z.end + shift, z.value) for shift in shifts for z in once
        )

    later = (replace(s, position=s.position + shift) for shift in shifts for s in line.stops[1:])
    stops = (line.stops[0], *later)
    return Line(
        line.name,
        stops,
        again(line.limits),
        again(line.gradients),
        again(line.curvatures),
        sense=line.sense,
        file=line.file,
        neutral_sections=zones(line.neutral_sections),
        power_limits=zones(line.power_limits),
        tunnels=zones(line.tunnels),
    )
