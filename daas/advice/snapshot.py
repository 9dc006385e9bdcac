"""The advisor's whole state as bytes, so that a replay can start in the middle of a day."""

import io

import msgspec
import numpy as np

from daas.advice.guidance.pipeline import GuidanceState
from daas.advice.memory import Orders
from daas.advice.tracker import TrackerState
from daas.errors import BadInputError
from daas.planning.haul import Haul
from daas.planning.plan import POINT, Energy, Plan, Search
from daas.planning.recipe import ENTRY

VERSION = 1


class Published(msgspec.Struct):
    """What has been published, and when more is due."""

    seq: int = 0
    clock: float | None = None  # the wall clock less the monotonic one
    ces_due: float = -np.inf
    plan_due: float = -np.inf
    wall: float | None = None  # of the last cycle


class SavedPlan(msgspec.Struct, frozen=True):
    profile: bytes
    recipe: bytes
    energy: Energy
    price: float
    prices: tuple[float, ...] = ()
    search: Search | None = None

    @classmethod
    def of(cls, plan: Plan) -> "SavedPlan":
        profile, recipe = _packed(plan.profile), _packed(plan.recipe)
        return cls(profile, recipe, plan.energy, float(plan.price), plan.prices, plan.search)

    def on(self, haul: Haul) -> Plan | None:
        """None for a plan that another version of the solver made."""
        try:
            profile, recipe = (np.load(io.BytesIO(data)) for data in (self.profile, self.recipe))
        except (ValueError, EOFError):
            return None
        if (profile.dtype, recipe.dtype) != (POINT, ENTRY) or recipe["until"][-1:] != [np.inf]:
            return None
        return Plan(haul, profile, self.energy, self.price, recipe, self.prices, self.search)


def _packed(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


class Snapshot(msgspec.Struct, frozen=True):
    version: int
    tracker: TrackerState = msgspec.field(name="tracked")
    orders: Orders
    guidance: GuidanceState = msgspec.field(name="told")
    published: Published = msgspec.field(name="sent")
    plan: SavedPlan | None

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    @classmethod
    def decode(cls, data: bytes) -> "Snapshot":
        try:
            snapshot = msgspec.msgpack.decode(data, type=cls)
        except msgspec.DecodeError as error:
            raise BadInputError(f"the advisor's recorded state cannot be read: {error}") from None
        if snapshot.version != VERSION:
            raise BadInputError(f"the advisor's recorded state has version {snapshot.version}")
        return snapshot
