"""Cancellations and shipments. Neither can touch more than is still open."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.terms import check_step
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import OrderCancelled, OrderShipped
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


def cancel(rules: Rules[Any], turn: Turn[Any], event: OrderCancelled) -> None:
    if event.quantity:
        check_step(turn.view(), event.quantity)
    asked = event.quantity or _EVERYTHING
    order = turn.order(event.order)
    if order is None or order.terms is None:
        early = order or Order(event.order, turn.now, None, None, turn.ledger.seq, (), ())
        turn.keep(early._replace(cancelled=min(early.cancelled + asked, _EVERYTHING)))
        reason = "The order is not known. If it still arrives, this cancellation applies to it."
        _say_released(turn, early, turn.ledger.move(()), ZERO, reason)
        return

    quantity = min(asked, ledger.total(order.open))
    rest, freed = without_last(order, quantity)
    released = quantity
    if turn.supply is Supply.PERISHES:
        released = ledger.total(turn.settled(freed))
    seq = turn.ledger.move(freed)
    turn.note_drift(released)
    if not quantity:
        reason = "Nothing of this order was open, so nothing is given back."
    elif released < quantity:
        reason = f"{quantity:f} cancelled; the capacity for {quantity - released:f} has passed."
    else:
        reason = f"{quantity:f} cancelled and given back."
    _say_released(turn, rest, seq, released, reason)
    rules.on_order(turn, order, turn.keep(rest._replace(cancelled=order.cancelled + quantity)))
    risk.review_if_open(turn)


def _say_released(turn: Turn[Any], order: Order, seq: int, quantity: Decimal, reason: str) -> None:
    still_open = ledger.total(order.open)
    fields = {**order.names(), "seq": seq, "quantity": quantity, "open": still_open}
    turn.say("order.released", {**fields, "reason": reason})


def ship(rules: Rules[Any], turn: Turn[Any], event: OrderShipped) -> None:
    if event.quantity:
        check_step(turn.view(), event.quantity)
    order, _, _ = decided_order(turn, event.order)
    was_open = ledger.total(order.open)
    quantity = min(event.quantity or was_open, was_open)
    gone, still_open = ledger.split_at(order.open, quantity)
    used, still_booked = ledger.split_at(order.bookings, quantity)

    # Goods that leave ahead of their date come out of today's stock, not a later receipt.
    changes: Lines = ()
    if turn.supply is Supply.KEEPS:
        changes = ledger.merged((*used, (turn.today, -quantity)), turn.today)
    seq = turn.ledger.move(changes, is_fact=True)

    excess = (event.quantity or quantity) - quantity
    if excess:
        turn.warnings.append(f"{excess:f} more shipped than was open on order {order.name}")
    fields = {**order.names(), "seq": seq, "quantity": quantity, "open": was_open - quantity}
    turn.say("shipment.recorded", {**fields, "excess": excess})
    shipped = ledger.merged(order.shipped + gone)
    rules.on_order(
        turn,
        order,
        turn.keep(order._replace(open=still_open, bookings=still_booked, shipped=shipped)),
    )
    if changes or order.short:
        risk.review(turn)
