import pytest
from distributed import LocalCluster

from daas.analysis.replay import fleet
from tests.analysis.runs import drive, noisy, write_trace


@pytest.fixture(scope="module")
def depot(plain, tmp_path_factory):
    """Two trains with two logs each, and one bad log. Unit 2 never coasts."""
    folder = tmp_path_factory.mktemp("depot")
    for name, driving in {"unit 1": {"top": 17}, "unit 2": {"top": 15, "coast_from": 1}}.items():
        (folder / name).mkdir()
        run = drive(plain.line, plain.train, [0, 1250, 2900], **driving).every(1)
        for day in (1, 2):
            write_trace(folder / name / f"day{day}.csv", noisy(run, 0.2, day))
    (folder / "unit 1/day3.blf").write_bytes(b"not a log")
    (folder / "unit 1/photo.jpg").write_bytes(b"passed over")
    return folder


def test_a_bad_log_is_reported_and_the_rest_are_ranked(daas, plain, depot):
    status, report, errors = daas("replay", plain.path, depot, "--price", 0.25, "--json")
    assert (status, len(report["hauls"])) == (0, 8)
    assert [failure["log"] for failure in report["failed"]] == [str(depot / "unit 1/day3.blf")]
    assert "day3.blf" in errors
    assert [(t["name"], t["runs"]) for t in report["by_train"]] == [("unit 2", 4), ("unit 1", 4)]
    first, second = report["by_haul"]
    assert first["avoidable_kwh"] > second["avoidable_kwh"]
    assert first["avoidable_cost"] == pytest.approx(first["avoidable_kwh"] / 4, abs=1e-3)


def test_all_cores_give_the_serial_results(daas, plain, depot, monkeypatch):
    serial = daas("replay", plain.path, depot, "--json")[:2]
    monkeypatch.setattr(fleet, "_FEW", 0)
    monkeypatch.setattr(fleet, "cores", lambda: 2)
    monkeypatch.setattr(fleet, "analyse", None)  # only the workers can do it now
    assert daas("replay", plain.path, depot, "--json")[:2] == serial


def test_a_two_worker_cluster_gives_the_serial_results(daas, plain, depot, monkeypatch):
    serial = daas("replay", plain.path, depot, "--json")[:2]
    monkeypatch.setattr(fleet, "analyse", None)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        there = daas("replay", plain.path, depot, "--json", "--cluster", cluster.scheduler_address)
    assert there[:2] == serial
