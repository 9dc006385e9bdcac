import json

import pytest

from daas.cli.main import main


@pytest.fixture
def daas(capsys):
    """Runs a command, and gives its exit status, output (parsed with --json) and messages."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, errors = capsys.readouterr()
        return ended.value.code, json.loads(out) if "--json" in arguments and out else out, errors

    return run
