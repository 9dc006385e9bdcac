"""The price of lateness: a moment is not made up whatever that costs.

Near the fastest run, the last second takes more energy than all the others. An uneven driver's
arrivals vary by that much anyway, so for them it is bought only at a price, which rises with the
lateness. For an exact driver the time is hard, and so it is for all beyond `_MOST`.
"""

import math
from collections.abc import Sequence

import msgspec

from daas.advice.guidance.replanning.timing import ReplanRequest
from daas.planning.haul import Window
from daas.planning.plan import Mode, Plan
from daas.planning.solver import Solver

_USUAL = 2.0  # times the haul's mean power: the price, where the operator has set none
_RISE = 3.0  # the factor on the price for each half of the leeway
_MOST = 1.25  # of the leeway
_EVERY = 0.45  # s from one look at the table to the next


class Lateness(msgspec.Struct):
    """Of one haul. What has been accepted is not bought back."""

    price: float = 0.0  # W, for the first moment; 0 until the haul has a plan
    accepted: float = 0.0  # s
    weighed: float = -math.inf  # when

    def weigh(
        self,
        now: float,
        solver: Solver,
        plan: Plan,
        request: ReplanRequest,
        windows: Sequence[Window],
    ) -> None:
        """Accept a little more, if the last cycle's `plan` pays too much for its traction."""
        if not self.price:
            mean_power = (plan.energy.drawn + plan.energy.from_storage) / max(plan.time, 1.0)
            self.price = request.lateness_price or _USUAL * mean_power
        leeway = request.leeway
        if self.accepted >= _MOST * leeway or now < self.weighed + _EVERY or not pulls(plan):
            return
        price = self.price * _RISE ** (2 * self.accepted / leeway)
        if plan.price > price:
            self.weighed = now
            time = solver.time_at_price(plan, request.state, price, windows, afresh=True)
            further = max(time - request.time_left - self.accepted, 0.0)
            self.accepted += min(further / 2, leeway / 8)


def pulls(plan: Plan) -> bool:
    return any(phase.mode is Mode.TRACTION for phase in plan.phases)
