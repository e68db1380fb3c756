from datetime import date

import numpy as np
import pytest

from decision_engine.ledger.weeks import Week
from planners.fitting.seasons import yearly_pattern
from planners.problem import Problem
from planners.stock.forecast import Forecast, orders_on
from tests.support.desk import START, Desk


def pattern(rate_in, weeks, seed=0):
    random = np.random.default_rng(seed)
    mondays = range(START.toordinal(), START.toordinal() + 7 * weeks, 7)
    record = [Week(day, random.poisson(rate_in(date.fromordinal(day + 3)))) for day in mondays]
    return yearly_pattern(record, mondays[-1] + 7)


def spring_peak(day):
    return 30 if day.month in (3, 4) else 10


def test_a_peak_that_came_twice_is_learned():
    true = np.array([spring_peak(date(2027, month, 1)) for month in range(1, 13)])
    assert pattern(spring_peak, 100) == pytest.approx(true / true.mean(), rel=0.25)


def test_a_peak_that_came_once_is_not():
    assert pattern(spring_peak, 54) is None
    assert pattern(lambda day: spring_peak(day) if day.year == 2027 else 10, 100) is None


@pytest.mark.parametrize("rate", [0.3, 3, 100])
def test_steady_or_growing_demand_has_no_season(rate):
    def growing(day):
        return rate * (1 + (day - START).days / 365)

    assert [pattern(lambda _day: rate, 104, seed) for seed in range(20)] == [None] * 20
    assert [pattern(growing, 104, seed) for seed in range(20)] == [None] * 20


def test_the_forecast_rises_ahead_of_a_peak_that_the_record_knows():
    desk = Desk()
    for desk.today in range(365 + 300):
        is_peak = START.fromordinal(START.toordinal() + desk.today).month in (3, 11)
        for _ in range(4 if is_peak else 1):
            desk.order(5)
    plant, history = desk.plant, desk.records.recent_orders
    settings = plant.settings_of("PUMP")
    problem = Problem(settings, desk.state, plant.calendar, plant.planning, history)
    forecast = Forecast(problem)
    november, december = (
        sum(orders_on(each, day, problem) for each in forecast(day).values())
        for day in (date(2028, 11, 15).toordinal(), date(2028, 12, 15).toordinal())
    )
    assert (november, december) == pytest.approx((4, 1), rel=0.25)
