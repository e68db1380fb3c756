"""A promise that the ERP has made by itself. It is a fact, so it may overdraw."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.arrivals import say_decided
from decision_engine.lifecycle.orders.fulfilment import revised
from decision_engine.lifecycle.orders.reasons import as_promised, confirmation
from decision_engine.lifecycle.orders.terms import read_terms
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import OrderAdopted
from decision_engine.schema.values import ANY_AMOUNT

_POLICY = "erp"


def adopt(rules: Rules[Any], txn: Transaction[Any], event: OrderAdopted) -> None:
    """It replaces whatever is known of the order, but for when it came and what was returned."""
    view, known = txn.view(), txn.order(event.order)
    if view.settings.model != "stock":
        raise RefusalError(f"resource: {txn.resource} is not stock, so no order can be adopted")
    if known and known.hold:
        raise RefusalError(f"order: a quote holds {echo(event.order)}; cancel that first")
    terms = _terms(rules, txn, event, known.terms if known else None)
    lines = ledger.merged((txn.calendar.day_of(each.date), each.quantity) for each in event.lines)
    shipped = ledger.merged([(terms.due, event.shipped)])
    freed = known.bookings if known else ()

    whole = ledger.merged(shipped + lines)
    code = as_promised(terms, whole) if ledger.total(whole) == terms.quantity else "no_supply"
    promise = Promise(
        whole, _POLICY, None, f"{confirmation(whole, terms.quantity)}.", {}, code=code
    )
    arrived = min(txn.calendar.instant(event.ordered or event.time), txn.now)
    order = Order(event.order, arrived, terms, promise, txn.ledger.seq + 1, lines, lines, shipped)
    if known and known.terms:
        returned = min(known.returned, event.shipped)
        order = order._replace(
            arrived=known.arrived,
            events=known.events,
            returned=returned,
            first_seq=known.first_seq or known.seq,
        )
    order = revised(txn, order)
    booking.record(txn, known, order._replace(resized=order.revised), ledger.minus(freed, lines))
    say_decided(txn, order, terms, promise)
    rules.on_order(txn, known, txn.changed[order.name])
    if lines or freed:
        txn.note_drift(ledger.largest_gap(freed, lines))
        shortages.check(txn)


def _terms(
    rules: Rules[Any], txn: Transaction[Any], event: OrderAdopted, old: Terms | None
) -> Terms:
    """Terms that an order would be refused for are left out. With no price it earns nothing."""
    view = txn.view()
    if any(
        each % view.settings.step for each in (event.quantity, *(x.quantity for x in event.lines))
    ):
        txn.warnings.append(f"order {event.order} is no multiple of the step of {txn.resource}")
    view = view._replace(settings=view.settings.model_copy(update={"step": ANY_AMOUNT}))
    try:
        return read_terms(rules, view, event, event.quantity, old)
    except RefusalError as error:
        txn.warnings.append(f"adopted order {event.order} with what could be used, since {error}")
    price = event.unit_price if event.unit_price is not None else view.settings.unit_cost
    known = event.customer_class if find_class(view, event.customer_class) else None
    plain = {"unit_price": price, "customer_class": known, "latest": None}
    return read_terms(rules, view, event.model_copy(update=plain), event.quantity, old)
