import logging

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
