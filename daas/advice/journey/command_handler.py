"""Takes commands: each acts once or not at all, and gets a result that says which."""

import datetime as dt
import math

from msgspec.structs import replace

from daas.advice.events import Command
from daas.advice.journey import commands
from daas.advice.journey.commands import Order, RefusedError
from daas.advice.journey.progress import Journey
from daas.advice.memory import Orders, RedSignal
from daas.advice.messages import CommandResult
from daas.model.line import Line, Restriction
from daas.model.units import KMH

MOST_RESTRICTIONS, MOST_SIGNALS = 200, 50
_SAME_SIGNAL = 2.0  # m
_BEYOND = 500.0  # m past the end of the line at which a signal may stand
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
            checksum = commands.checksum_of(order)
            if order.id not in self.orders.done and order.id not in self.orders.restrictions:
                self._carry_out(order, command.at, wall, anywhere)
                done = [*self.orders.done.items(), (order.id, checksum)][-REMEMBERED_IDS:]
                self.orders = replace(self.orders, done=dict(done))
            elif self.orders.done.get(order.id) != checksum:
                raise RefusedError("an earlier command had this id: give this one its own")
        except RefusedError as error:
            return CommandResult(id=command_id, ok=False, error=str(error))
        return CommandResult(id=command_id, ok=True)

    def pass_signals(self, line: Line, position: float) -> None:
        """End those behind a moving train. `line` is in its direction of travel."""
        ahead = tuple(s for s in self.orders.signals if line.chainage(s.position) > position)
        if len(ahead) < len(self.orders.signals):
            self.orders = replace(self.orders, signals=ahead)

    def _carry_out(self, order: Order, now: float, wall: float | None, anywhere: bool) -> None:
        if isinstance(order, commands.Restrict):
            self._restrict(order, wall)
        elif isinstance(order, commands.SetSignal | commands.ClearSignal):
            self._signal(order, now)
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

    def _restrict(self, order: commands.Restrict, wall: float | None) -> None:
        self._require_on_line(order.from_m, order.to_m)
        since, until = self._unix(order.from_time), self._unix(order.to_time, fold=1)
        if since is not None and until is not None and until <= since:
            raise RefusedError("from_time must be before to_time")
        kept = self.orders.restrictions
        if len(kept) >= MOST_RESTRICTIONS and wall is not None:  # not sooner: the clock may jump
            kept = {key: r for key, r in kept.items() if r.in_force(wall, math.inf)}
        if len(kept) >= MOST_RESTRICTIONS:
            raise RefusedError(f"{MOST_RESTRICTIONS} restrictions are in force: lift one first")
        added = Restriction(order.from_m, order.to_m, order.limit_kmh * KMH, since, until)
        self.orders = replace(self.orders, restrictions=kept | {order.id: added})

    def _signal(self, order: commands.SetSignal | commands.ClearSignal, now: float) -> None:
        """Clearing one that is not known is no fault: the train may have passed it."""
        at = order.position_m
        signals = [s for s in self.orders.signals if abs(s.position - at) > _SAME_SIGNAL]
        if isinstance(order, commands.SetSignal):
            self._require_on_line(at - _BEYOND, at + _BEYOND)
            if len(signals) >= MOST_SIGNALS:
                raise RefusedError(f"{MOST_SIGNALS} signals are red: clear one first")
            forecast = None if order.clears_in_s is None else now + order.clears_in_s
            signals.append(RedSignal(at, forecast))
        self.orders = replace(self.orders, signals=tuple(signals))

    def _require_on_line(self, start: float, end: float) -> None:
        low, high = sorted(self._line.chainage(self._line.stops[i].position) for i in (0, -1))
        if end < low or start > high:
            raise RefusedError(f"that is off the line, which runs from {low:g} m to {high:g} m")

    def _unix(self, time: dt.datetime | None, fold: int = 0) -> float | None:
        """Of a local time that comes twice, `fold` 0 is the first."""
        if time is not None and not 1970 < time.year < 9000:
            raise RefusedError(f"the year {time.year} is out of range")
        if time is not None and time.tzinfo is None:
            time = time.replace(tzinfo=self._journey.schedule.zone, fold=fold)
        return None if time is None else time.timestamp()
