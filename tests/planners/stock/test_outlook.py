"""Demand that varies by period, and due dates in the forecast."""

import pytest

from planners.problem import Problem
from planners.stock.outlook import window_of
from tests.support.desk import Desk, day
from tests.support.plants import two_classes
from tests.support.stock import expected_profit

FRIDAYS = [0, 0, 0, 0, 7, 0, 0]


def with_key(key, window=7, period="day", **resource):
    resource = two_classes(end_value="none", **resource)
    resource["classes"]["key"] |= key
    return {"plant": {"planning": {"window": window}, "calendar": {"period": period}}, **resource}


def key_rates(desk):
    desk.supply({0: 1})
    plant = desk.plant
    problem = Problem(plant.settings_of("PUMP"), desk.state, plant.calendar, plant.planning, None)
    return window_of(problem).segments[0].rates.tolist()


def test_weekday_and_season_multiply_the_rate():
    desk = Desk(**with_key({"weekday": [1, 2, 3, 4, 5, 6, 7], "season": [1, 10, *[0] * 10]}, 4))
    desk.today = 26  # Saturday, January 30
    assert key_rates(desk) == [6, 7, 10, 20]


def test_a_week_that_is_under_way_counts_only_its_remaining_days():
    desk = Desk(**with_key({"weekday": FRIDAYS}, 2, "week"))
    desk.today = 5
    assert key_rates(desk) == [0, 1]


@pytest.mark.parametrize("policy", ["dp", "sdp", "sm2"])
def test_stock_is_kept_until_the_key_customers_day_has_passed(policy):
    desk = Desk(**with_key({"weekday": FRIDAYS}, policy=policy))
    desk.supply({0: 30})
    desk.solve()
    desk.go_to(3)
    assert desk.order(10, "spot")["outcome"] == "rejected"
    desk.go_to(5)
    assert desk.order(10, "spot")["outcome"] == "accepted"


@pytest.mark.parametrize("policy", ["dp", "sdp"])
def test_stock_is_not_kept_for_orders_that_will_be_due_after_the_next_receipt(policy):
    def spot_gets(key):
        desk = Desk(**with_key(key, 4, policy=policy, late_cost=90))
        desk.supply({0: 10, 3: 80})
        desk.solve()
        return desk.order(10, "spot", latest=day(0))["confirmed"]

    assert (spot_gets({}), spot_gets({"lead_time": 3})) == (0, 10)


def test_waiting_for_a_due_date_costs_holding():
    def profit(lead_time):
        return expected_profit({0: 1000}, **with_key({"lead_time": lead_time}, 1, holding_cost=1))

    on_average_two = {"law": "poisson", "mean": 2}
    assert profit(0) - profit(2) == pytest.approx(2 * 10, abs=0.01)
    assert profit(on_average_two) == pytest.approx(profit(2), abs=0.01)


def test_a_forecast_may_carry_lead_times():
    desk = Desk(**with_key({}, 1, holding_cost=1))
    desk.supply({0: 1000})
    before = desk.solve().summary["expected_profit"]
    desk.send("forecast.updated", classes={"key": {"lead_time": 2}, "spot": {}})
    assert desk.solve().summary["expected_profit"] == pytest.approx(before - 20, abs=0.01)


@pytest.mark.parametrize("lead_time", [-1, "soon", True, float("nan")])
def test_a_lead_time_is_a_number_of_periods_or_a_law(lead_time):
    with pytest.raises(ValueError, match="lead_time: must be a number of periods"):
        Desk(**with_key({"lead_time": lead_time}))
