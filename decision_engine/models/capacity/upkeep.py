"""Keeping the book and the bookings in step with orders, supply and the passing of days."""

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.capacity import rebooking
from decision_engine.models.capacity.model_state import Service, aged, with_booked, with_service
from decision_engine.models.capacity.settings import CapacityClass, CapacitySettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO

_LESSONS = (8, 64)  # after so many orders, what they tell of lead times is worth a new plan


def on_order(txn: Transaction[CapacitySettings], before: Order | None, after: Order) -> None:
    if before is None or before.shipped == after.shipped:
        _count_service(txn, before, -1)
        _count_service(txn, after, 1)
    more = ledger.minus(after.bookings, before.bookings if before else ())
    txn.model_state = with_booked(txn.model_state, more, txn.period_start)
    if before is None:
        _count_lesson(txn, after)
    elif before.shipped != after.shipped:
        rebooking.charge_early_shipment(txn, ledger.negated(more))
    elif not txn.is_reviewing and (txn.at_risk or _opens_a_full_day(txn, more)):
        _rearrange(txn)


def on_new_day(txn: Transaction[CapacitySettings], last_day: Day) -> None:
    txn.model_state = aged(txn.model_state, txn.today - last_day, txn.settings.service_days)
    rebooking.fill_idle_days(txn)
    first_day, booked = txn.period_start, txn.model_state.get("booked", {})
    ahead = {day: quantity for day, quantity in booked.items() if int(day) >= first_day}
    txn.model_state = {**txn.model_state, "booked": ahead}


def on_supply(txn: Transaction[CapacitySettings], _before: Lines | None) -> None:
    if txn.model_state.get("booked"):
        _rearrange(txn)


def _rearrange(txn: Transaction[CapacitySettings]) -> None:
    orders, free = txn.open_orders(), dict(txn.ledger.uncommitted)
    if any(free.get(int(day), ZERO) < 0 for day in txn.model_state["booked"]):
        rebooking.share_shortage(txn, orders)
    else:
        rebooking.put_off(txn, orders)


def _opens_a_full_day(txn: Transaction[CapacitySettings], more: Lines) -> bool:
    """Work is only ever booked early because later days were full."""
    free = dict(txn.ledger.uncommitted)
    return any(0 < free.get(day, ZERO) <= -quantity for day, quantity in more)


def _count_service(txn: Transaction[CapacitySettings], order: Order | None, sign: int) -> None:
    if not order or not order.terms:
        return
    name = order.terms.customer_class
    if name is not None and find_class(txn, name) is not None:
        asked, accepted = order.terms.quantity - order.cancelled, order.open + order.shipped
        more = Service(sign * float(asked), sign * float(ledger.total(accepted)))
        txn.model_state = with_service(txn.model_state, name, more)


def _count_lesson(txn: Transaction[CapacitySettings], order: Order) -> None:
    seen = txn.model_state.get("lessons", 0) + 1
    if seen > _LESSONS[-1] or order.terms is None or txn.settings.policy != "dp":
        return
    customer_class: CapacityClass | None = find_class(txn, order.terms.customer_class)
    if customer_class and customer_class.lead_time is None:
        txn.model_state = {**txn.model_state, "lessons": seen}
        if seen in _LESSONS:
            txn.request_plan()
