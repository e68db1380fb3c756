"""Blanket orders, as the events that agree or change them. One that a file leaves out stays."""

from collections import defaultdict
from typing import Any

from connector.figures import quantity
from connector.files.exports.blankets import Agreed
from connector.live.operations.load.draft import Change, Draft, Stage, terms_of
from decision_engine import ledger
from decision_engine.ledger.orders import Order
from decision_engine.schema.calendar import iso
from decision_engine.schema.settings import ResourceSettings


def agree_blankets(draft: Draft) -> None:
    for item, rows in draft.rows_by_item("blankets").items():
        agreements: dict[str, list[Agreed]] = defaultdict(list)
        for export, number, row in rows:
            if draft.plant.calendar.day_of(row.until) < draft.today:
                export.leave_out(number, "blanket orders that are over")
            elif (others := agreements[row.order]) and _shared(others[0]) != _shared(row):
                export.refuse(number, "its order has another end, price or customer in a row above")
            else:
                others.append(row)
        known = {order.name: order for order in draft.open_orders(item) if order.blanket}
        if settings := draft.settings_of(item):
            for name, own in agreements.items():
                _send(draft, settings, own, known.get(name))


def _shared(row: Agreed) -> tuple[object, ...]:
    return row.until, row.unit_price, row.customer, row.customer_class


def _send(
    draft: Draft, settings: ResourceSettings, rows: list[Agreed], known: Order | None
) -> None:
    """Before any supply, so that the call-offs among the open sales count against it."""
    first, day_of = rows[0], draft.plant.calendar.day_of
    units, until = sum(row.quantity for row in rows), day_of(first.until)
    schedule = ledger.merged((day_of(row.date), row.quantity) for row in rows if row.date)
    terms = terms_of(settings, first)
    if known and known.blanket and known.hold:
        old = known.hold.terms
        had = {"customer": old.customer, "class": old.customer_class, "unit_price": old.unit_price}
        if known.blanket[:3] == (units, until, schedule) and terms.items() <= had.items():
            return
    event: dict[str, Any] = {
        **({"type": "order.changed"} if known else {"type": "order.arrived", "blanket": True}),
        "resource": first.resource,
        "order": first.order,
        "quantity": units,
        "until": iso(until),
        "schedule": [{"date": iso(day), "quantity": size} for day, size in schedule],
        **terms,
    }
    topic = f"{'changed' if known else 'new'} blanket orders"
    detail = f"{quantity(units)} of {first.resource} until {iso(until)}"
    draft.changes.append(Change(topic, first.order, detail, event, Stage.DEMAND))
