"""The public API as it is promised. Add to these lists; never change or remove an entry."""

import inspect
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import daas

SIGNATURES = {
    "read_line": "(path, *, read=None)",
    "read_train": "(path, *, read=None)",
    "plan": "(line, train, *, haul=1, time_s=None, windows=(), start_m=0, start_kmh=0, "
    "stored_kwh=None, load_t=None, margin_kmh=0, brake_reserve_percent=0, limit_advance_m=0, "
    "method='dp', jerk_ms3=0.5, jerk_weight=0.0, comfort_ms2=1.0, drive_lag_s=0.5, "
    "max_rms_kn=None, sections=None, dead_band_kmh=5.0, full_model=False)",
    "simulate": "(config, *, driver='ideal', runs=1, seed=0, perturb=False, trip=None, "
    "restrict=(), train_ahead=False, forecast_error_s=20.0, workers=1, on_progress=None)",
    "replay": "(config, logs, *, report=(), price=None, verify=False, speed=None, cluster=None, "
    "read=None, workers=1, on_progress=None, against=(), split=None)",
    "Advisor": "(config, *, memory=None)",
    "Advisor.reading": "(self, signal, value, *, at=None)",
    "Advisor.balise": "(self, id, *, at=None)",
    "Advisor.gnss": "(self, latitude, longitude, *, accuracy_m, at=None)",
    "Advisor.command": "(self, command, *, at=None)",
    "Advisor.cycle": "(self, *, at=None, time=None)",
    "Plan.plot": "(self, path=None)",
    **{f"{kind}.as_dict": "(self)" for kind in ("Plan", "Simulation", "Replay", "Message")},
}
TOTAL = (
    "name runs net_kwh optimal_kwh avoidable_kwh avoidable_cost causes_kwh driving_kwh "
    "advice_saving_kwh advice_saving_cost held_runs held_up_kwh"
)
FIELDS = {
    "Line": "name hauls",
    "Train": "name",
    "Advisor": "units memory",
    "Message": "topic payload",
    "Plan": "method haul time_s energy_kwh fuel_litres engines phases windows profile details",
    "Plan.energy_kwh": "net drawn regenerated from_storage to_storage dumped",
    "Plan.phases": "mode start_m end_m duration_s notch",
    "Plan.windows": "position_m earliest_s latest_s passing_s in_hand_s error_s",
    "Plan.profile": "position_m speed_kmh time_s force_kn stored_kwh",
    "Simulation": "hauls summary",
    "Simulation.hauls": "run haul time_s arrival_error_s net_kwh planned_kwh drawn_kwh "
    "planned_drawn_kwh passing_error_s overspeed_kmh stop_error_m advice_changes litres stored_kwh",
    "Simulation.summary": "hauls share_within_2_s mean_arrival_error_s net_kwh_per_run "
    "planned_kwh_per_run drawn_kwh_per_run planned_drawn_kwh_per_run worst_overspeed_kmh "
    "median_advice_changes worst_passing_error_s share_passing_within_2_s",
    "Replay": "schema hauls total by_haul by_train failed warnings verified certainty held_at "
    "comparison",
    "Replay.hauls": "log vehicle trip haul from_stop to_stop start_s departure time_s scheduled_s "
    "arrival_error_s net_kwh energy_source litres optimal_kwh avoidable_kwh coasted_late_kwh "
    "friction_braking_kwh store_overflow_kwh other_driving_kwh unexplained_kwh coast_from_m "
    "optimal_coast_from_m overspeed_kmh overspeed_s advice_followed advice_source note "
    "advice_saving_kwh held_up_kwh held_s uneven_speed_kwh high_peak_kwh hard_braking_kwh "
    "gentle_changes_kwh other_causes_kwh doubtful_s whole too_fast group",
    "Replay.certainty": "advice_saving_low_kwh advice_saving_high_kwh share_measured "
    "share_unexplained gradients_known left_out share_left_out share_doubtful too_fast",
    "Replay.held_at": "haul position_m runs holds stands held_s held_up_kwh",
    "Replay.comparison": "verdict saving_percent low_percent high_percent saving_kwh low_kwh "
    "high_kwh baseline_kwh trial_kwh baseline_runs trial_runs baseline_time_s trial_time_s "
    "energy_source left_out by_haul notes",
    "Replay.total": TOTAL,
    "Replay.by_haul": TOTAL,
    "Replay.by_train": TOTAL,
    "Replay.failed": "log error",
    "Replay.verified": "log identical advice_compared first_difference changed",
    "Replay.verified.first_difference": "at_s topic seq field recorded replayed",
}
ERRORS = {"DaasError": 1, "BadInputError": 2, "CannotMeetError": 3}
NAMES = {name.partition(".")[0] for name in (*SIGNATURES, *FIELDS, *ERRORS, "DaasWarning")}


def test_these_names_are_public_and_no_others():
    assert set(daas.__all__) == set(dir(daas)) == NAMES
    with pytest.raises(AttributeError, match="read_lines"):
        _ = daas.read_lines


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_stands_and_is_typed(name):
    owner, _, method = name.partition(".")
    function = getattr(getattr(daas, owner), method) if method else getattr(daas, owner)
    signature = inspect.signature(function)
    given = signature.parameters.values()
    assert all(p.annotation is not p.empty for p in given if p.name != "self")
    assert function.__doc__
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in given])
    assert str(bare) == SIGNATURES[name]


@pytest.mark.parametrize("name", FIELDS)
def test_fields_stand(name):
    owner, *path = name.split(".")
    kind = getattr(daas, owner)
    for field in path:
        hint = typing.get_type_hints(kind)[field]
        kind = (*typing.get_args(hint), hint)[0]
    assert set(FIELDS[name].split()) <= {*typing.get_type_hints(kind), *dir(kind)}


def test_every_error_is_a_daas_error_with_its_exit_status():
    for name, status in ERRORS.items():
        assert issubclass(getattr(daas, name), daas.DaasError)
        assert getattr(daas, name).exit_status == status


def test_the_manual_lists_every_name():
    page = (Path(__file__).parents[2] / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [name for name in sorted(NAMES) if f"`{name}" not in page] == []


def test_type_checkers_are_told_to_read_the_package():
    assert Path(daas.__file__).with_name("py.typed").is_file()


def test_importing_daas_loads_no_numerical_library():
    script = "import sys, daas; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "numpy", "matplotlib", "msgspec"} & set(loaded)
