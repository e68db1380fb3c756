"""The scratch pad of one step. It is thrown away if the event is refused."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, Generic

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, Movement, Supply
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Records, Result
from decision_engine.ledger.state import Position, ResourceState
from decision_engine.ledger.weeks import Week, amended
from decision_engine.lifecycle.rules import Rules, SettingsT
from decision_engine.plant import Plant
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import SECONDS_A_DAY, Day, Instant
from decision_engine.vocabulary.errors import OverpromiseError
from decision_engine.vocabulary.events import Event

_MOST_EVENTS_AN_ORDER = 50


class Turn(Generic[SettingsT]):
    def __init__(
        self,
        plant: Plant,
        rules: Rules[SettingsT],
        settings: SettingsT,
        state: ResourceState,
        records: Records,
        event: Event,
        now: Instant | None,
    ) -> None:
        self.plant = plant
        self.calendar = calendar = plant.calendar
        self.rules = rules
        self.settings = settings
        self.records = records
        self.event_id = event.id
        self.resource, position, self.forecasts, self.plan, self.weeks = state
        (_, clock, self.last_day, self.seq, self.uncommitted, self.picture) = position[:6]
        self.at_risk, self.revision, self.drift, self.book, self.week = position[6:]

        self.time = calendar.instant(event.time)
        calendar.check_plausible(self.time, clock if now is None else max(now, clock))
        self.now = max(clock, self.time if now is None else now)
        local = calendar.local(self.time)
        self.stamp = local.isoformat()
        self.event_day = local.toordinal()
        today = self.event_day if self.now == self.time else calendar.day_at(self.now)
        self.today = max(today, self.last_day)
        self.period = calendar.period_of(self.today)

        self.policy = settings.policy  # the one being asked
        self.replaced: Lines = ()  # during a change, the order's old bookings
        self.answers: list[Answer] = []
        self.orders: dict[str, Order] = {}
        self.movements: list[Movement] = []
        self.warnings: list[str] = []

    def settled(self, lines: Iterable[Line]) -> Lines:
        """Sum lines by day as of today: past stock is on hand, and past capacity is gone."""
        if self.rules.supply is Supply.KEEPS:
            return ledger.merged(lines, self.today)
        if self.rules.supply is Supply.PERISHES:
            return ledger.surviving(lines, self.calendar.first_day(self.period))
        return ()

    def move(self, changes: Lines, *, is_fact: bool = False) -> int:
        """Book a movement and return its seq. Only a fact, never a promise, may overdraw."""
        if changes and self.rules.supply is not Supply.UNLIMITED:
            after = self.settled(self.uncommitted + changes)
            must_check = not is_fact and ledger.has_negative_line(after)
            if must_check and self._overpromises(changes):
                raise OverpromiseError(f"{self.resource} cannot cover {changes}")
            self.uncommitted = after
            self.movements.append(Movement(self.seq + 1, self.time, changes))
        self.seq += 1
        return self.seq

    def _overpromises(self, changes: Lines) -> bool:
        if (fence := self.replenished_from()) is not None:
            changes = tuple(line for line in changes if line[0] < fence or line[1] > 0)
        after = self.settled(self.uncommitted + changes)
        return ledger.overpromises(after, self.settled(changes), self.rules.supply)

    def replenished_from(self) -> Day | None:
        """From this day on, a promise needs no supply that is ordered already."""
        return self.rules.replenished_from(self) if self.rules.replenished_from else None

    def amend_week(self, day: Day, change: Callable[[Week], Week]) -> None:
        self.weeks, self.week = amended(self.weeks, self.week, day, change)

    def note_drift(self, quantity: Decimal) -> None:
        """Count a supply change that the plan did not foresee towards the next solve."""
        self.drift += float(quantity)

    def request_plan(self) -> None:
        self.revision += 1

    def order(self, name: str) -> Order | None:
        # Expiry is judged here, so that answers do not depend on when the store last tidied up.
        order = self.orders.get(name) or self.records.order(name)
        return order if order and order.expires > self.now else None

    def open_orders(self) -> list[Order]:
        """In the order of their decisions."""
        orders = {order.name: order for order in self.records.open_orders()} | self.orders
        live = [order for order in orders.values() if order.open and order.expires > self.now]
        return sorted(live, key=lambda order: order.seq)

    def keep(self, order: Order) -> Order:
        """Store an order as this event left it."""
        retention = self.plant.retention
        if order.open:
            days = max(order.open[-1][0] - self.today, 0) + retention.open_order_days
        else:
            days = retention.closed_order_days
        events = order.events
        if not events or events[-1] != self.event_id:
            events = (*events[:1], *events[1:][2 - _MOST_EVENTS_AN_ORDER :], self.event_id)
        kept = order.stamped(self.now + days * SECONDS_A_DAY, events)
        self.orders[order.name] = kept
        return kept

    def update(self, before: Order | None, after: Order) -> None:
        """Store an order that its customer acted on, and let the model see it.

        Call it after the order's answer, so that answers leave in the order of their ``seq``.
        """
        kept = self.keep(after)
        if self.rules.on_order:
            self.rules.on_order(self, before, kept)

    def say(self, kind: str, fields: dict[str, Any]) -> None:
        # The id derives from the event's, so an answer sent twice can be recognised.
        self.answers.append(
            {
                "id": f"{self.event_id}#{len(self.answers) + 1}",
                "type": kind,
                "time": self.stamp,
                "resource": self.resource,
                "in_reply_to": self.event_id,
                **fields,
            }
        )

    def result(self) -> Result:
        position = Position(
            self.settings.model,
            self.now,
            self.today,
            self.seq,
            self.uncommitted,
            self.picture,
            self.at_risk,
            self.revision,
            self.drift,
            self.book,
            self.week,
        )
        state = ResourceState(self.resource, position, self.forecasts, self.plan, self.weeks)
        return Result(state, self.answers, self.orders, self.movements, self.warnings)
