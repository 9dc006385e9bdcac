import logging
import os
import sys

import pytest

from daas.onboard import logs


def test_a_flood_leaves_a_few_lines_and_later_a_count(capsys, monkeypatch):
    def complain():
        logging.getLogger("daas.test").warning("trouble")

    with logs.logging_to_stderr():
        for _ in range(1000):
            complain()
        monkeypatch.setattr(logs, "_WINDOW", 0.0)
        complain()
    assert capsys.readouterr().err.splitlines() == [
        *["WARNING: trouble"] * 4,
        "WARNING: trouble (more of this kind are left out for up to a minute)",
        "WARNING: trouble (995 like it were left out)",
    ]


@pytest.mark.parametrize(
    ("journal", "lines"),
    [
        (True, ["<6>fine", "<4>odd", "<3>bad", "<3>and why"]),
        (False, ["INFO: fine", "WARNING: odd", "ERROR: bad", "and why"]),
    ],
)
def test_every_line_in_the_journal_has_its_priority(capfd, monkeypatch, journal, lines):
    file, log = os.fstat(sys.stderr.fileno()), logging.getLogger("daas.test")
    monkeypatch.setenv("JOURNAL_STREAM", f"{file.st_dev}:{file.st_ino + (not journal)}")
    with logs.logging_to_stderr():
        log.info("fine")
        log.warning("odd")
        log.error("bad\nand why")
    assert capfd.readouterr().err.splitlines() == lines
