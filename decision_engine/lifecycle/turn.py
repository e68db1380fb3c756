"""One resource's scratch pad for one event. Nothing counts until its ``result`` is taken."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from types import MappingProxyType
from typing import Any, Generic, Self, TypeAlias

from decision_engine.ledger import Supply
from decision_engine.ledger.moving import Ledger
from decision_engine.ledger.open_book import Key, Ranking
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Records, Result
from decision_engine.ledger.state import Picture, Position, ResourceState
from decision_engine.ledger.weeks import Week, amended
from decision_engine.lifecycle.days_off import first_open_day
from decision_engine.lifecycle.view import View
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import SECONDS_A_DAY, Day, Instant
from decision_engine.vocabulary.events import Event
from decision_engine.vocabulary.settings import PlantWide, SettingsT
from decision_engine.vocabulary.values import filled
from decision_engine.vocabulary.workdays import Workdays

Fence: TypeAlias = Callable[[SettingsT, Picture, Day, Workdays], Day | None]

_MOST_EVENTS_AN_ORDER = 50


class Turn(Generic[SettingsT]):
    # With over 30 attributes and no slots, Python reads each of them the slow way.
    __slots__ = (
        "_fence", "_stamp", "_week", "_weeks", "answers", "at_risk", "book", "calendar", "changed",
        "drift", "event_day", "event_id", "forecasts", "held", "is_reviewing", "ledger", "now",
        "period", "period_start", "picture", "plan", "plant", "records", "recovery", "resource",
        "review", "revision", "settings", "settled", "supply", "time", "today", "warnings",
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
    ) -> None:
        position, calendar = state.position, plant.calendar
        self.plant, self.calendar, self.settings = plant, calendar, settings
        self.supply, self._fence, self.workdays = supply, fence, settings.working(calendar)
        self.resource, self.records, self.event_id = state.resource, records, event.id
        self.forecasts, self.plan = state.forecasts, state.plan
        self.picture, self.at_risk, self.book = position.picture, position.at_risk, position.book
        self.revision, self.drift = position.revision, position.drift
        self._weeks, self._week = state.weeks, position.week
        self.recovery, self.held, self.review = position.recovery, position.held, position.review

        self.time = calendar.instant(event.time)
        clock = position.now if now is None or now < position.now else now
        calendar.check_plausible(self.time, clock)
        self.now = self.time if now is None and self.time > clock else clock
        local = calendar.local(self.time)
        self._stamp, self.event_day = local.isoformat(), local.toordinal()
        today = self.event_day if self.now == self.time else calendar.day_at(self.now)
        self.today = today if today > position.today else position.today
        self.period = calendar.period_of(self.today)
        by_day = self.picture.by_day if self.picture else ()
        self.period_start = first_open_day(calendar, self.workdays, self.today, by_day)

        self.settled = supply.settling(self.today, self.period_start)
        self.ledger = Ledger(state, supply, self.settled, self.time)
        self.answers: list[Answer] = []
        self.changed: dict[str, Order] = {}
        self.warnings: list[str] = []
        self.is_reviewing = False  # many orders move at once, so a model tidies up only at the end

    def view(self) -> View[SettingsT]:
        """How things stand now. What the turn does later does not show in it."""
        fields = (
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
            self.picture,
            self.replenished_from(),
            MappingProxyType(self.book),
            self.forecasts,
            self.plan,
            self.settings.policy,
            (),
        )
        return filled(View, fields)

    def replenished_from(self) -> Day | None:
        """From this day on, a promise needs no supply that is ordered already."""
        fence, picture = self._fence, self.picture
        return (
            fence(self.settings, picture, self.today, self.workdays) if fence and picture else None
        )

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
        """In the order of their decisions."""
        orders = self.records.open_book().orders | self.changed
        live = [order for order in orders.values() if order.open and order.expires > self.now]
        return sorted(live, key=lambda order: order.seq)

    def ranked(self, ranking: Ranking, after: Key | None = None) -> Iterator[tuple[Key, Order]]:
        """The open book by a ranking, at a cost that follows how far it is read."""
        book = self.records.open_book()
        for place in book.ranked(ranking, self.changed, after):
            order = self.changed.get(place[-1]) or book.orders[place[-1]]
            if order.expires > self.now and ranking(order):
                yield place, order

    def fork(self) -> Self:
        """A turn to try things on. This one sees nothing of it."""
        twin = object.__new__(type(self))
        for name in Turn.__slots__:
            setattr(twin, name, getattr(self, name))
        twin.ledger, twin.changed, twin.answers = self.ledger.fork(), self.changed.copy(), []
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
            days = retention.open_order_days if order.waiting() else retention.closed_order_days
        events = order.events
        if len(events) >= _MOST_EVENTS_AN_ORDER and events[-1] != self.event_id:
            events = events[:1] + events[2 - _MOST_EVENTS_AN_ORDER :]
        if not events or events[-1] != self.event_id:
            events += (self.event_id,)
        kept = order.stamped(self.now + days * SECONDS_A_DAY, events)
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

    def result(self) -> Result:
        fields = (
            self.settings.model,
            self.now,
            self.today,
            self.ledger.seq,
            self.ledger.uncommitted,
            self.picture,
            self.at_risk,
            self.revision,
            self.drift,
            self.book,
            self._week,
            self.recovery,
            self.held,
            self.review,
        )
        position, moved = filled(Position, fields), [*self.ledger.movements]
        state = filled(
            ResourceState, (self.resource, position, self.forecasts, self.plan, self._weeks)
        )
        return filled(Result, (state, self.answers, self.changed, moved, self.warnings))
