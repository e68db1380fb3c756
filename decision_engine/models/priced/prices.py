"""Today's price for a delivery date.

A price is set from the capacity with which its period began, so no order raises it for the next
one. ``transaction.book`` keeps what that takes, for each date that needs it.
"""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.state import ModelState
from decision_engine.lifecycle.days_off import periods_between
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.priced.settings import PricedSettings
from decision_engine.models.priced.shapes import Pricing
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import PRICE_TICK, ZERO, tidy

_LEAST_DIGITS = 6
_PRICE_RANGE = (1e-30, 1e14)  # an order can name any price in it


def posted(
    settings: PricedSettings, plan: Pricing, stage: int, capacity: float, last: Decimal | None
) -> Decimal:
    """The plan's price, rounded, within a step of the ``last`` period's and above the floor."""
    best = min(max(plan.price(stage, capacity), _PRICE_RANGE[0]), _PRICE_RANGE[1])
    price = _rounded(Decimal(repr(best)), ROUND_FLOOR)
    if last is not None and (step := _largest_step(settings, plan)) is not None:
        lowest = _rounded(last * max(1 - step, ZERO), ROUND_CEILING)
        price = min(max(price, lowest), _rounded(last * (1 + step), ROUND_FLOOR))
    return max(price, settings.min_price)


def _largest_step(settings: PricedSettings, plan: Pricing) -> Decimal | None:
    step = 0 if plan.holds_price else settings.max_price_step
    return None if step is None else Decimal(str(step))


def _rounded(price: Decimal, direction: str) -> Decimal:
    tick = min(PRICE_TICK, Decimal(1).scaleb(price.adjusted() + 1 - _LEAST_DIGITS))
    return tidy((price / tick).to_integral_value(direction) * tick)


def stage_of(view: View[Any] | Transaction[Any], plan: Pricing, day: Day, period: int) -> int:
    """The selling period in which a delivery date stands. Days off are none."""
    calendar = view.calendar
    return plan.stage_at(periods_between(calendar, view.workdays, period, calendar.period_of(day)))


def price_on(view: View[PricedSettings], day: Day, free: Decimal) -> Decimal:
    """With no plan, it is the price that covers a unit's costs."""
    settings = view.settings
    if view.plan is None:
        return max(settings.min_price, settings.unit_cost + settings.capacity_cost, PRICE_TICK)
    plan: Pricing = view.plan.parameters
    stage = stage_of(view, plan, day, view.period)
    capacity, last = opening_of(view.model_state, day, max(free, settings.step))
    return posted(settings, plan, stage, float(capacity), last)


def opening_of(model_state: ModelState, day: Day, free: Decimal) -> tuple[Decimal, Decimal | None]:
    """A date's capacity before this period's sales, and its last period's price if that binds."""
    opening, last = (model_state.get(what, {}).get(str(day)) for what in ("opening", "last_price"))
    return max(Decimal(opening or free), free), Decimal(last) if last else None


def note_sales(txn: Transaction[PricedSettings], sales: Lines) -> None:
    """Count this period's sales and returns. A return can lower the price, but never raise it."""
    free = dict(txn.ledger.uncommitted)
    sold = {int(day): Decimal(each) for day, each in txn.model_state.get("sold", {}).items()}
    sold_now = [line for line in ledger.merged((*sold.items(), *sales)) if line[1] > 0]
    txn.model_state = txn.model_state | {
        "sold": _written(dict(sold_now)),
        "opening": _written({day: free.get(day, ZERO) + quantity for day, quantity in sold_now}),
    }


def close_periods(txn: Transaction[PricedSettings], last_day: Day) -> None:
    """Forget the period's sales. Where steps are limited, remember each date's closing price."""
    first = txn.calendar.period_of(last_day)
    if first == txn.period:
        return
    prices: dict[Day, Decimal | None] = {}
    if txn.plan and _largest_step(txn.settings, txn.plan.parameters) is not None:
        for day, free in txn.settled(txn.ledger.uncommitted):
            prices[day] = _closing_price(txn, txn.plan.parameters, day, free, first)
    txn.model_state = {"last_price": _written(prices)}


def _closing_price(
    txn: Transaction[PricedSettings], plan: Pricing, day: Day, free: Decimal, first: int
) -> Decimal | None:
    """Follow the price through each period from ``first`` that has ended. None before selling."""
    calendar = txn.calendar
    opens = calendar.period_of(day) + 1 - plan.stages
    if calendar.period == "day":
        opens = calendar.period_of(txn.workdays.before(day, plan.stages - 1))
    opening, price = opening_of(txn.model_state, day, free)
    for period in range(max(first, opens), txn.period):
        is_off = not periods_between(calendar, txn.workdays, period, period + 1)
        if (capacity := opening if period == first else free) > 0 and not is_off:
            stage = stage_of(txn, plan, day, period)
            price = posted(txn.settings, plan, stage, float(capacity), price)
    return price


def _written(by_day: dict[Day, Any]) -> dict[str, str]:
    return {str(day): str(each) for day, each in by_day.items() if each is not None}
