"""The least energy, by the tables and the re-solver that the cab uses."""

from daas.model.units import KWH
from daas.planning.methods.request import Request, Result
from daas.planning.solver import best_plan


def plan(request: Request) -> Result:
    time = request.required_time()
    best = best_plan(request.haul, request.tables, request.state, time, windows=request.windows)
    return Result(best, {"price_of_time_kwh_per_s": best.price / KWH})
