"""The same requests under other rules, decided by the engine itself.

An alternative keeps only how it differs from what happened: the supply that it would have free,
more or less, and the orders that it would have answered otherwise. All else it shares, so it sees
each receipt, count and shipment exactly as the sidecar did.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from connector.live.earnings.playback import Played, Step, on_terms_of
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines, Movement, Settle
from decision_engine.ledger.open_book import OpenBook
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Result
from decision_engine.ledger.state import ResourceState
from decision_engine.ledger.supply import Supply
from decision_engine.models import rules_of
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.calendar import Calendar, Day
from decision_engine.schema.events import (
    SNAPSHOTS,
    BacklogReviewed,
    BasketArrived,
    ClockAdvanced,
    Event,
    OrderArrived,
    OrderCancelled,
    OrderChanged,
    OrderOverridden,
)
from decision_engine.schema.settings import FIRST_COME, ResourceSettings
from decision_engine.step import handle
from decision_engine.unit_of_work import UnitOfWork

ADVICE, NO_OVERRIDES, NO_QUOTAS = "advice", "no_overrides", "no_quotas"

_SECONDS_TO_STRIKE_OUT = 3600


class Alternative(NamedTuple):
    name: str
    wanted: Callable[[ResourceSettings], dict[str, Any]]
    has_plans: bool = True
    has_overrides: bool = True

    def changes(self, settings: ResourceSettings) -> dict[str, Any]:
        if not rules_of(settings.model).supply.is_limited and settings.model != "product":
            return {}
        wanted = self.wanted(settings).items()
        return {key: each for key, each in wanted if getattr(settings, key, each) != each}


def _first_come(policy: str) -> Alternative:
    def wanted(settings: ResourceSettings) -> dict[str, Any]:
        own = FIRST_COME if policy == FIRST_COME else rules_of(settings.model).first_come
        return {"policy": own, "mode": "decide", "quotas": {}}

    return Alternative(policy, wanted, has_plans=False, has_overrides=False)


ALTERNATIVES = (
    _first_come(FIRST_COME),
    _first_come(FIRST_COME_BACKORDER),
    Alternative(ADVICE, lambda _: {"mode": "decide"}),
    Alternative(NO_OVERRIDES, lambda _: {}, has_overrides=False),
    Alternative(NO_QUOTAS, lambda _: {"quotas": {}}),
)


def is_override(event: Event | None) -> bool:
    """A planner's, and not a customer's wish."""
    if isinstance(event, OrderChanged):
        return event.fixed is not None and event.quantity is None and event.due is None
    return isinstance(event, OrderOverridden)


@dataclass
class Difference:
    """Of one resource, under one alternative."""

    free: Lines = ()
    orders: dict[str, Order] = field(default_factory=dict)
    model_state: dict[str, Any] | None = None  # None where it shares the real one

    def __bool__(self) -> bool:
        return bool(self.free or self.orders)

    def keep(self, own: Order, real: Order | None) -> None:
        if real and _promised(own) == _promised(real):
            self.orders.pop(own.name, None)
        else:
            self.orders[own.name] = own

    def pass_to(self, today: Day, played: Played) -> None:
        """Its orders leave on their dates, unless the real ones are held up too."""
        for name, own in list(self.orders.items()):
            real = played.order(name)
            if real and real.open and real.open[0][0] < today:
                continue
            due = ledger.total_by(own.open, today - 1)
            gone, still_open = ledger.split_at(own.open, due)
            self.orders[name] = own._replace(
                open=still_open,
                bookings=ledger.split_at(own.bookings, due)[1],
                shipped=ledger.merged(own.shipped + gone),
            )
            if not (self.orders[name].is_pending() or (real and real.is_pending())):
                del self.orders[name]


def _promised(order: Order) -> object:
    return order.open, order.shipped, order.bookings, order.cancelled, order.hold


class _Records:
    """Of stock, a review moves only the orders that differ. The others move as they really did."""

    def __init__(self, difference: Difference, played: Played, supply: Supply) -> None:
        self._orders, self._played, self._supply = difference.orders, played, supply

    def order(self, name: str) -> Order | None:
        return self._orders.get(name) or self._played.order(name)

    def open_book(self) -> OpenBook:
        book = OpenBook()
        if self._supply.perishes:
            book.add(self._played.open_book().orders.values())
        book.add(self._orders.values())
        return book

    def movements_after(self, seq: int) -> Iterable[Movement]:
        return self._played.movements_after(seq)


class _Altered(Plant):
    def settings_of(self, resource: str) -> ResourceSettings:
        if resource not in self._altered:
            settings = super().settings_of(resource)
            changes = self.__dict__["_alternative"].changes(settings)
            self._altered[resource] = settings.model_copy(update=changes)
        return self._altered[resource]

    @cached_property
    def _altered(self) -> dict[str, ResourceSettings]:
        return {}


def altered(plant: Plant, alternative: Alternative) -> Plant:
    other = _Altered.model_construct(**{name: getattr(plant, name) for name in Plant.model_fields})
    other.__dict__.update(
        structure=plant.structure, _filed=plant.as_filed, _alternative=alternative
    )
    return other


def request_in(step: Step) -> Event | None:
    """What is to be decided anew in this step, at the prices of the time."""
    event = step.event

    def priced(line: OrderArrived) -> OrderArrived:
        result = step.results.get(line.resource)
        return on_terms_of(result.orders.get(line.order) if result else None, line)

    if isinstance(event, ClockAdvanced):  # it moves work onto capacity that has passed unbooked
        models = (step.plant.settings_of(name).model for name in step.results)
        return event if any(rules_of(each).supply.perishes for each in models) else None
    if isinstance(event, OrderArrived):
        return priced(event)
    if isinstance(event, BasketArrived):
        return event.model_copy(update={"lines": list(map(priced, event.lines))})
    if isinstance(event, OrderChanged | OrderOverridden):
        return event.model_copy(update={"previewed": None})  # that preview was of the real book
    return event if isinstance(event, OrderCancelled) else None


def follows_a_refusal(step: Step, played: Mapping[str, Played]) -> bool:
    """An ERP strikes out what was turned down. Had it been confirmed, it would have stood."""
    event = step.event
    if not isinstance(event, OrderCancelled) or event.resource not in step.results:
        return False
    old = played[event.resource].order(event.order)
    new = step.results[event.resource].orders.get(event.order)
    if not (old and old.terms and new) or old.open != new.open:
        return False
    return step.at - old.arrived < _SECONDS_TO_STRIKE_OUT


def review_in(step: Step) -> Event | None:
    """The review that new supply calls for, where promises move by themselves."""
    event = step.event
    if event is None or event.type not in SNAPSHOTS or event.resource not in step.results:
        return None
    if not step.plant.repromises(str(event.resource)):
        return None
    return BacklogReviewed(
        id=event.id, type="backlog.reviewed", time=event.time, resource=event.resource, apply=True
    )


def settling(supply: Supply, calendar: Calendar, today: Day) -> Settle:
    return supply.settling(today, calendar.first_day(calendar.period_of(today)))


def decide_under(
    alternative: Alternative,
    plant: Plant,
    event: Event,
    at: float,
    resources: Mapping[str, tuple[Played, Difference]],
) -> dict[str, Result]:
    """Raises ``KeyError`` if it needs a resource that the real decision did not."""

    def load(name: str) -> tuple[ResourceState, _Records]:
        played, difference = resources[name]
        state, supply = played.state, rules_of(plant.settings_of(name).model).supply
        position = state.position
        settled = settling(supply, plant.calendar, position.today)
        free = settled(position.uncommitted + settled(difference.free))
        position = position._replace(uncommitted=free, at_risk=False, review=None, risk_check=None)
        if difference and difference.model_state is not None:
            position = position._replace(model_state=difference.model_state)
        plan = state.plan if alternative.has_plans else None
        return state._replace(position=position, plan=plan), _Records(difference, played, supply)

    results = handle(UnitOfWork(plant, load, event, at)).results
    for name, result in () if alternative.has_plans else results.items():
        resources[name][1].model_state = result.state.position.model_state
    return results
