"""Driving recipes as instructors write them: `100% to 120 m, 75% to 60 km/h, brake 75%`."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from daas.errors import BadInputError, CannotMeetError
from daas.formats.reading import quoted
from daas.model.units import KM, KMH, PERCENT
from daas.planning.course import COASTING, HOLDING
from daas.planning.haul import Haul, State
from daas.planning.plan import Mode, Plan
from daas.planning.recipe import recipe_of
from daas.planning.solver import Solver, checked_fastest, stall_of

_NUMBER = r"\d{1,7}(?:[.,]\d+)?"
_SHARE = rf"(?P<share>{_NUMBER})\s*%"
_STEP = re.compile(
    rf"(?:(?P<mode>coast|hold)|(?:traction\s*)?{_SHARE})"
    rf"\s*to\s*(?P<until>{_NUMBER})\s*(?P<unit>km/h|kmh|km|m)"
)
_BRAKE = re.compile(rf"brake\s*{_SHARE}")
_SEPARATOR = re.compile(r";|,(?!\d)|(?<!\d),")  # a comma between digits is a decimal mark
_GROUPED = re.compile(r"\b([1-9]\d{0,2}),(\d{3})(?!\d)")
_UNITS = {"m": 1.0, "km": KM, "km/h": KMH, "kmh": KMH}
_FORMS = (
    '"75% to 180 m", "75% to 60 km/h", "hold to 900 m", "coast to 40 km/h" or, last, "brake 75%"'
)


@dataclass(frozen=True)
class Step:
    mode: Mode
    share: float  # of full traction
    until: float  # m from the haul's first stop, or m/s
    by_speed: bool


@dataclass(frozen=True)
class Recipe:
    """After the last step the train coasts, and brakes where it must for limits and the stop."""

    name: str
    steps: tuple[Step, ...]
    brake: float = 1.0  # share of the service brake


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _share(match: re.Match[str], place: str) -> float:
    share = _number(match["share"] or "100") * PERCENT
    if not 0 < share <= 1:
        raise BadInputError(f"{place}: {match['share']} % must be over 0 and at most 100")
    return share


def parse_recipe(text: str) -> Recipe:
    """From `[name:] step, step, …[, brake N%]`."""
    name, _, body = text.rpartition(":")
    place = f"recipe {quoted(text)}"
    if match := _GROUPED.search(body):
        whole, rest = match.groups()
        either = f"{whole}{rest} or {_number(match[0]):g}"
        raise BadInputError(f"{place}: {match[0]} may be {either}; write it as one of those")
    parts = [part.strip() for part in _SEPARATOR.split(body.lower()) if part.strip()]
    brake = 1.0
    if parts and (match := _BRAKE.fullmatch(parts[-1])):
        brake, parts = _share(match, place), parts[:-1]
    if parts and parts[-1] == "coast":
        parts.pop()
    steps = []
    for part in parts:
        if not (match := _STEP.fullmatch(part)):
            raise BadInputError(f"{place}: cannot read {quoted(part)}; a step is like {_FORMS}")
        until, by_speed = _number(match["until"]) * _UNITS[match["unit"]], "h" in match["unit"]
        steps.append(Step(Mode(match["mode"] or "traction"), _share(match, place), until, by_speed))
    if not steps or steps[0].mode is not Mode.TRACTION:
        raise BadInputError(f'{place}: it must begin with traction, such as "100% to 60 km/h"')
    return Recipe(name.strip() or body.strip(), tuple(steps), brake)


def _where_reached(plan: Plan, start: float, speed: float) -> float:
    """The first position past `start` at which a plan has a speed, short of its last braking."""
    profile = plan.profile
    ahead = profile[(profile["position"] >= start) & (profile["position"] <= plan.phases[-1].start)]
    gaps = ahead["speed"] ** 2 - speed**2
    meetings = np.flatnonzero((gaps[:-1] * gaps[1:] < 0) | (np.abs(gaps[1:]) < 1e-6))
    if not len(meetings):
        return math.inf
    index = meetings[0]
    share = gaps[index] / (gaps[index] - gaps[index + 1] or 1.0)
    return float(np.interp(share, (0, 1), ahead["position"][index : index + 2]))


def plan_recipe(haul: Haul, recipe: Recipe, state: State) -> Plan:
    """The run that a recipe gives. It keeps the limits, whatever the recipe says."""
    checked_fastest(haul, state)
    try:
        solver = Solver(
            replace(haul, margins=replace(haul.margins, brake_reserve=1 - recipe.brake))
        )
    except BadInputError as error:
        raise CannotMeetError(f"with {recipe.brake / PERCENT:g} % of its brake, {error}") from None
    controls = {Mode.TRACTION: solver.course.strongest, Mode.HOLD: HOLDING, Mode.COAST: COASTING}
    changes, position = [], state.position
    for number, step in enumerate(recipe.steps, 1):
        changes.append((position, controls[step.mode], step.share))
        end = haul.start + step.until
        if step.by_speed:
            end = _where_reached(solver.follow(state, recipe_of(changes)), position, step.until)
            if math.isinf(end):
                raise CannotMeetError(f"step {number} never reaches {step.until / KMH:g} km/h")
        if end <= position:
            done = position - haul.start
            raise CannotMeetError(f"step {number} ends before it begins, at {done:.0f} m")
        position = end
    plan = solver.follow(state, recipe_of([*changes, (position, COASTING, 1.0)]))
    if (stall := stall_of(plan)) is not None:
        raise CannotMeetError(f"the train stalls at {stall['position'] - haul.start:.0f} m")
    return plan
