"""`daas.plan`: one plan, through the same tables and re-solver as the service."""

from collections.abc import Iterable
from dataclasses import replace

from daas.api.arguments import instance, number, number_within, whole_number
from daas.api.failures import explained
from daas.api.hauls import haul_of, heating_limit, running_time
from daas.api.plans import Plan, public_plan
from daas.api.windows import GivenWindow, windows_of
from daas.errors import BadInputError
from daas.model.line import Line
from daas.model.train import Train
from daas.model.units import KMH, KWH, PERCENT
from daas.planning.haul import Haul, Margins, State
from daas.planning.methods import plan_by
from daas.planning.methods.request import Options, Request

DEAD_BAND_KMH = round(Options.dead_band / KMH, 9)


def plan(
    line: Line,
    train: Train,
    *,
    haul: int = 1,
    time_s: float | None = None,
    windows: Iterable[GivenWindow] = (),
    start_m: float = 0,
    start_kmh: float = 0,
    stored_kwh: float | None = None,
    load_t: float | None = None,
    margin_kmh: float = 0,
    brake_reserve_percent: float = 0,
    limit_advance_m: float = 0,
    method: str = "dp",
    jerk_ms3: float = Options.max_jerk,
    jerk_weight: float = Options.jerk_weight,
    comfort_ms2: float = Options.max_acceleration,
    drive_lag_s: float = Options.drive_lag,
    max_rms_kn: float | None = None,
    sections: int | None = None,
    dead_band_kmh: float = DEAD_BAND_KMH,
    full_model: bool = False,
) -> Plan:
    """Plan one haul, as `daas plan` does. By default it is the run of least energy in `time_s`.

    Args:
        haul: Counted from 1.
        time_s: From the start state to the stop. Only the method "flat-out" needs none.
        windows: Each is `(metres, earliest_s, latest_s)`, or text as for `--pass`. Metres count
            from the haul's first stop, and None is an open side.
        start_m, start_kmh, stored_kwh: The start state. By default, the departure.
        load_t: By default, that of the train file.
        margin_kmh: Keep this far under every limit.
        brake_reserve_percent: Leave this much of the brake unused.
        limit_advance_m: Meet each lower limit this far before its sign.
        method: As for `--method`.
        jerk_ms3, jerk_weight, comfort_ms2: For the methods "smooth" and "linearised".
        drive_lag_s: For "smooth".
        max_rms_kn: For "pareto".
        sections, dead_band_kmh: For "setpoints".
        full_model: Also drive the plan on the full model of an induction drive; see `details`.

    Raises:
        BadInputError: An argument is wrong.
        CannotMeetError: The train cannot keep the time or a window. The message says what it can.
    """
    margins = Margins(
        number_within("margin_kmh", margin_kmh, 0, 50, "km/h") * KMH,
        number_within("brake_reserve_percent", brake_reserve_percent, 0, 90) * PERCENT,
        number_within("limit_advance_m", limit_advance_m, 0, 2000, "m"),
    )
    problem = replace(haul_of(line, train, haul, load_t), margins=margins)
    start = _start(problem, start_m, start_kmh, stored_kwh)
    asked = windows_of(windows, problem, start)
    if sections is not None:
        sections = int(number_within("sections", whole_number("sections", sections), 1, 30))
    options = Options(
        max_jerk=number_within("jerk_ms3", jerk_ms3, 0.02, 5, "m/s³"),
        jerk_weight=number_within("jerk_weight", jerk_weight, 0, 2500),
        max_acceleration=number_within("comfort_ms2", comfort_ms2, 0.1, 2, "m/s²"),
        drive_lag=number_within("drive_lag_s", drive_lag_s, 0.05, 10, "s"),
        heating_limit=heating_limit(max_rms_kn),
        sections=sections,
        dead_band=number_within("dead_band_kmh", dead_band_kmh, 0.5, 20, "km/h") * KMH,
        full_model=instance("full_model", full_model, bool, "True or False"),
    )
    instance("method", method, str, "a method's name")
    if max_rms_kn is not None and method != "pareto":
        raise BadInputError("--max-rms-kn: only --method pareto keeps a heating limit")
    request = Request(problem, start, running_time(time_s), options=options, windows=asked)
    with explained():
        result = plan_by(method, request)
    return public_plan(result.plan, method, int(haul), result.details, asked)


def _start(haul: Haul, start_m: float, start_kmh: float, stored_kwh: float | None) -> State:
    store, stored = haul.train.store, haul.train.initial_stored
    if stored_kwh is not None and store:
        capacity = round(store.capacity / KWH, 9)
        stored = number_within("stored_kwh", stored_kwh, 0, capacity, "kWh") * KWH
    elif stored_kwh is not None and number("stored_kwh", stored_kwh):
        raise BadInputError(f"--stored-kwh: {haul.train.name} has no store")
    return State(
        haul.start + number_within("start_m", start_m, 0, haul.end - haul.start - 0.01, "m"),
        number_within("start_kmh", start_kmh, 0, 1000, "km/h") * KMH,
        stored,
    )
