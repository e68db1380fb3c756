"""From an event's fields to checked terms with every default filled in."""

from decimal import Decimal
from typing import Any

from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.forecasts import class_names, find_class
from decision_engine.lifecycle.orders.transit import with_transit
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import QuoteRequested, TermFields
from decision_engine.schema.values import ZERO

_DELIVERY_TERMS = frozenset(("arrive_by", "transit_days", "min_shelf_days", "one_way", "against"))
_MOST_NAMES_SHOWN = 20
_MOST_DATES_TRIED = 400


def dates_to_try(days: list[Day]) -> list[Day]:
    """All of them, or of very many the first, and the last, which has the most supply."""
    return days if len(days) <= _MOST_DATES_TRIED else [*days[:_MOST_DATES_TRIED], days[-1]]


def check_step(view: View[Any], quantity: Decimal, field: str = "quantity") -> None:
    if quantity % view.settings.step:
        raise RefusalError(
            f"{field}: must be a multiple of {view.resource}'s step, {view.settings.step:f}, "
            f"not {quantity:f}"
        )


def read_terms(
    rules: Rules[Any],
    view: View[Any],
    event: TermFields,
    quantity: Decimal,
    old: Terms | None = None,
) -> Terms:
    """The event's terms. Those that it leaves out are ``old``'s, or else the defaults."""
    check_step(view, quantity)
    calendar = view.calendar
    name = event.customer_class or (
        old.customer_class if old else _class_of(rules, view, event.customer)
    )
    if old and event.unit_price is None and name == old.customer_class:
        unit_price = old.unit_price
    else:
        unit_price = _unit_price(rules, view, name, event)

    latest = calendar.day_of(event.latest) if event.latest else None
    if event.due:
        due = calendar.day_of(event.due)
    elif old:
        due = old.due
    else:
        due = _default_due(rules, view, name)
        if latest is not None:
            due = min(due, latest)
    if latest is None and old and old.latest is not None:
        latest = max(old.latest, due)
    if latest is not None and latest < due:
        raise RefusalError(f"latest: must not be before due ({iso(due)}), but is {iso(latest)}")

    partial, split = (old.partial, old.split) if old else (rules.partial_by_default, True)
    usual = old or view.settings
    if multiple := event.multiple:
        check_step(view, multiple, "multiple")
    terms = Terms(
        quantity=quantity,
        unit_price=unit_price,
        customer_class=name,
        due=due,
        latest=latest,
        partial=partial if event.partial is None else event.partial,
        split=split if event.split is None else event.split,
        customer=event.customer or (old.customer if old else None),
        firm=bool(old and old.firm) if event.firm is None else event.firm,
        fixed=bool(old and old.fixed) if event.fixed is None else event.fixed,
        backorder=bool(old and old.backorder) if event.backorder is None else event.backorder,
        multiple=multiple or usual.multiple,
        min_delivery=usual.min_delivery if event.min_delivery is None else event.min_delivery,
    )
    listed = view.plant.customers.get(event.customer) if event.customer else None
    if (
        old
        or (listed and (listed.transit_days is not None or listed.min_shelf_days is not None))
        or view.settings.min_shelf_days is not None
        or not _DELIVERY_TERMS.isdisjoint(event.__pydantic_fields_set__)
    ):
        terms = _with_shelf_life(view, event, _with_source(event, terms, old), old)
        return with_transit(view, event, terms, old)
    return terms


def _with_source(event: TermFields, terms: Terms, old: Terms | None) -> Terms:
    if old is None:
        return terms._replace(one_way=bool(event.one_way), against=event.against)
    one_way = old.one_way if event.one_way is None else event.one_way
    return terms._replace(one_way=one_way, way=old.way if one_way else None, against=old.against)


def _with_shelf_life(view: View[Any], event: TermFields, terms: Terms, old: Terms | None) -> Terms:
    """The order's own days come first, then its customer's, and then the resource's."""
    days = event.min_shelf_days
    if days is None and old and old.customer == terms.customer:
        days = old.min_shelf_days
    elif days is None:
        listed = view.plant.customers.get(terms.customer) if terms.customer else None
        days = listed.min_shelf_days if listed and not listed.retired else None
        if days is None:
            days = old.min_shelf_days if old else view.settings.min_shelf_days
    return terms if days is None else terms._replace(min_shelf_days=days)


def _default_due(rules: Rules[Any], view: View[Any], name: str | None) -> Day:
    due = view.today if view.today > view.event_day else view.event_day
    if view.closed_day:
        view = view._replace(workdays=view.workdays.without(view.closed_day))
    if rules.default_due:
        due = rules.default_due(view, name, due)
    return view.workdays.on_or_after(due) if view.workdays.has_days_off else due


def _class_of(rules: Rules[Any], view: View[Any], customer: str | None) -> str | None:
    """``[customers]`` serves every resource, so one that lacks the class passes over it."""
    listed = view.plant.customers.get(customer) if customer else None
    if listed is None or listed.retired:
        return None
    name = listed.customer_class
    is_known = rules.accepts_unlisted_classes or find_class(view, name) is not None
    return name if is_known or not class_names(view) else None


def _unit_price(rules: Rules[Any], view: View[Any], name: str | None, event: TermFields) -> Decimal:
    customer_class, own_price = find_class(view, name), event.unit_price
    if name is not None and customer_class is None and not rules.accepts_unlisted_classes:
        names = class_names(view)
        # With no classes at all, a priced order's class is a label to learn demand by.
        if names or own_price is None:
            fix = f"use {', '.join(names[:_MOST_NAMES_SHOWN])}" if names else "give unit_price"
            raise RefusalError(f"class: {echo(name)} is not a class of {view.resource}; {fix}")
    if own_price is not None:
        return own_price
    if customer_class is not None and customer_class.unit_price is not None:
        class_price: Decimal = customer_class.unit_price
        return class_price
    if not rules.needs_price or (rules.lowest_price and _only_asks(event)):
        return ZERO
    hint = "; quote.requested tells today's" if rules.lowest_price else ""
    raise RefusalError(f"unit_price: give it, or a class that has one{hint}")


def _only_asks(event: TermFields) -> bool:
    return isinstance(event, QuoteRequested) and not getattr(event, "hold_until", None)
