"""The point of the energy–time front that arrives on time, within an optional heating limit."""

from daas.model.units import KN
from daas.planning.methods.pareto.front import front_of
from daas.planning.methods.pareto.heating import rms_force
from daas.planning.methods.request import Request, Result
from daas.planning.solver import checked_fastest, require_time


def plan(request: Request) -> Result:
    request.refuse_windows("pareto")
    time = request.required_time()
    require_time(checked_fastest(request.haul, request.state), time)
    front = front_of(request.haul, request.state, time, request.options.heating_limit)
    chosen = front.plan_for(time)
    return Result(chosen, {"rms_force_kn": rms_force(chosen) / KN})
