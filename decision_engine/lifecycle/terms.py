"""From an event's fields to checked terms with every default filled in."""

from decimal import Decimal
from typing import Any

from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.forecasts import class_names, find_class
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.calendar import iso
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import OrderTerms
from decision_engine.vocabulary.values import ZERO

_MOST_NAMES_SHOWN = 20


def check_step(turn: Turn[Any], quantity: Decimal) -> None:
    if quantity % turn.settings.step:
        raise RefusalError(
            f"quantity: must be a multiple of {turn.resource}'s step, {turn.settings.step:f}, "
            f"not {quantity:f}"
        )


def read_terms(
    turn: Turn[Any], event: OrderTerms, quantity: Decimal, old: Terms | None = None
) -> Terms:
    """The event's terms. Those that it leaves out are ``old``'s, or else the defaults."""
    check_step(turn, quantity)
    calendar = turn.calendar
    name = event.customer_class or (old.customer_class if old else _class_of(turn, event.customer))
    if old and event.unit_price is None and name == old.customer_class:
        unit_price = old.unit_price
    else:
        unit_price = _unit_price(turn, name, event.unit_price)

    latest = calendar.day_of(event.latest) if event.latest else None
    if event.due:
        due = calendar.day_of(event.due)
    elif old:
        due = old.due
    else:
        due = max(turn.today, turn.event_day)
        if turn.rules.default_due:
            due = turn.rules.default_due(turn, name, due)
        if latest is not None:
            due = min(due, latest)
    if latest is None and old and old.latest is not None:
        latest = max(old.latest, due)
    if latest is not None and latest < due:
        raise RefusalError(f"latest: must not be before due ({iso(due)}), but is {iso(latest)}")

    partial, split = (old.partial, old.split) if old else (turn.rules.partial_by_default, True)
    return Terms(
        quantity,
        unit_price,
        name,
        due,
        latest,
        partial if event.partial is None else event.partial,
        split if event.split is None else event.split,
        event.customer or (old.customer if old else None),
    )


def _class_of(turn: Turn[Any], customer: str | None) -> str | None:
    """``[customers]`` serves every resource, so one that lacks the class passes over it."""
    listed = turn.plant.customers.get(customer) if customer else None
    if listed is None:
        return None
    name = listed.customer_class
    is_known = turn.rules.accepts_unlisted_classes or find_class(turn, name) is not None
    return name if is_known or not class_names(turn) else None


def _unit_price(turn: Turn[Any], name: str | None, own_price: Decimal | None) -> Decimal:
    customer_class = find_class(turn, name)
    if name is not None and customer_class is None and not turn.rules.accepts_unlisted_classes:
        names = class_names(turn)
        # With no classes at all, a priced order's class is a label to learn demand by.
        if names or own_price is None:
            fix = f"use {', '.join(names[:_MOST_NAMES_SHOWN])}" if names else "give unit_price"
            raise RefusalError(f"class: {echo(name)} is not a class of {turn.resource}; {fix}")
    if own_price is not None:
        return own_price
    if customer_class is not None and customer_class.unit_price is not None:
        class_price: Decimal = customer_class.unit_price
        return class_price
    if turn.rules.needs_price:
        raise RefusalError("unit_price: give it, or a class that has one")
    return ZERO
