"""A promise that the ERP has made by itself. It is a fact, so it may overdraw."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import ADOPTED, Order, Promise, Terms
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
from decision_engine.schema.events import OpenLine, OrderAdopted
from decision_engine.schema.values import ANY_AMOUNT


def adopt(rules: Rules[Any], txn: Transaction[Any], event: OrderAdopted) -> None:
    """It replaces whatever is known of the order, but for when it came and what was returned."""
    known = txn.order(event.order)
    if not (txn.supply.keeps or rules.builds_for):
        raise RefusalError(f"resource: {txn.resource} is not stock, so no order can be adopted")
    if known and known.blanket:
        raise RefusalError(f"order: {echo(event.order)} is a blanket order; adopt its call-offs")
    if known and known.hold:
        raise RefusalError(f"order: a quote holds {echo(event.order)}; cancel that first")
    terms = terms_as_given(rules, txn, event, event.quantity, known.terms if known else None)
    lines = ledger.merged((txn.calendar.day_of(each.date), each.quantity) for each in event.lines)
    arrived = min(txn.calendar.instant(event.ordered or event.time), txn.now)
    order = Order(
        event.order, arrived, terms, None, 0, lines, (), ledger.merged([(terms.due, event.shipped)])
    )
    if known and known.terms:
        order = order._replace(
            arrived=known.arrived,
            events=known.events,
            returned=min(known.returned, event.shipped),
            first_seq=known.first_seq or known.seq,
            listing=known.listing,
        )
    order = revised(txn, order)
    take_on(rules, txn, known, order._replace(resized=order.revised), terms)


def take_on(
    rules: Rules[Any], txn: Transaction[Any], known: Order | None, order: Order, terms: Terms
) -> None:
    """Book the order's open lines, and answer with them."""
    promise, bookings = as_the_erps(order, terms), order.open
    if rules.builds_for:
        promise = promise._replace(builds=rules.builds_for(txn.view(), terms, order.open))
        bookings = ()
    order = order._replace(promise=promise, seq=txn.ledger.seq + 1, bookings=bookings)
    freed = known.bookings if known else ()
    booking.record(txn, known, order, ledger.minus(freed, bookings))
    say_decided(txn, order, terms, promise)
    rules.on_order(txn, known, txn.changed[order.name])
    if bookings or freed:
        txn.note_drift(ledger.largest_gap(freed, bookings))
        shortages.check(txn)


def as_the_erps(order: Order, terms: Terms) -> Promise:
    whole = ledger.merged(order.shipped + order.open)
    code = as_promised(terms, whole) if ledger.total(whole) == terms.quantity else "no_supply"
    return Promise(whole, ADOPTED, None, f"{confirmation(whole, terms.quantity)}.", {}, code=code)


def terms_as_given(
    rules: Rules[Any],
    txn: Transaction[Any],
    given: OrderAdopted | OpenLine,
    quantity: Decimal,
    old: Terms | None,
) -> Terms:
    """Terms that an order would be refused for are left out. With no price it earns nothing."""
    view, step = txn.view(), txn.settings.step
    if quantity % step or (given.multiple and given.multiple % step):
        txn.warnings.append(f"order {given.order} is no multiple of the step of {txn.resource}")
        view = view._replace(settings=view.settings.model_copy(update={"step": ANY_AMOUNT}))
    try:
        return read_terms(rules, view, given, quantity, old)
    except RefusalError as error:
        if given.customer_class or given.unit_price is not None or isinstance(given, OrderAdopted):
            txn.warnings.append(
                f"adopted order {given.order} with what could be used, since {error}"
            )
    price = given.unit_price if given.unit_price is not None else view.settings.unit_cost
    known = given.customer_class if find_class(view, given.customer_class) else None
    plain = {"unit_price": price, "customer_class": known, "latest": None}
    return read_terms(rules, view, given.model_copy(update=plain), quantity, old)
