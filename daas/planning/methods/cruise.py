"""An on-time driver who holds one speed: the yardstick for savings."""

from daas.planning.methods.request import Request, Result
from daas.planning.solver import Solver, checked_fastest, require_time


def plan(request: Request) -> Result:
    request.refuse_windows("cruise")
    time = request.required_time()
    require_time(checked_fastest(request.haul, request.state), time)
    return Result(Solver(request.haul).cruise(request.state, time))
