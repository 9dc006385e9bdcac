"""Takes commands: each acts once or not at all, and gets a result that says which."""

import zlib

import msgspec
from msgspec.structs import replace

from daas.advice.events import Command
from daas.advice.journey import commands
from daas.advice.journey.commands import Order, RefusedError
from daas.advice.journey.progress import Journey
from daas.advice.memory import Orders
from daas.advice.messages import CommandResult
from daas.model.line import Line, Restriction
from daas.model.units import KMH

MOST_RESTRICTIONS = 200
REMEMBERED_IDS = 1000


class CommandHandler:
    def __init__(self, line: Line, journey: Journey, orders: Orders) -> None:
        self._line, self._journey = line, journey
        self.orders = orders

    def take(self, command: Command, wall: float | None, anywhere: bool) -> CommandResult:
        """`wall` is None before the first cycle. For `anywhere`, see `Journey.select`."""
        command_id = None
        try:
            fields = commands.read_fields(command.payload)
            given = fields.get("id")
            command_id = given[:128] if isinstance(given, str) else None
            if command.retained:
                raise RefusedError("a retained command is ignored: publish it without retain")
            order = commands.order_of(fields)
            checksum = zlib.crc32(msgspec.json.encode(order))
            if order.id not in self.orders.done and order.id not in self.orders.restrictions:
                self._carry_out(order, command.at, wall, anywhere)
                done = [*self.orders.done.items(), (order.id, checksum)][-REMEMBERED_IDS:]
                self.orders = replace(self.orders, done=dict(done))
            elif self.orders.done.get(order.id) != checksum:
                raise RefusedError("an earlier command had this id: give this one its own")
        except RefusedError as error:
            return CommandResult(id=command_id, ok=False, error=str(error))
        return CommandResult(id=command_id, ok=True)

    def _carry_out(self, order: Order, now: float, wall: float | None, anywhere: bool) -> None:
        if isinstance(order, commands.Restrict):
            self._restrict(order)
        elif isinstance(order, commands.Lift):
            kept = dict(self.orders.restrictions)
            if kept.pop(order.restriction, None) is None:
                raise RefusedError(f'no restriction "{order.restriction}" is in force')
            self.orders = replace(self.orders, restrictions=kept)
        elif isinstance(order, commands.SetAdhesion):
            self.orders = replace(self.orders, low_adhesion=order.active)
        elif wall is None:
            raise RefusedError("the service is starting: send it again")
        elif isinstance(order, commands.SelectTrip):
            self._journey.select(order.trip, now, wall, anywhere)
        elif isinstance(order, commands.SkipStop):
            self._journey.skip(order.stop)
        else:
            self._journey.retime(order, wall)

    def _restrict(self, order: commands.Restrict) -> None:
        line, restrictions = self._line, self.orders.restrictions
        low, high = sorted(line.chainage(line.stops[end].position) for end in (0, -1))
        if order.to_m < low or order.from_m > high:
            raise RefusedError(f"that is off the line, which runs from {low:g} m to {high:g} m")
        if len(restrictions) >= MOST_RESTRICTIONS:
            raise RefusedError(f"{MOST_RESTRICTIONS} restrictions are in force: lift one first")
        added = {order.id: Restriction(order.from_m, order.to_m, order.limit_kmh * KMH)}
        self.orders = replace(self.orders, restrictions=restrictions | added)
