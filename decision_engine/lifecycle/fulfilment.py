"""Cancellations, shipments and returns. None gives back more than was taken."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.deciding import deliveries
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.terms import check_step
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import OrderCancelled, OrderReturned, OrderShipped
from decision_engine.vocabulary.values import ZERO

_EVERYTHING = Decimal(10**15)  # more than any order may ask for


def decided_order(turn: Turn[Any], name: str) -> tuple[Order, Terms, Promise]:
    order = turn.order(name)
    if order is None or order.terms is None or order.promise is None:
        raise RefusalError(
            f"order: {echo(name)} is not an order of {turn.resource}; send order.arrived first"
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


def revised(turn: Turn[Any], order: Order, **fields: Any) -> Order:
    """The order as this event revised it. A time in the future must not shut out true ones."""
    return order._replace(revised=max(order.revised, min(turn.time, turn.now)), **fields)


def cancel(rules: Rules[Any], turn: Turn[Any], event: OrderCancelled) -> None:
    if event.quantity:
        check_step(turn.view(), event.quantity)
    asked = event.quantity or _EVERYTHING
    order = turn.order(event.order)
    day = event.promised_for and turn.calendar.day_of(event.promised_for)
    if day:
        asked = _on_that_day(turn, event, day)
    if order is None or order.terms is None:
        early = order or Order(event.order, turn.now, None, None, turn.ledger.seq, (), ())
        turn.keep(revised(turn, early, cancelled=min(early.cancelled + asked, _EVERYTHING)))
        reason = "The order is not known. If it still arrives, this cancellation applies to it."
        _say_released(turn, early, turn.ledger.move(()), ZERO, reason)
        return

    if turn.time < order.resized:
        reason = "The quantity was set again after this cancellation, so nothing is given back."
        _say_released(turn, turn.keep(order), turn.ledger.move(()), ZERO, reason)
        return

    unconfirmed = ZERO if day else min(asked, order.unconfirmed())
    quantity = min(asked - unconfirmed, ledger.total(order.open))
    rest, freed = _without_delivery(order, day, quantity) if day else without_last(order, quantity)
    released = quantity
    if turn.supply is Supply.PERISHES:
        released = ledger.total(turn.settled(freed))
    if turn.recovery and order.seq < turn.recovery.seq:
        freed = ()  # the store may have lost its shipments, so only the ERP's figure can tell
    seq = turn.ledger.move(freed, event=turn.event_id)
    turn.note_drift(released)
    if unconfirmed and not quantity:
        reason = f"{unconfirmed:f} cancelled that were never confirmed, so nothing is given back."
    elif not quantity:
        reason = "Nothing of this order was open, so nothing is given back."
    elif released < quantity:
        reason = f"{quantity:f} cancelled; the capacity for {quantity - released:f} has passed."
    else:
        reason = f"{quantity:f} cancelled and given back."
    _say_released(turn, rest, seq, released, reason)
    if day:
        turn.answers[-1]["lines"] = deliveries(ledger.merged(rest.shipped + rest.open))
    rest = revised(turn, rest, cancelled=order.cancelled + unconfirmed + quantity)
    rules.on_order(turn, order, turn.keep(rest))
    risk.review_if_open(turn)


def _on_that_day(turn: Turn[Any], event: OrderCancelled, day: Day) -> Decimal:
    """How much a cancellation with ``promised_for`` asks for: by default, that delivery."""
    if turn.settings.model != "stock":
        raise RefusalError(f"promised_for: {turn.resource} is not stock; leave it out")
    return event.quantity or dict(decided_order(turn, event.order)[0].open).get(day, ZERO)


def _say_released(turn: Turn[Any], order: Order, seq: int, quantity: Decimal, reason: str) -> None:
    still_open = ledger.total(order.open)
    fields = {**order.names(), "seq": seq, "quantity": quantity, "open": still_open}
    turn.say("order.released", {**fields, "reason": reason})


def ship(rules: Rules[Any], turn: Turn[Any], event: OrderShipped) -> None:
    if event.quantity:
        check_step(turn.view(), event.quantity)
    order, _, _ = decided_order(turn, event.order)
    record_shipment(rules, turn, order, event.quantity)


def record_shipment(
    rules: Rules[Any], turn: Turn[Any], order: Order, stated: Decimal | None
) -> int:
    """Returns its seq."""
    was_open = ledger.total(order.open)
    quantity = min(stated or was_open, was_open)
    gone, still_open = ledger.split_at(order.open, quantity)
    used, still_booked = ledger.split_at(order.bookings, quantity)

    excess = (stated or quantity) - quantity
    if turn.supply is Supply.KEEPS:
        # Goods that leave ahead of their date come out of today's stock, not a later receipt.
        changes = ledger.merged((*used, (turn.today, -quantity - excess)), turn.today)
    else:
        changes = ledger.negated(_made_from(turn, order, excess)) if excess else ()
    seq = turn.ledger.move(changes, is_fact=True, event=turn.event_id)

    if excess:
        if not order.part_of:
            turn.warnings.append(f"{excess:f} more shipped than was open on order {order.name}")
        turn.note_drift(excess)
    fields = {**order.names(), "seq": seq, "quantity": quantity, "open": was_open - quantity}
    turn.say("shipment.recorded", {**fields, "excess": excess})
    rest = order._replace(
        open=still_open,
        bookings=still_booked,
        shipped=ledger.merged(order.shipped + gone),
        excess=order.excess + excess,
    )
    rules.on_order(turn, order, turn.keep(rest))
    if changes or order.short:
        risk.review(turn)
    return seq


def _made_from(turn: Turn[Any], order: Order, excess: Decimal) -> Lines:
    """The first capacity that is free by the order's date. Any more was made on past days."""
    last_day = max((turn.today, *(day for day, _ in order.open + order.shipped)))
    free = tuple(line for line in ledger.through(turn.ledger.uncommitted, last_day) if line[1] > 0)
    return ledger.split_at(free, excess)[0]


def take_back(_rules: Rules[Any], turn: Turn[Any], event: OrderReturned) -> None:
    """A return reopens nothing. Only stock can be sold again: capacity that was used is gone."""
    if event.quantity:
        check_step(turn.view(), event.quantity)
    order, _, _ = decided_order(turn, event.order)
    away = ledger.total(order.shipped) + order.excess - order.returned
    quantity = min(event.quantity or away, away)
    excess = (event.quantity or quantity) - quantity
    if excess:
        turn.warnings.append(f"{excess:f} more returned than was shipped on order {order.name}")
    restocked = quantity if turn.supply is Supply.KEEPS and event.restock is not False else ZERO
    seq = turn.ledger.move(ledger.merged([(turn.today, restocked)]), event=turn.event_id)
    turn.note_drift(restocked)
    fields = {**order.names(), "seq": seq, "quantity": quantity, "restocked": restocked}
    turn.say("return.recorded", {**fields, "excess": excess})
    turn.keep(order._replace(returned=order.returned + quantity))
    risk.review_if_open(turn)
