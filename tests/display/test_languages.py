import json
from typing import get_args

import pytest

from daas.advice.reasons import Reason
from daas.display.board import Fault
from daas.display.feed import Outcome
from daas.display.routes import LANGUAGES
from daas.planning.plan import Mode


def outline(words):
    """The keys, and how many gaps each phrase has."""
    return {k: outline(v) if isinstance(v, dict) else v.count("{}") for k, v in words.items()}


@pytest.mark.parametrize("file", sorted(LANGUAGES.glob("*.json")), ids=lambda file: file.stem)
def test_each_language_has_every_phrase(file):
    words = json.loads(file.read_bytes())
    assert outline(words) == outline(json.loads((LANGUAGES / "en.json").read_bytes()))
    assert set(words["reasons"]) == set(Reason)
    assert set(words["modes"]) == set(words["next"]) == set(Mode)
    assert set(words["faults"]) >= set(get_args(Fault))
    assert set(words["trip_notes"]) >= set(get_args(Outcome))
