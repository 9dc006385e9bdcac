"""The bench's options and its report."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hil_tests.recorded_run import record
from hil_tests.yizhuang import Yizhuang

_COLUMNS = ("none_after_s", "advice_after_s", "attempts")
_REPORTS = []


def pytest_addoption(parser):
    add = parser.getgroup("bench", "against a real cab computer (docs/fit/bench.md)").addoption
    add("--cab-settings", type=Path, help="a copy of the settings that the cab runs with")
    add("--can-interface", help="python-can's name for the bench's adapter")
    add("--can-channel", help="the bench's channel on the cab's bus")
    add("--gnss-port", help="the bench's end of the cab's GNSS line")
    add("--balise-port", help="the bench's end of the cab's balise line")
    add("--broker", metavar="HOST[:PORT]", help="the cab's broker")
    add("--broker-user", help="a user who may read all topics and send commands")
    add("--broker-password-file", type=Path)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    options = config.option
    wired = options.can_channel or options.can_interface or options.gnss_port or options.broker
    if bool(options.cab_settings) != bool(wired) or (wired and not options.can_channel):
        raise pytest.UsageError("a real cab needs both --cab-settings and --can-channel")
    options.xmlpath = options.xmlpath or str(config.rootpath / "build" / "bench" / "junit.xml")


def pytest_runtest_logreport(report):
    if report.nodeid.startswith("hil_tests/") and (report.when == "call" or not report.passed):
        _REPORTS.append(report)


def pytest_terminal_summary(terminalreporter, config):
    if not _REPORTS:
        return
    cab = config.option.cab_settings
    lines = [
        "# Bench report",
        "",
        f"Service: {f'a real cab, with {cab}' if cab else 'a process on this computer'}.",
        "",
        "| Test | Result | `none` after, s | Advice again after, s | Attempts | Notes |",
        "| --- | --- | --- | --- | --- | --- |",
        *map(_row, _REPORTS),
    ]
    path = Path(config.option.xmlpath).with_name("report.md")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    terminalreporter.write_sep("-", f"bench report: {path}")


def _row(report):
    found = dict(report.user_properties)
    figures = [found.pop(column, "") for column in _COLUMNS]
    notes = [f"{key} = {value}" for key, value in found.items()]
    if report.skipped:
        notes.append(report.longrepr[2])
    elif report.failed:
        notes.append(getattr(getattr(report.longrepr, "reprcrash", None), "message", "failed"))
    note = " ".join("; ".join(notes).replace("|", "/").split())[:300]
    cells = [report.nodeid.partition("::")[2], report.outcome, *figures, note]
    return "| " + " | ".join(map(str, cells)) + " |"


@pytest.fixture(scope="session")
def yizhuang_run(shared, mosquitto, tmp_path_factory):
    with Yizhuang(shared, tmp_path_factory.mktemp("yizhuang")) as run:
        yield run


@pytest.fixture(scope="session")
def recorded_run(mosquitto, tmp_path_factory):
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(record, tmp_path_factory.mktemp("recorded"))


@pytest.fixture(scope="session", autouse=True)
def _head_start(request):
    """These runs take minutes of real time and little work, so they go on beside the others."""
    for run in ("yizhuang_run", "recorded_run"):
        if any(run in item.fixturenames for item in request.session.items):
            with contextlib.suppress(pytest.skip.Exception, pytest.fail.Exception):
                request.getfixturevalue(run)  # its own test says why, if it cannot run
