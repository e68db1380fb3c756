"""Holding a forecast against the orders that came."""

from math import expm1, sqrt
from statistics import fmean

from decision_engine.ledger.weeks import monday_of
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from planners.laws import distribution
from planners.problem import Problem
from planners.stock.forecast import Forecast, orders_on

_SHORTEST_SILENCE = 14  # days; anything less may be a holiday
_LIFE_DAYS = 730  # how long an item is thought to sell, before anything is known of it
_STOPPED_ODDS = 4
_DAYS_CHECKED = 56
_DEVIATIONS = 3


def silent_since(problem: Problem[StockSettings], forecast: Forecast) -> Day | None:
    """The first day without orders, if the item has more likely ended than paused by chance."""
    last_order = max((week.last_order for week in problem.weeks), default=0)
    first = (last_order or _watched_since(problem)) + 1
    if problem.today - first < _SHORTEST_SILENCE:
        return None

    def rate_on(day: Day) -> float:
        return sum(orders_on(each, day, problem) for each in forecast(day).values())

    scale = 1.0
    if forecast.is_learned and forecast.orders:
        # A learned rate has sunk with the silence. Days count, as orders come in bursts.
        days = {problem.calendar.day_at(order.arrived) for order in forecast.orders}
        span = range(min(days), first)
        usual = fmean(map(rate_on, span[:: 1 + 7 * (len(span) // 100)])) if span else 0.0
        scale = len(days) / len(span) / usual if usual else 1.0
    odds = missed = 0.0
    for day in reversed(range(max(first, problem.today - _LIFE_DAYS), problem.today)):
        missed -= expm1(-scale * rate_on(day))  # the chance of any order that day
        odds += expm1(missed) / _LIFE_DAYS  # that it ended on this day
        if odds > _STOPPED_ODDS:
            return first
    return None


def share_that_came(problem: Problem[StockSettings]) -> float:
    """The most of a given forecast that recent orders leave plausible: 1, unless it is far off."""
    received = (each.received for each in problem.state.forecasts if each.first < problem.today)
    first = max(_watched_since(problem) + 1, problem.today - _DAYS_CHECKED, *received)
    first = monday_of(first + 6)  # the record is by whole weeks
    mean = variance = 0.0
    for day in range(first, problem.today) if problem.today - first >= _SHORTEST_SILENCE else ():
        for each in problem.classes_on(day).values():
            if each.size and (rate := orders_on(each, day, problem)):
                size = distribution(each.size, float(problem.settings.step))
                mean, variance = mean + rate * size.mean, variance + rate * size.second_moment
    if not mean:
        return 1.0
    came = sum(week.units for week in problem.weeks if week.monday >= first)
    # The share at which what came lies so many standard deviations below the mean.
    reach = _DEVIATIONS * sqrt(variance) / 2
    return min((reach + sqrt(reach**2 + mean * came)) ** 2 / mean**2, 1.0)


def _watched_since(problem: Problem[StockSettings]) -> Day:
    """The record says nothing of the time before its first week."""
    if not problem.weeks:
        return problem.today
    first = problem.weeks[0]
    return max(first.last_order, first.supply.day if first.supply else first.monday)
