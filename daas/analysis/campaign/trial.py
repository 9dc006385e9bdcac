"""One railway of a campaign: the same trains with advice and without, at equal running time."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import msgspec

from daas.analysis.campaign.railways import KINDS, write_railway
from daas.errors import DaasError
from daas.formats.settings import read_setup
from daas.model.units import KMH
from daas.planning.table import MemoryTables
from daas.simulation.closed_loop import DriverName, Simulation
from daas.simulation.working import HaulResult

_LONGER = 3  # times as long as a metro's, that a main line's hauls take; it is run that much less


class Trial(NamedTuple):
    seed: int
    driver: DriverName
    runs: int


class RailwayResult(msgspec.Struct, kw_only=True):
    """Energies are net kWh of a run, each brought to the scheduled running time."""

    seed: int
    kind: str
    slack_percent: float
    speed_alone: bool
    advised_kwh: float | None = None
    cruise_kwh: float | None = None
    planned_kwh: float | None = None
    saving_share: float | None = None  # of the gap from `cruise_kwh` to `planned_kwh`
    failure: str | None = None
    hauls: list[HaulResult] = []
    files: dict[str, str] = {}  # of a railway that fails, with the command that shows it


def try_railway(trial: Trial) -> RailwayResult:
    with tempfile.TemporaryDirectory(prefix="daas-campaign-") as name:
        railway = write_railway(trial.seed, Path(name))
        setup = read_setup(railway.config)
        files = {path.name: path.read_text() for path in sorted(Path(name).iterdir())}
    tables = MemoryTables()
    runs = max(trial.runs // _LONGER, 1) if KINDS[railway.kind].main_line else trial.runs

    def hauls_of(driver: DriverName) -> list[HaulResult]:
        trip, restrictions = setup.timetable.trips[0], railway.restrictions
        simulation = Simulation(setup, trip, driver, True, trial.seed, None, restrictions)
        return [haul for run in range(1, runs + 1) for haul in simulation.run(run, tables)]

    result = RailwayResult(
        seed=trial.seed,
        kind=railway.kind,
        slack_percent=round(100 * railway.slack, 1),
        speed_alone=railway.speed_alone,
    )
    try:
        result.hauls = hauls_of(trial.driver)
        _judge(result, hauls_of(DriverName.CRUISE), runs)
    except DaasError as error:
        result.failure = str(error)
    if result.failure:
        flags = [f"--restrict {r.start}:{r.end}:{r.limit / KMH:.0f}" for r in railway.restrictions]
        flags += [f"--driver {trial.driver} --perturb --runs {runs} --seed {trial.seed}"]
        command = f"# {result.failure}\ndaas simulate daas.toml {' '.join(flags)}\n"
        result.files = files | {"command.txt": command}
    return result


def _judge(result: RailwayResult, cruise: list[HaulResult], runs: int) -> None:
    """Each driver is charged what they take over the optimum for the time that they took."""

    def excess(hauls: list[HaulResult]) -> float:
        return sum(haul.net_kwh - (haul.optimum_kwh or 0.0) for haul in hauls) / runs

    planned = result.planned_kwh = sum(haul.planned_kwh or 0.0 for haul in result.hauls) / runs
    advised, possible = excess(result.hauls), excess(cruise)
    result.advised_kwh, result.cruise_kwh = planned + advised, planned + possible
    result.saving_share = 1 - advised / possible if possible > 0 else None
    worst = max(result.hauls, key=lambda haul: haul.overspeed_kmh)
    if worst.overspeed_kmh > 0:
        result.failure = (
            f"{worst.overspeed_kmh:.2f} km/h over a limit in run {worst.run}, haul {worst.haul}"
        )
    elif advised > possible:
        result.failure = "it takes more energy than with no advice"
