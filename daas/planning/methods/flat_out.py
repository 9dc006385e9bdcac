"""The fastest run."""

from daas.planning.methods.request import Request, Result
from daas.planning.solver import checked_fastest, require_time


def plan(request: Request) -> Result:
    request.refuse_windows("flat-out")
    fastest = checked_fastest(request.haul, request.state)
    if request.time is not None:
        require_time(fastest, request.time)
    return Result(fastest)
