"""The resources that one event has opened, each in its own transaction, and what it does to one."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from decimal import Decimal
from functools import partial
from typing import Any, Self, TypeAlias

from decision_engine import replanning
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Records
from decision_engine.ledger.state import NO_COSTS, ResourceState
from decision_engine.lifecycle import forecasts, quota_upkeep, statements
from decision_engine.lifecycle.backlog import review
from decision_engine.lifecycle.holds import call_offs, quotes, reservations, set_aside
from decision_engine.lifecycle.orders import adoptions, arrivals, changes, fulfilment
from decision_engine.lifecycle.rules import Opened, Rival, Rules
from decision_engine.lifecycle.supply import doubt, recovery, snapshots
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models import rules_of
from decision_engine.models.product.pegging import Parts, follow_hold
from decision_engine.models.product.rules import bound_to
from decision_engine.models.product.shortages import carry_up
from decision_engine.schema.answers import EDITION, Answer
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import (
    BASKET_TYPES,
    SNAPSHOTS,
    SUPPLY_FACTS,
    ClockAdvanced,
    Event,
    Fact,
)

Load: TypeAlias = Callable[[str], tuple[ResourceState, Records]]

MOST_CHECKED_AT_ONCE = 1000  # open orders
_ORDERS_A_PRODUCT = 5  # so much longer it takes to warn of a product's order


def _changes_the_catalogue(*_: object) -> None:
    raise RefusalError("type: a step takes the plant as it is given; change that instead")


_HANDLERS: dict[str, Callable[[Rules[Any], Transaction[Any], Any], None]] = {
    "order.arrived": arrivals.arrive,
    "quote.requested": quotes.quote,
    "order.adopted": adoptions.adopt,
    "order.changed": changes.change,
    "order.cancelled": fulfilment.cancel,
    "order.shipped": fulfilment.ship,
    "order.returned": fulfilment.take_back,
    "atp.updated": snapshots.replace_snapshot,
    "supply.stated": statements.take_statement,
    "forecast.updated": forecasts.update,
    "backlog.reviewed": review.ask,
    "plan.published": replanning.adopt,
    "store.accepted": recovery.ask_for_supply,
    "supply.doubted": doubt.take_report,
    "resource.updated": _changes_the_catalogue,
    "clock.advanced": lambda _rules, _txn, _event: None,
}


class UnitOfWork:
    """Nothing counts until the transactions' results are taken."""

    def __init__(
        self,
        plant: Plant,
        load: Load,
        event: Event,
        now: Instant | None,
        may_defer: bool = False,
        only: str | None = None,
    ) -> None:
        """It ``may_defer`` a large book's warnings to ticks. ``only`` limits it to one resource."""
        self.plant, self.event, self._load, self._now, self.only = plant, event, load, now, only
        self.may_defer = may_defer
        self.edition = EDITION  # an earlier one, to replay what another release recorded
        self.opened: dict[str, Opened] = {}
        self.answers: list[Answer] = []
        self._parent: UnitOfWork | None = None
        self._read: dict[str, None] = {}  # by any try of this event

    def open(self, resource: str) -> Opened:
        if resource not in self.opened:
            if self._parent:
                txn = self._parent.open(resource)[1].fork(self.answers)
                self.opened[resource] = self._rules(txn), txn
            else:
                self._begin(resource)
        return self.opened[resource]

    def _begin(self, resource: str) -> None:
        """Bring a resource up to the event's day."""
        plant, event, self._read[resource] = self.plant, self.event, None
        state, records = self._load(resource)
        is_own = resource == event.resource or self.only
        if not (is_own or event.type in BASKET_TYPES or hasattr(event, "order")):
            event = ClockAdvanced.model_construct(
                id=event.id, type="clock.advanced", time=event.time
            )
        true_time = None
        if self._now is None or self._now < state.position.now:
            true_time = doubt.true_time(state, plant.calendar, self.event, self._now)
            state = doubt.turned_back(state, plant.calendar, true_time) if true_time else state
        settings, position = plant.settings_in(state), state.position
        if position.model != settings.model and position.model:
            raise RefusalError(
                f"resource: {resource} has a ledger of the {position.model} model, but the "
                f"settings say {settings.model}; restore the model, or use a new resource name"
            )
        rules = rules_of(settings.model)
        supply, fence = rules.supply, rules.replenished_from
        if event.type == "store.accepted":
            state = recovery.fenced(state, supply, plant.calendar, event)
        elif position.recovery:
            recovery.admit(state, supply, plant.calendar, event)
        txn = Transaction(
            plant, settings, supply, fence, state, records, event, self._now, self.answers
        )
        txn.edition = self.edition
        if self.may_defer:
            is_part = resource in plant.structure.users
            txn.most_checked = MOST_CHECKED_AT_ONCE / (_ORDERS_A_PRODUCT if is_part else 1)
        if position.plan_costs is None and not replanning.fits_the_costs(plant, state):
            txn.plan_costs = NO_COSTS
        if true_time and event.type not in SNAPSHOTS:
            doubt.ask_for_supply(txn)
        self.opened[resource] = (self._rules(txn) if rules.holds_elsewhere else rules), txn
        is_news = (settings.quotas or txn.quota_use) and quota_upkeep.bring_up(txn)
        self._pass_time(rules, txn, position.today)
        if is_news and event.type not in SNAPSHOTS:
            quota_upkeep.warn_if_short(txn)

    def _pass_time(self, rules: Rules[Any], txn: Transaction[Any], last_day: Day) -> None:
        if txn.workdays.has_days_off:  # the settings may be newer than the snapshot
            snapshots.close_days_off(rules, txn)
        if 0 < last_day < txn.today:
            with reservations.lifted(rules, txn):
                snapshots.start_day(rules, txn, last_day)
            if txn.held and txn.supply.is_limited:
                self.keep_schedules(txn)
            if self.event.type not in SNAPSHOTS:
                doubt.ask_for_supply(txn)
            self.call_for_review(txn)
        if txn.held and txn.held.until <= txn.now:
            reservations.expire(txn)
            self.call_for_review(txn)

    def _rules(self, txn: Transaction[Any], parts: Parts | None = None) -> Rules[Any]:
        """A product's are bound to its parts in this unit of work."""
        makeup = self.plant.structure.makeups.get(txn.resource)
        if makeup is None or self.only:
            return rules_of(txn.settings.model)
        return bound_to(parts or Parts(self.plant.products, self), txn.resource, makeup)

    def replacing(self, resource: str, order: Order) -> Opened:
        txn = self.open(resource)[1]
        return self._rules(txn, Parts(self.plant.products, self, order)), txn

    def least_cost(self, resource: str) -> Decimal:
        return self.plant.least_cost(resource)

    def reaches(self, resource: str) -> bool:
        """False also where the settings have lost a resource, or given it another model."""
        if resource in self.opened:
            return True
        if self.only or not self.plant.knows(resource):
            return resource == self.only
        return self.plant.fits(self._load(resource)[0])

    def parts_of(self, resource: str) -> Sequence[str]:
        makeup = self.plant.structure.makeups.get(resource)
        return (
            [name for name in sorted(makeup.parts) if self.reaches(name)] if makeup else [resource]
        )

    def rivals(self, resource: str, *, automatic: bool = False) -> Mapping[str, Rival]:
        plant, makeups = self.plant, self.plant.structure.makeups
        rivals = {resource: Rival(plant.settings_of(resource).unit_cost, Decimal(1))}
        for name in plant.structure.users.get(resource, ()):
            rivals[name] = Rival(plant.least_cost(name), makeups[name].parts[resource])
        return {
            name: rival
            for name, rival in rivals.items()
            if (not automatic or plant.repromises(name)) and self.reaches(name)
        }

    def call_for_review(self, txn: Transaction[Any]) -> None:
        """A product's orders are moved by its parts' reviews, which weigh them against others."""
        plant, resource = self.plant, txn.resource
        if resource in plant.products:
            for part in self.parts_of(resource) if plant.repromises(resource) else ():
                review.call_for(self.open(part)[1])
        elif any(map(plant.repromises, (resource, *plant.structure.users.get(resource, ())))):
            review.call_for(txn)

    def keep_schedules(self, txn: Transaction[Any]) -> None:
        if not self.only or txn.supply.is_limited:
            set_aside.keep_schedules(self._keeper(txn.resource))

    def _keeper(self, resource: str) -> set_aside.Keeper:
        def is_in_doubt() -> bool:
            return any(self.open(part)[1].ledger.doubt for part in self.parts_of(resource))

        follow = partial(follow_hold, Parts(self.plant.products, self), resource)
        return set_aside.Keeper(*self.open(resource), follow, is_in_doubt)

    def _draw(
        self, resource: str, event: Any, adjust: Callable[[Rules[Any]], Rules[Any]] | None
    ) -> None:
        """A quote frees what is set aside only on a fork, so that it stays just as it is."""
        unit = self.fork() if event.type == "quote.requested" else self
        txn = unit.open(resource)[1]
        known = txn.order(event.order) if event.order else None
        own = known if known and known.terms and event.type == "order.changed" else None
        rules = unit._rules(txn, Parts(self.plant.products, unit, own))
        call_offs.act(unit._keeper(resource), adjust(rules) if adjust else rules, event)
        if unit is not self:
            self.answers.append(unit.answers[0] | {"id": f"{event.id}#{len(self.answers) + 1}"})

    def carry_up(self) -> None:
        carry_up(Parts(self.plant.products, self))

    def fork(self) -> Self:
        twin = copy(self)
        twin._parent, twin.opened, twin.answers = self, {}, []
        return twin

    def afresh(self) -> Self:
        """As this one was before it opened anything, which costs less than a fork."""
        twin = copy(self)
        twin.opened, twin.answers = {}, []
        return twin

    def open_all_read(self) -> None:
        """A try that was dropped has shaped the answer too, so what it read must stay as it is."""
        for resource in list(self._read):
            self.open(resource)

    def act(
        self, resource: str, event: Event, adjust: Callable[[Rules[Any]], Rules[Any]] | None = None
    ) -> None:
        """Act on an event for one resource, by its model's rules or adjusted ones."""
        rules, txn = self.open(resource)
        if event.type in SUPPLY_FACTS and isinstance(event, Fact):
            txn.warnings += event.repairs
        elif txn.settings.retired and event.type in ("order.arrived", "quote.requested"):
            raise RefusalError(f"resource: {echo(resource)} is retired, and takes no new orders")
        if event.type == "order.arrived":
            may_draw: object = event.against or event.blanket or txn.held
        else:
            may_draw = event.type in call_offs.EVENTS
        if may_draw and call_offs.concerns(txn, event):
            self._draw(resource, event, adjust)
            return
        name = getattr(event, "order", None) if rules.holds_elsewhere else None
        if name is None:
            if event.type == "supply.doubted" and rules.holds_elsewhere:
                for part in self.parts_of(resource):
                    self.act(part, event)
            self._act(adjust(rules) if adjust else rules, txn, event)
            return
        parts = Parts(self.plant.products, self, known := txn.order(name))
        rules, old = self._rules(txn, parts), known.hold if known else None
        self._act(adjust(rules) if adjust else rules, txn, event)
        if (changed := txn.changed.get(name)) and changed.hold is not old:
            follow_hold(parts, resource, name, old, changed.hold)

    def _act(self, rules: Rules[Any], txn: Transaction[Any], event: Event) -> None:
        if not txn.held:
            _HANDLERS[event.type](rules, txn, event)
        elif event.type == "order.arrived" and (held := quotes.held_for(txn, event.order)):
            quotes.take_over(rules, txn, event, *held)
            self.call_for_review(txn)  # it may have taken less than was held
        elif event.type == "order.cancelled" and (held := quotes.held_for(txn, event.order)):
            quotes.release(txn, event, *held)
        elif event.type in SUPPLY_FACTS:
            with reservations.lifted(rules, txn):
                _HANDLERS[event.type](rules, txn, event)
        else:
            _HANDLERS[event.type](rules, txn, event)
        if txn.quota_use and event.type in SNAPSHOTS:
            quota_upkeep.warn_if_short(txn)
