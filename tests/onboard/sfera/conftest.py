import pytest

from tests.onboard.sfera.journeys import Board


@pytest.fixture
def board(request):
    """Where the schema is at hand, all that the session has sent in a test must be valid."""
    try:
        schema = request.getfixturevalue("sfera_schema")
    except pytest.skip.Exception:
        schema = None
    board = Board()
    yield board
    for sent in board.said if schema else ():
        schema.validate(sent.decode())
