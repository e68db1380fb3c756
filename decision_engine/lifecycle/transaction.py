"""One resource's scratch pad for one event. Nothing counts until its ``result`` is taken."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from math import inf
from operator import attrgetter
from types import MappingProxyType
from typing import Any, Generic, Self, TypeAlias

from decision_engine.ledger.allowances import Allowances, allowances_of
from decision_engine.ledger.balance import Ledger
from decision_engine.ledger.open_book import Key, Ranking
from decision_engine.ledger.orders import Order
from decision_engine.ledger.quota_use import after_change
from decision_engine.ledger.records import Records, Result
from decision_engine.ledger.state import Position, ResourceState, Snapshot
from decision_engine.ledger.supply import Supply
from decision_engine.ledger.weeks import Week, amended
from decision_engine.lifecycle.days_off import first_open_day
from decision_engine.lifecycle.view import View
from decision_engine.schema.answers import EDITION, Answer
from decision_engine.schema.calendar import SECONDS_A_DAY, Day, Instant, Workdays
from decision_engine.schema.events import SUPPLY_FACTS, Event
from decision_engine.schema.quotas import indexed
from decision_engine.schema.settings import PlantWide, SettingsT

Fence: TypeAlias = Callable[[SettingsT, Snapshot, Day, Workdays], Day | None]

_MOST_EVENTS_AN_ORDER = 50


class Transaction(Generic[SettingsT]):
    # With over 30 attributes and no slots, Python reads each of them the slow way.
    __slots__ = (
        "_fence",
        "_stamp",
        "_week",
        "_weeks",
        "answers",
        "at_risk",
        "calendar",
        "changed",
        "closed_day",
        "drift",
        "edition",
        "event_day",
        "event_id",
        "forecasts",
        "held",
        "is_reviewing",
        "is_swept",
        "ledger",
        "model_state",
        "most_checked",
        "now",
        "open_count",
        "pegged",
        "period",
        "period_start",
        "plan",
        "plan_costs",
        "plant",
        "punctuality",
        "quota_use",
        "records",
        "recovery",
        "relief",
        "resource",
        "review",
        "revision",
        "risk_check",
        "settings",
        "settled",
        "snapshot",
        "statement",
        "supply",
        "time",
        "today",
        "warnings",
        "workdays",
    )  # fmt: skip

    def __init__(
        self,
        plant: PlantWide,
        settings: SettingsT,
        supply: Supply,
        fence: Fence[SettingsT] | None,
        state: ResourceState,
        records: Records,
        event: Event,
        now: Instant | None,
        answers: list[Answer],
    ) -> None:
        position, calendar = state.position, plant.calendar
        self.plant, self.calendar, self.settings = plant, calendar, settings
        self.supply, self._fence, self.workdays = supply, fence, settings.working(calendar)
        self.resource, self.records, self.event_id = state.resource, records, event.id
        self.forecasts, self.plan = state.forecasts, state.plan
        self.snapshot, self.at_risk, self.model_state = (
            position.snapshot,
            position.at_risk,
            position.model_state,
        )
        self.revision, self.drift = position.revision, position.drift
        self._weeks, self._week = state.weeks, position.week
        self.recovery, self.held, self.review = position.recovery, position.held, position.review

        self.time = calendar.instant(event.time)
        clock = position.now if now is None or now < position.now else now
        self.warnings: list[str] = []
        if self.time > clock and not calendar.is_plausible(self.time, clock):
            if event.type not in SUPPLY_FACTS:
                calendar.check_plausible(self.time, clock)
            self.warnings.append(f"took the time {event.time.isoformat()} as a mistake for now")
            self.time = clock
        self.now = self.time if now is None and self.time > clock else clock
        local = calendar.local(self.time)
        self._stamp, self.event_day = local.isoformat(), local.toordinal()
        today = self.event_day if self.now == self.time else calendar.day_at(self.now)
        self.today = today if today > position.today else position.today
        self.period = calendar.period_of(self.today)
        self.closed_day = 0
        if cutoff := settings.cutoff or calendar.cutoff:
            moment = local if self.time >= self.now else calendar.local(self.now)
            if moment.time() > cutoff and self.workdays.is_workday(moment.toordinal()):
                self.closed_day = moment.toordinal()
        by_day = self.snapshot.by_day if self.snapshot else ()
        self.period_start = first_open_day(calendar, self.workdays, self.today, by_day)

        self.settled = supply.settling(self.today, self.period_start)
        self.ledger = Ledger(state, supply, self.settled, self.time, self.now)
        self.open_count, self.risk_check = position.open_orders, position.risk_check
        self.relief, self.plan_costs = position.relief, position.plan_costs
        self.statement = position.statement
        self.punctuality = position.punctuality
        self.quota_use = position.quota_use
        self.most_checked = inf  # open orders; the risk check of more is left to ticks
        self.edition = EDITION
        self.is_swept = False  # all orders were checked, so any proposal may be out of date
        self.answers = answers  # of all transactions of this event
        self.pegged: dict[str, str] = {}  # changed orders that serve products, with their news
        self.changed: dict[str, Order] = {}
        self.is_reviewing = False  # many orders move at once, so a model tidies up only at the end

    def view(self) -> View[SettingsT]:
        """How things stand now. What the transaction does later does not show in it."""
        costs = (self.settings.unit_cost, self.settings.step, self.calendar.period)
        # By position here and below: over 15 keywords go through a dict, at twice the cost.
        return View(
            self.resource,
            self.plant,
            self.calendar,
            self.settings,
            self.workdays,
            self.now,
            self.event_day,
            self.today,
            self.period,
            self.settled,
            self.ledger.uncommitted,
            self.snapshot,
            self.replenished_from(),
            MappingProxyType(self.model_state),
            self.forecasts,
            self.plan if self.plan_costs in (costs, None) else None,
            self.settings.policy,
            (),
            self.ledger.doubt is not None,
            self.edition,
            self.closed_day,
            self.allowances() if self.quota_use else None,
            record if (record := self.punctuality) and record.has_faults else None,
            self.ledger.shelf,
        )

    def allowances(self) -> Allowances | None:
        use, free = self.quota_use, () if self.ledger.doubt else self.ledger.uncommitted
        return allowances_of(self.settings, self.workdays, use, free) if use else None

    def replenished_from(self) -> Day | None:
        """From this day on, a promise needs no supply that is ordered already."""
        fence, snapshot = self._fence, self.snapshot
        return (
            fence(self.settings, snapshot, self.today, self.workdays)
            if fence and snapshot and not self.ledger.shelf  # nobody knows how long it would last
            else None
        )

    def weeks(self) -> tuple[Week, ...]:
        return (*self._weeks, self._week) if self._week else ()

    def amend_week(self, day: Day, change: Callable[[Week], Week]) -> None:
        if (week := self._week) and 0 <= day - week.monday < 7:
            self._week = change(week)
        else:
            self._weeks, self._week = amended(self._weeks, week, day, change)

    def note_drift(self, quantity: Decimal) -> None:
        """Count a supply change that the plan did not foresee towards the next solve."""
        self.drift += float(quantity)

    def request_plan(self) -> None:
        self.revision += 1

    def order(self, name: str) -> Order | None:
        # Expiry is judged here, so that answers do not depend on when the store last tidied up.
        order = self.changed.get(name) or self.records.order(name)
        return order if order and order.expires > self.now else None

    def open_orders(self) -> list[Order]:
        """In the order of their decisions. Those that one snapshot brought share a seq."""
        orders = self.records.open_book().orders | self.changed
        live = [order for order in orders.values() if order.open and order.expires > self.now]
        return sorted(live, key=attrgetter("seq", "name"))

    def ranked(self, ranking: Ranking, after: Key | None = None) -> Iterator[tuple[Key, Order]]:
        """The open book by a ranking, at a cost that follows how far it is read."""
        book = self.records.open_book()
        for place in book.ranked(ranking, self.changed, after):
            order = self.changed.get(place[-1]) or book.orders[place[-1]]
            if order.expires > self.now and ranking(order):
                yield place, order

    def fork(self, answers: list[Answer]) -> Self:
        """A transaction to try things on. This one sees nothing of it."""
        twin = object.__new__(type(self))
        for name in Transaction.__slots__:
            setattr(twin, name, getattr(self, name))
        twin.ledger, twin.changed, twin.pegged = self.ledger.fork(), self.changed.copy(), {}
        twin.answers = answers
        return twin

    def keep(self, order: Order) -> Order:
        """Store an order as this event left it."""
        retention = self.plant.retention
        if order.open:
            ahead = order.open[-1][0] - self.today
            days: float = (ahead if ahead > 0 else 0) + retention.open_order_days
        elif order.hold:
            days = max(order.hold.until - self.now, 0) / SECONDS_A_DAY + retention.open_order_days
        else:
            is_needed = order.siblings or order.waiting()
            days = retention.open_order_days if is_needed else retention.closed_order_days
        events = order.events
        if len(events) >= _MOST_EVENTS_AN_ORDER and events[-1] != self.event_id:
            events = events[:1] + events[2 - _MOST_EVENTS_AN_ORDER :]
        if not events or events[-1] != self.event_id:
            events += (self.event_id,)
        kept = order._replace(expires=self.now + days * SECONDS_A_DAY, events=events)
        if order.peg:
            self.pegged.setdefault(order.name, "")
        if self.quota_use:
            quotas, before = indexed(self.settings.quotas), self.order(order.name)
            self.quota_use = after_change(self.quota_use, quotas, before, kept)
        self.changed[order.name] = kept
        return kept

    def say(self, kind: str, fields: dict[str, Any]) -> Answer:
        answer = {
            # The id derives from the event's, so an answer sent twice can be recognised.
            "id": f"{self.event_id}#{len(self.answers) + 1}",
            "type": kind,
            "time": self._stamp,
            "resource": self.resource,
            "in_reply_to": self.event_id,
            **fields,
        }
        self.answers.append(answer)
        return answer

    def tell(self, order: Order, kind: str, fields: dict[str, Any]) -> None:
        """Answer about an order. What happens to a part is told on the customer's order instead."""
        if order.peg:
            self.pegged[order.name] = kind
        else:
            self.say(kind, {**order.names(), **fields})

    def position(self) -> Position:
        return Position(
            self.settings.model,
            self.now,
            self.today,
            self.ledger.seq,
            self.ledger.uncommitted,
            self.snapshot,
            self.at_risk,
            self.revision,
            self.drift,
            self.model_state,
            self._week,
            self.recovery,
            self.held,
            self.review,
            self.open_count,
            self.risk_check,
            self.ledger.doubt,
            self.relief,
            self.plan_costs,
            self.statement,
            self.punctuality,
            self.quota_use,
            self.ledger.shelf,
        )

    def result(self, answers: list[Answer]) -> Result:
        """Raises ``OverpromiseError`` if the step's promises overdraw."""
        self.ledger.check()
        state = ResourceState(
            self.resource, self.position(), self.forecasts, self.plan, self._weeks
        )
        return Result(state, answers, self.changed, [*self.ledger.movements], self.warnings)
