"""The names of phases in a neutral section, for methods that name them from a speed curve."""

import numpy as np

from daas.planning.plan import BRAKE, COAST, TRACTION, Plan

_NOTHING = 1e-3  # m/s² of force


def named_in_neutral(plan: Plan, modes: np.ndarray) -> np.ndarray:
    """The modes of a plan's steps, with none called traction or a hold that is really a coast."""
    steps = plan.profile[:-1]
    pull = steps["force"] / plan.haul.train.mass
    neutral = steps["supply"] == 0
    modes = np.where(neutral & (pull < 0) & (modes == TRACTION), BRAKE, modes)
    return np.where(neutral & (np.abs(pull) < _NOTHING), COAST, modes)
