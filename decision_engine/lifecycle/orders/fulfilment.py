"""Cancellations, shipments and returns. None gives back more than was taken."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.lifecycle.orders.terms import check_step
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import OrderCancelled, OrderReturned, OrderShipped
from decision_engine.schema.values import ZERO

_MOST_OUTFLOWS = 50
_EVERYTHING = Decimal(10**15)  # more than any order may ask for


def decided_order(txn: Transaction[Any], name: str) -> tuple[Order, Terms, Promise]:
    order = txn.order(name)
    if order is None or order.terms is None or order.promise is None:
        raise RefusalError(
            f"order: {echo(name)} is not an order of {txn.resource}; send order.arrived first"
        )
    return order, order.terms, order.promise


def without_last(order: Order, quantity: Decimal) -> tuple[Order, Lines]:
    """The order less its last ``quantity`` open units, and the bookings that this frees."""
    remaining = ledger.total(order.open) - quantity
    still_open, _ = ledger.split_at(order.open, remaining)
    still_booked, freed = ledger.split_at(order.bookings, remaining)
    return order._replace(open=still_open, bookings=still_booked), freed


def _without_delivery(order: Order, day: Day, quantity: Decimal) -> tuple[Order, Lines]:
    """As ``without_last``, but that day's delivery goes first. For stock, which books its lines."""
    gone = ledger.shared(order.open, ((day, quantity),))
    left = ledger.minus(order.open, gone)
    rest, freed = without_last(
        order._replace(open=left, bookings=left), quantity - ledger.total(gone)
    )
    return rest, ledger.merged(gone + freed)


def revised(txn: Transaction[Any], order: Order, **fields: Any) -> Order:
    """The order as this event revised it. A time in the future must not shut out true ones."""
    return order._replace(revised=min(max(order.revised, txn.time), txn.now), **fields)


def cancel(rules: Rules[Any], txn: Transaction[Any], event: OrderCancelled) -> None:
    if event.quantity:
        check_step(txn.view(), event.quantity)
    asked = event.quantity or _EVERYTHING
    order = txn.order(event.order)
    day = event.promised_for and txn.calendar.day_of(event.promised_for)
    if day:
        asked = _on_that_day(txn, event, day)
    if order is None or order.terms is None:
        early = order or Order(event.order, txn.now, None, None, txn.ledger.seq, (), ())
        txn.keep(revised(txn, early, cancelled=min(early.cancelled + asked, _EVERYTHING)))
        reason = "The order is not known. If it still arrives, this cancellation applies to it."
        _say_released(txn, early, txn.ledger.record(), ZERO, reason)
        return

    if txn.time < order.resized <= txn.now:
        reason = "The quantity was set again after this cancellation, so nothing is given back."
        _say_released(txn, txn.keep(order), txn.ledger.record(), ZERO, reason)
        return

    unconfirmed = ZERO if day else min(asked, order.unconfirmed())
    quantity = min(asked - unconfirmed, ledger.total(order.open))
    rest, freed = _without_delivery(order, day, quantity) if day else without_last(order, quantity)
    released = quantity
    if txn.supply.perishes:
        released = ledger.total(txn.settled(freed))
    rest = revised(txn, rest, cancelled=order.cancelled + unconfirmed + quantity)
    seq = booking.release(txn, order, rest, freed)
    txn.note_drift(released)
    if unconfirmed and not quantity:
        reason = f"{unconfirmed:f} cancelled that were never confirmed, so nothing is given back."
    elif not quantity:
        reason = "Nothing of this order was open, so nothing is given back."
    elif released < quantity:
        reason = f"{quantity:f} cancelled; the capacity for {quantity - released:f} has passed."
    else:
        reason = f"{quantity:f} cancelled and given back."
    _say_released(txn, rest, seq, released, reason)
    if day:
        lines = ledger.merged(rest.shipped + rest.open)
        txn.answers[-1]["lines"] = deliveries(lines, (), order.terms.transit_days)
    rules.on_order(txn, order, txn.changed[order.name])
    shortages.check_if_at_risk(txn)


def _on_that_day(txn: Transaction[Any], event: OrderCancelled, day: Day) -> Decimal:
    """How much a cancellation with ``promised_for`` asks for: by default, that delivery."""
    if txn.settings.model != "stock":
        raise RefusalError(f"promised_for: {txn.resource} is not stock; leave it out")
    return event.quantity or dict(decided_order(txn, event.order)[0].open).get(day, ZERO)


def _say_released(
    txn: Transaction[Any], order: Order, seq: int, quantity: Decimal, reason: str
) -> None:
    still_open = ledger.total(order.open)
    fields = {**order.names(), "seq": seq, "quantity": quantity, "open": still_open}
    txn.say("order.released", {**fields, "reason": reason})


def ship(rules: Rules[Any], txn: Transaction[Any], event: OrderShipped) -> None:
    quantity, known = event.quantity, txn.order(event.order)
    if quantity and quantity % txn.settings.step:
        txn.warnings.append(f"{quantity:f} shipped is no multiple of the step of {txn.resource}")
    if (known and known.terms) or not (quantity and txn.supply.is_limited):
        record_shipment(rules, txn, decided_order(txn, event.order)[0], quantity)
        return
    changes = txn.supply.shipment(txn.ledger.uncommitted, (), quantity, txn.today, txn.today)
    fields = {"seq": booking.record_loss(txn, changes), "quantity": ZERO, "open": ZERO}
    txn.say("shipment.recorded", {"order": event.order, **fields, "excess": quantity})
    txn.warnings.append(f"{quantity:f} shipped on order {event.order}, which is not known")
    txn.note_drift(quantity)
    txn.ledger.take_off_shelf(quantity, None)
    _note_outflow(txn, quantity)
    shortages.check(txn)


def record_shipment(
    rules: Rules[Any], txn: Transaction[Any], order: Order, stated: Decimal | None
) -> int:
    """Returns its seq."""
    was_open = ledger.total(order.open)
    quantity = min(stated or was_open, was_open)
    gone, still_open = ledger.split_at(order.open, quantity)
    used, still_booked = ledger.split_at(order.bookings, quantity)

    excess = (stated or quantity) - quantity
    last_day = max((txn.today, *(day for day, _ in order.open + order.shipped)))
    changes = txn.supply.shipment(txn.ledger.uncommitted, used, excess, txn.today, last_day)
    rest = order._replace(
        open=still_open,
        bookings=still_booked,
        shipped=ledger.merged(order.shipped + gone),
        excess=order.excess + excess,
    )
    seq = booking.record(txn, order, rest, changes)
    txn.ledger.take_off_shelf(quantity + excess, order.life)
    _note_outflow(txn, quantity + excess)
    if excess:
        if not order.peg:
            txn.warnings.append(f"{excess:f} more shipped than was open on order {order.name}")
        txn.note_drift(excess)
    fields = {"seq": seq, "quantity": quantity, "open": was_open - quantity, "excess": excess}
    txn.tell(order, "shipment.recorded", fields)
    rules.on_order(txn, order, txn.changed[order.name])
    if changes or order.short or txn.ledger.shelf:
        shortages.check(txn)
    return seq


def _note_outflow(txn: Transaction[Any], quantity: Decimal) -> None:
    """A count that was taken before this shipment may still come, and holds its units."""
    if txn.statement:
        (_, oldest), *later = shipped = (*txn.statement.shipped, (min(txn.time, txn.now), quantity))
        if len(shipped) > _MOST_OUTFLOWS:
            shipped = ((later[0][0], later[0][1] + oldest), *later[1:])
        txn.statement = txn.statement._replace(shipped=shipped)


def take_back(_rules: Rules[Any], txn: Transaction[Any], event: OrderReturned) -> None:
    """A return reopens nothing. Only stock can be sold again: capacity that was used is gone."""
    if event.quantity:
        check_step(txn.view(), event.quantity)
    order, _, _ = decided_order(txn, event.order)
    away = ledger.total(order.shipped) + order.excess - order.returned
    quantity = min(event.quantity or away, away)
    excess = (event.quantity or quantity) - quantity
    if excess:
        txn.warnings.append(f"{excess:f} more returned than was shipped on order {order.name}")
    restocked = quantity if txn.supply.keeps and event.restock is not False else ZERO
    back = order._replace(returned=order.returned + quantity)
    seq = booking.record(txn, order, back, ledger.merged([(txn.today, restocked)]))
    txn.note_drift(restocked)
    fields = {**order.names(), "seq": seq, "quantity": quantity, "restocked": restocked}
    txn.say("return.recorded", {**fields, "excess": excess})
    shortages.check_if_at_risk(txn)
