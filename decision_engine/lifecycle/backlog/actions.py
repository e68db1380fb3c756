"""What a planner does to the order book. Each is done whole, so that a preview can be exact."""

from collections.abc import Iterator
from typing import Any

from decision_engine.ledger.builds import Peg, amounts
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.backlog import overrides, review
from decision_engine.lifecycle.orders.arrivals import say_decided
from decision_engine.lifecycle.orders.decisions import as_it_stands
from decision_engine.lifecycle.orders.fulfilment import decided_order
from decision_engine.lifecycle.rules import Resources
from decision_engine.lifecycle.supply import shortages
from decision_engine.schema.events import (
    BacklogReviewed,
    Event,
    OrderChanged,
    OrderOverridden,
    TermFields,
)
from decision_engine.schema.previews import check_preview, stamp_of

TYPES = frozenset(("order.changed", "order.overridden", "backlog.reviewed"))

_OTHER_TERMS = ("quantity", *(name for name in TermFields.model_fields if name != "fixed"))


def act(unit: Resources, resource: str, event: Event) -> None:
    if (previewed := getattr(event, "previewed", None)) is None:
        _act(unit, resource, event)
    else:
        check_preview(previewed, tried(unit, resource, event))


def tried(unit: Resources, resource: str, event: Event) -> str:
    """Act, and return the stamp of what that did: to each order, and at what cost."""
    _act(unit, resource, event)
    unit.carry_up()
    return stamp_of(sorted(_effects(unit, (resource, getattr(event, "order", None)))))


def _act(unit: Resources, resource: str, event: Event) -> None:
    if isinstance(event, OrderOverridden):
        if overrides.override(unit, resource, event):
            _fix(unit, resource, event.order, is_fixed=True)
        overrides.settle(unit)
    elif isinstance(event, BacklogReviewed) and (event.orders is not None or event.previewed):
        review.at_once(unit, resource, event)
    elif isinstance(event, OrderChanged) and event.fixed is not None:
        _change_with_fixed(unit, resource, event)
    else:
        unit.act(resource, event)


def _change_with_fixed(unit: Resources, resource: str, event: OrderChanged) -> None:
    """With no other term, it is no revision by the customer, and nothing is decided again."""
    txn = unit.open(resource)[1]
    if is_alone := all(getattr(event, name) is None for name in _OTHER_TERMS):
        is_fixed = bool(event.fixed)
    else:
        unit.act(resource, event)
        is_fixed = decided_order(txn, event.order)[1].fixed
    _fix(unit, resource, event.order, is_fixed=is_fixed)
    if is_alone:
        order, terms, promise = decided_order(txn, event.order)
        reason = (
            f"The promise is {'fixed' if is_fixed else 'no longer fixed'}, and keeps its dates."
        )
        standing = as_it_stands(order, promise)._replace(reason=reason, explain={})
        asked = terms._replace(quantity=terms.quantity - order.cancelled)
        say_decided(txn, order, asked, standing, changed=True, fixed=is_fixed)
    for _, each in list(unit.opened.values()):
        shortages.check_if_at_risk(each)
        each.is_swept |= each.at_risk


def _fix(unit: Resources, resource: str, name: str, *, is_fixed: bool) -> None:
    """A product's order loses supply on its parts, so what it has there is fixed too."""
    builds = decided_order(unit.open(resource)[1], name)[2].builds
    pegs = ((part, Peg(resource, name, way).key) for part, way in amounts(builds))
    for place, key in ((resource, name), *pegs):
        if unit.reaches(place):
            txn = unit.open(place)[1]
            if (order := txn.order(key)) and order.terms:
                txn.keep(order._replace(terms=order.terms._replace(fixed=is_fixed)))


def _effects(unit: Resources, own: tuple[str, str | None]) -> Iterator[tuple[Any, ...]]:
    for resource, (_, txn) in unit.opened.items():
        for name, order in txn.changed.items():
            before, after = _shown(txn.records.order(name)), _shown(order)
            if not order.peg and (before != after or (resource, name) == own):
                promise = order.promise if (resource, name) == own else None
                yield resource, name, before, after, promise and promise.explain.get("override")


def _shown(order: Order | None) -> tuple[Any, ...] | None:
    if order is None or (terms := order.terms) is None:
        return None
    return order.open, order.short, order.unconfirmed(), terms.unit_price, terms.due, terms.fixed
