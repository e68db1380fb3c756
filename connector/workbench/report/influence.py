"""The gain over time, and what each day's orders did to the gain of the whole run."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO
from planners.run import Decided, Run, profit_of
from planners.stock.profit import late_cost_of

_WEEK = 7


def gains_by(days: Sequence[Day], run: Run[Any], baseline: Run[Any]) -> list[Decimal]:
    """The gain had the run ended on each day, so that each model is scored by its own costs."""
    return [_profit_by(day, run) - _profit_by(day, baseline) for day in days]


def _profit_by(day: Day, run: Run[Any]) -> Decimal:
    if day < run.first_day:
        return ZERO
    today = iso(day)
    orders = [order for order in run.orders if order.day <= day]
    notices = [notice for notice in run.notices if notice["time"][: len(today)] <= today]
    return profit_of(replace(run, last_day=day, orders=orders, notices=notices))


class Rivals(NamedTuple):
    """Three runs of one resource, on the same orders."""

    ours: Run[Any]
    theirs: Run[Any]
    from_stock: Run[Any]  # plain first come, whose refusals show how short the supply was


def influence_by_day(days: range, rivals: Rivals, *, supply_follows: bool) -> Sequence[float]:
    """``supply_follows`` says that the receipts were made up from the orders."""
    if (
        isinstance(rivals.ours.settings, StockSettings)
        and not any(run.drawn for run in rivals)
        and rivals.ours.orders
        and len({len(r.orders) for r in rivals}) == 1
    ):
        influence = _of_stock(days, rivals, supply_follows)
    else:  # little is carried from week to week, so a week's influence is its own gain
        gains = gains_by([days[0] - 1, *days[_WEEK - 1 :: _WEEK]], rivals.ours, rivals.theirs)
        weekly = np.diff(np.array(gains, float))
        influence = np.resize(np.repeat(weekly / _WEEK, _WEEK), len(days))
    return array("f", influence.tolist())


def _of_stock(days: range, rivals: Rivals, supply_follows: bool) -> NDArray[np.float64]:
    """A unit that is kept is sold later, so an order's own gain is far from all that it does.

    While supply is short, a unit kept is worth the margin of those that the policy turns down.
    And each unit asked for deepens the shortage, from which the whole gain comes.
    """
    ours, theirs, _ = rivals
    places = np.array([order.day - days[0] for order in ours.orders], int)

    def by_day(figures: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(places, figures, len(days)).astype(float)

    terms = [order.terms for order in ours.orders]
    asked = np.array([each.quantity for each in terms], float)
    margins = np.array([each.unit_price - ours.settings.unit_cost for each in terms], float)
    we_sold, they_sold, on_hand = (
        np.array([order.confirmed for order in run.orders], float) for run in rivals
    )
    gains = by_day((we_sold - they_sold) * margins - _lateness(ours) + _lateness(theirs))
    we_refused, short = (asked - we_sold) * (margins > 0), (asked - on_hand) * (margins > 0)
    if not short.any():
        return gains
    kept_is_worth = np.average(margins, weights=we_refused) if we_refused.any() else 0
    later = by_day((they_sold - we_sold) * kept_is_worth)
    if not ours.is_reordered:
        # With one more order of the usual size, so that a tiny shortage gives no huge rate.
        rate = float(profit_of(ours) - profit_of(theirs)) / (
            short.sum() + np.average(asked, weights=asked)
        )
        brought = asked * they_sold.sum() / asked.sum() if supply_follows else 0
        start = max(ours.first_day - days[0], 0)
        deepened = by_day(they_sold - brought)[start:]
        later[start:] += rate * (deepened - deepened.mean())  # the usual demand is no luck
    later[places[short > 0].max() + 1 :] = 0
    return gains + later


def _lateness(run: Run[StockSettings]) -> NDArray[np.float64]:
    period_of = run.calendar.period_of

    def cost(order: Decided) -> Decimal:
        due, lines = order.terms.due, order.promise.lines
        late = sum(units * (period_of(day) - period_of(due)) for day, units in lines if day > due)
        return late * late_cost_of(run.settings, order.terms) if late else ZERO

    return np.array([cost(order) for order in run.orders], float)
