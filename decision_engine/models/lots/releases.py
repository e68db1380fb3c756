"""Closing a period: releasing a lot for the next one, or waiting."""

from decimal import Decimal
from functools import partial
from typing import Literal

from decision_engine import ledger
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.days_off import periods_between, periods_later
from decision_engine.lifecycle.orders.policies import NO_PLAN, InForce
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.lots.model_state import OrderBook, waiting_of
from decision_engine.models.lots.settings import LOT_FOR_LOT, LotsSettings
from decision_engine.models.lots.shapes import LotForLot, LotRule
from decision_engine.schema.answers import Envelope
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO

_DAYS_UNTIL_TAKEN_AS_SHIPPED = 30


class LotReleased(Envelope):
    """Make ``quantity`` for these ``orders`` in the period that starts on ``date``."""

    type: Literal["lot.released"]
    date: str
    quantity: Decimal
    orders: list[str]
    policy: str
    plan: int | None
    reason: str


def rule_in_force(view: View[LotsSettings]) -> InForce:
    """The policy and the plan that answers name."""
    if view.plan is None:
        return InForce(LOT_FOR_LOT, None, fallback=NO_PLAN)
    return InForce(view.plan.parameters.shape, view.plan.version)


def close_periods(txn: Transaction[LotsSettings], last_day: Day) -> None:
    for period in range(txn.calendar.period_of(last_day) + 1, txn.period + 1):
        model_state = OrderBook.read(txn.model_state)
        if not model_state.waiting:
            return
        start = txn.workdays.on_or_after(txn.calendar.first_day(period))
        is_worked = txn.calendar.period_of(start) == period
        if is_worked and (periods := _periods_to_make(txn, model_state, period)):
            _release(txn, period, periods)


def _periods_to_make(txn: Transaction[LotsSettings], model_state: OrderBook, period: int) -> int:
    period_of = txn.calendar.period_of
    between = partial(periods_between, txn.calendar, txn.workdays)
    if txn.plan is None or isinstance(txn.plan.parameters, LotForLot):
        return int(period_of(model_state.waiting[0][0]) <= period)
    rule: LotRule = txn.plan.parameters
    quantities = [ZERO] * rule.costs.horizon
    for day, quantity in model_state.waiting:
        if (ahead := max(between(period, period_of(day)), 0)) < len(quantities):
            quantities[ahead] += quantity
    # A remainder counts as a unit, or a small order could wait unseen.
    units = [max(round(float(each) / rule.costs.unit, 0), float(each > 0)) for each in quantities]
    is_overdue = (
        between(period_of(model_state.waiting[0][0]), period) >= txn.settings.max_late_periods
    )
    # The last chance for a deadline on a day off is the workday before it.
    deadline = model_state.deadlines and txn.workdays.on_or_before(model_state.deadlines[0][0])
    if is_overdue or (deadline and period_of(deadline) <= period):
        return int(rule.weigh(units)[0])
    return int(rule.act(units, between(0, period)))


def _release(txn: Transaction[LotsSettings], period: int, periods: int) -> None:
    calendar, first = txn.calendar, txn.calendar.first_day(period)
    start = txn.workdays.on_or_after(first)
    end = periods_later(calendar, txn.workdays, first, periods)
    names, quantity, orders = [], ZERO, []
    for order in txn.open_orders():
        share = ledger.total(line for line in waiting_of(order) if line[0] < end)
        if share:
            names.append(order.name)
            quantity += share
            made = ledger.merged((*order.bookings, (start, share)))
            orders.append(txn.keep(order._replace(bookings=made)))
        elif _has_surely_left(order, start):
            # Otherwise an ERP that reports no shipments would make each release read more.
            shipped = ledger.merged(order.shipped + order.open)
            txn.keep(order._replace(open=(), bookings=(), shipped=shipped))
        else:
            orders.append(order)
    txn.model_state = OrderBook.of(orders, start).written()
    if names:
        rule = rule_in_force(txn.view())
        reason = f"Make {quantity:f}: all that is promised up to {iso(end - 1)}."
        lot = {"date": iso(start), "quantity": quantity, "orders": names}
        why = {"policy": rule.name, "plan": rule.plan, "reason": reason}
        txn.say("lot.released", lot | why)


def _has_surely_left(order: Order, today: Day) -> bool:
    last_day = max(day for day, _ in order.open + order.bookings)
    return not waiting_of(order) and today - last_day > _DAYS_UNTIL_TAKEN_AS_SHIPPED
