"""An order as a client reads it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NotRequired

from typing_extensions import TypedDict

from connector.live.application.standing import Standing, shipped_of, standing_of
from connector.live.store import Store, formats
from decision_engine import ledger
from decision_engine.catalogue import CATALOGUE
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.orders.decisions import decision_fields, deliveries
from decision_engine.schema.answers import Code, DeliveryLine, Outcome
from decision_engine.schema.calendar import Calendar, iso

_Class = TypedDict("_Class", {"class": NotRequired[str]})


class OrderStanding(_Class):
    """``lines`` are held or still to leave. ``outcome``, ``code`` and ``reason`` are as decided."""

    order: str
    resource: str
    status: Standing
    quantity: Decimal
    due: str
    confirmed: Decimal
    lines: list[DeliveryLine]
    shipped: Decimal
    cancelled: Decimal
    waiting: Decimal
    short: Decimal
    unit_price: Decimal
    seq: int
    customer: NotRequired[str]
    hold_until: NotRequired[str]
    outcome: NotRequired[Outcome]
    code: NotRequired[Code]
    reason: NotRequired[str]
    explain: NotRequired[dict[str, Any]]


def standings(
    calendar: Calendar, store: Store, name: str, resources: Iterable[str]
) -> list[dict[str, Any]]:
    """One for each of the resources that has an order or a hold of this name."""
    keys = [(resource, name) for resource in sorted(resources) if resource != CATALOGUE]
    found = zip(keys, store.orders(keys), strict=True)
    orders = ((resource, formats.decode_order(body)) for (resource, _), body in found if body)
    return [each for resource, order in orders if (each := _standing(calendar, resource, order))]


def _standing(calendar: Calendar, resource: str, order: Order) -> dict[str, Any] | None:
    hold, promise = order.hold, order.promise
    if (terms := hold.terms if hold else order.terms) is None:
        return None
    lines = hold.lines if hold else order.open
    fields: dict[str, Any] = {
        "order": order.name,
        "resource": resource,
        "status": standing_of(order),
        "quantity": terms.quantity,
        "due": iso(terms.due),
        "confirmed": ledger.total(lines + order.shipped),
        "lines": deliveries(
            lines, ledger.shared(lines, promise.unordered) if promise else (), terms.transit_days
        ),
        "shipped": shipped_of(order),
        "cancelled": order.cancelled,
        "waiting": order.waiting(),
        "short": order.short,
        "unit_price": terms.unit_price,
        "seq": order.seq,
        "class": terms.customer_class,
        "customer": terms.customer,
        "hold_until": calendar.local(hold.until).isoformat() if hold else None,
    }
    if promise:
        decided = decision_fields(terms, promise)
        fields |= {key: decided[key] for key in ("outcome", "code", "reason", "explain")}
    return {key: value for key, value in fields.items() if value is not None}
