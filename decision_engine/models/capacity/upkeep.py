"""Keeping the book and the bookings in step with orders, supply and the passing of days."""

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.capacity import rebooking
from decision_engine.models.capacity.book import Service, aged, with_booked, with_service
from decision_engine.models.capacity.settings import CapacityClass, CapacitySettings
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ZERO

_LESSONS = (8, 64)  # after so many orders, what they tell of lead times is worth a new plan


def on_order(turn: Turn[CapacitySettings], before: Order | None, after: Order) -> None:
    if before is None or before.shipped == after.shipped:
        _count_service(turn, before, -1)
        _count_service(turn, after, 1)
    more = ledger.minus(after.bookings, before.bookings if before else ())
    turn.book = with_booked(turn.book, more, turn.period_start)
    if before is None:
        _count_lesson(turn, after)
    elif before.shipped != after.shipped:
        rebooking.charge_early_shipment(turn, ledger.negated(more))
    elif not turn.is_reviewing and (turn.at_risk or _opens_a_full_day(turn, more)):
        _rearrange(turn)


def on_new_day(turn: Turn[CapacitySettings], last_day: Day) -> None:
    turn.book = aged(turn.book, turn.today - last_day, turn.settings.service_days)
    rebooking.fill_idle_days(turn)
    first_day, booked = turn.period_start, turn.book.get("booked", {})
    ahead = {day: quantity for day, quantity in booked.items() if int(day) >= first_day}
    turn.book = {**turn.book, "booked": ahead}


def on_supply(turn: Turn[CapacitySettings], _before: Lines | None) -> None:
    if turn.book.get("booked"):
        _rearrange(turn)


def _rearrange(turn: Turn[CapacitySettings]) -> None:
    orders, free = turn.open_orders(), dict(turn.ledger.uncommitted)
    if any(free.get(int(day), ZERO) < 0 for day in turn.book["booked"]):
        rebooking.share_shortage(turn, orders)
    else:
        rebooking.put_off(turn, orders)


def _opens_a_full_day(turn: Turn[CapacitySettings], more: Lines) -> bool:
    """Work is only ever booked early because later days were full."""
    free = dict(turn.ledger.uncommitted)
    return any(0 < free.get(day, ZERO) <= -quantity for day, quantity in more)


def _count_service(turn: Turn[CapacitySettings], order: Order | None, sign: int) -> None:
    if not order or not order.terms:
        return
    name = order.terms.customer_class
    if name is not None and find_class(turn, name) is not None:
        asked, accepted = order.terms.quantity - order.cancelled, order.open + order.shipped
        more = Service(sign * float(asked), sign * float(ledger.total(accepted)))
        turn.book = with_service(turn.book, name, more)


def _count_lesson(turn: Turn[CapacitySettings], order: Order) -> None:
    seen = turn.book.get("lessons", 0) + 1
    if seen > _LESSONS[-1] or order.terms is None or turn.settings.policy != "dp":
        return
    customer_class: CapacityClass | None = find_class(turn, order.terms.customer_class)
    if customer_class and customer_class.lead_time is None:
        turn.book = {**turn.book, "lessons": seen}
        if seen in _LESSONS:
            turn.request_plan()
