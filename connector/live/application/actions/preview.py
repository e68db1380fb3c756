"""What an action would do: who gains, who loses, and what it costs. Nothing is stored."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from connector.live.application.actions.events import Fields
from connector.live.application.availability import check_known
from connector.live.application.enquiry import Enquiry
from connector.live.store import Store, formats
from connector.live.store.catalogue import StoredCatalogue
from connector.live.store.tables import WholeStore
from decision_engine import ledger
from decision_engine.catalogue import Plant, master_data
from decision_engine.catalogue.versions import Catalogue, Kind
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Terms
from decision_engine.lifecycle.backlog.earlier_dates import is_better
from decision_engine.schema.calendar import Instant, iso
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import CustomerUpdated, ResourceUpdated
from decision_engine.schema.values import ZERO

Verdict = Literal["gains", "loses", "stays"]

_ORDERS_READ = 200  # of each resource, to find some to try a setting on
_MOST_TRIED = 20


class Effect(NamedTuple):
    """On one order. For a setting, on one like it that came now."""

    resource: str
    order: str
    customer: str | None
    before: Lines
    after: Lines
    unit_margin: Decimal
    was_short: Decimal = ZERO
    short: Decimal = ZERO
    fixed: bool | None = None  # None if that stays as it is
    new_margin: Decimal | None = None  # of a unit, where a class changes its price

    @property
    def verdict(self) -> Verdict:
        units = ledger.total(self.after) - ledger.total(self.before)
        if self.after != self.before:
            return "gains" if units > 0 or is_better(self.after, self.before) else "loses"
        if self.short == self.was_short:
            return "stays"
        return "gains" if self.short < self.was_short else "loses"

    @property
    def margin(self) -> Decimal:
        """How much more is confirmed."""
        each = self.unit_margin if self.new_margin is None else self.new_margin
        return each * ledger.total(self.after) - self.unit_margin * ledger.total(self.before)


class Preview(NamedTuple):
    events: list[Fields]  # each with its stamp. Those that would do nothing are left out
    effects: list[Effect]
    expected_loss: float | None = None  # of an override
    settings: Sequence[tuple[str, Any, Any]] = ()  # each key, as it is and as it would be

    @property
    def margin(self) -> Decimal:
        return sum((each.margin for each in self.effects), ZERO)

    @property
    def margin_at_risk(self) -> Decimal:
        return sum(((x.short - x.was_short) * x.unit_margin for x in self.effects), ZERO)


def preview(
    plant: Plant,
    store: WholeStore,
    now: Instant,
    events: Sequence[Fields],
    bought: Sequence[str] | None = None,
) -> Preview:
    """Raises ``RefusalError`` as the sidecar would. ``bought`` has a customer's items, if known."""
    for fields in events:
        if "resource" in fields:
            check_known(plant, store, fields["resource"])
    if events and "settings" in events[0]:
        return _of_a_setting(plant, store, now, events[0], bought)
    enquiry, stamped, loss = Enquiry(plant, store, now), [], None
    first: dict[tuple[str, str], Order | None] = {}
    for fields in events:
        resource, asked = fields["resource"], fields | {"previewed": None}
        stamp, outcome = enquiry.stamp(resource, asked), enquiry.ask(resource, asked)
        if not any(each.get("order") and "seq" in each for each in outcome.answers):
            continue
        stamped.append(fields | {"previewed": stamp})
        if fields["type"] == "order.overridden":
            loss = sum(each.get("explain", {}).get("override", 0.0) for each in outcome.answers)
        for name, result in outcome.results.items():
            for order in result.orders:
                first.setdefault((name, order), enquiry.load(name)[1].order(order))
        enquiry.take(outcome)  # two items may share a part
    effects = [
        effect
        for (name, key), before in first.items()
        if (effect := _effect(plant, enquiry, name, before, enquiry.load(name)[1].order(key)))
    ]
    effects.sort(key=lambda each: ("gains", "stays", "loses").index(each.verdict))
    return Preview(stamped if effects else [], effects, loss)


def _unit_cost(plant: Plant, enquiry: Enquiry, resource: str) -> Decimal:
    if resource in plant.products:
        return plant.least_cost(resource)
    return plant.settings_in(enquiry.load(resource)[0]).unit_cost


def _effect(
    plant: Plant, enquiry: Enquiry, resource: str, before: Order | None, after: Order | None
) -> Effect | None:
    if before is None or after is None or after.terms is None or after.peg:
        return None
    fixed = None if after.is_fixed == before.is_fixed else after.is_fixed
    if (before.open, before.short, None) == (after.open, after.short, fixed):
        return None
    margin = after.terms.unit_price - _unit_cost(plant, enquiry, resource)
    names = resource, after.name, after.terms.customer
    return Effect(*names, before.open, after.open, margin, before.short, after.short, fixed)


def _of_a_setting(
    plant: Plant, store: WholeStore, now: Instant, fields: Fields, bought: Sequence[str] | None
) -> Preview:
    """No promise changes, so recent orders are put to the engine again, before and after."""
    stored = StoredCatalogue(plant)
    before = Enquiry(plant := stored.follow(store), store, now)
    event, catalogue = before.event(fields), stored.catalogue
    if not isinstance(event, ResourceUpdated | CustomerUpdated):
        raise RefusalError("type: must change an item or a customer")
    customer = event.customer if isinstance(event, CustomerUpdated) else None
    stamp, old = master_data.stamp(catalogue, event), _values(catalogue, event.resource, customer)
    master_data.update(catalogue, event, before.load, lambda *_: None)
    new, after = _values(catalogue, event.resource, customer), Enquiry(catalogue.plant, store, now)
    changes = [(x, old.get(x), new.get(x)) for x in old | new if old.get(x) != new.get(x)]
    if not changes:
        return Preview([], [])
    names = [event.resource] if event.resource else store.resources() if bought is None else bought
    effects = [
        effect
        for name, order, terms in _samples(store, list(filter(plant.knows, names)), customer)
        if (effect := _tried(plant, (before, after), name, order, terms, by_class=bool(customer)))
    ]
    return Preview([fields | {"previewed": stamp}], effects, None, changes)


def _values(catalogue: Catalogue, resource: str | None, customer: str | None) -> Fields:
    plant, name = catalogue.plant, resource or str(customer)
    kind: Kind = "resource" if resource else "customer"
    entry = plant.settings_of(name) if resource else plant.customers.get(name)
    keys = master_data.origins(catalogue, kind, name, entry) if entry else ()
    given = ((key, value) for key, value, origin in keys if value or origin != "default")
    return {key: value for key, value in given if value not in ([], {})}


def _samples(
    store: Store, resources: Sequence[str], customer: str | None
) -> Iterator[tuple[str, Order, Terms]]:
    """The latest order of each customer and class on each resource, as far as they are recent."""
    seen = set[tuple[str, str | None, str | None]]()
    for name in resources:
        for order in map(
            formats.decode_order, reversed(store.recent_orders(name, 1, _ORDERS_READ))
        ):
            terms = order.terms
            if terms is None or order.peg or customer not in (None, terms.customer):
                continue
            if (key := (name, terms.customer, terms.customer_class)) not in seen:
                seen.add(key)
                yield name, order, terms
            if len(seen) == _MOST_TRIED:
                return


def _tried(
    plant: Plant,
    enquiries: tuple[Enquiry, Enquiry],
    resource: str,
    order: Order,
    terms: Terms,
    *,
    by_class: bool,
) -> Effect | None:
    """``by_class``, the order names no class, and keeps its price only if that was its own."""
    calendar, listed = plant.calendar, plant.settings_of(resource).classes
    lead = max(terms.due - calendar.day_at(order.arrived), 0)
    asked: Fields = {"quantity": terms.quantity, "customer": terms.customer}
    asked |= {"partial": terms.partial, "split": terms.split}
    asked["due"] = iso(calendar.day_at(enquiries[0].now) + lead)
    own_class = listed.get(terms.customer_class or "")
    if not (by_class and own_class and own_class.unit_price == terms.unit_price):
        asked["unit_price"] = terms.unit_price
    cost, sides = _unit_cost(plant, enquiries[0], resource), []
    for enquiry in enquiries:
        named = {"class": terms.customer_class} if enquiry is enquiries[0] or not by_class else {}
        try:
            sides.append(enquiry.booked(resource, asked | named))
        except RefusalError:  # as where the item has no such class, and the order no price
            sides.append(((), terms.unit_price))
    (before, old_price), (after, new_price) = sides
    effect = Effect(resource, order.name, terms.customer, before, after, old_price - cost)
    return effect._replace(new_margin=new_price - cost)
