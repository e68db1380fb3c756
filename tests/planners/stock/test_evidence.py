"""dp departs from first come only as far as the orders bear its forecast out."""

import random

import pytest

from decision_engine.replanning import plan_due
from planners import solve
from tests.support.desk import Desk, day
from tests.support.plants import two_classes


def after_lumpy_weeks(receipt, weeks):
    """About 45 units a day are asked for. Supply is known for the last ``weeks`` of twelve."""
    desk, draw = Desk(late_cost=5), random.Random(1)
    for desk.today in range(84):
        if desk.today == 84 - 7 * weeks or (not weeks and desk.today == 83):
            desk.supply(dict.fromkeys(range(desk.today, 200, 14), receipt))
        desk.order(draw.choice([2, 5, 10]), unit_price=100)
        desk.order(draw.choice([5, 10, 15, 20, 150]), unit_price=40)
    return desk.solve().summary


def test_a_forecast_a_little_above_the_supply_is_no_evidence_of_a_shortage():
    summary = after_lumpy_weeks(570, weeks=0)
    assert summary["shortage_evidence"] < 0.1
    assert summary["bid_price"] < 20


def test_orders_that_were_turned_away_are():
    summary = after_lumpy_weeks(400, weeks=10)
    assert summary["shortage_evidence"] == 1
    assert summary["bid_price"] > 20


@pytest.mark.parametrize("resource", [two_classes(), {"late_cost": 5}], ids=["given", "learned"])
def test_an_item_whose_orders_have_stopped_keeps_no_stock_until_one_comes(resource):
    desk = Desk(**resource)
    for desk.today in range(30):
        desk.order(10, unit_price=100)
        desk.order(10, unit_price=20)
    desk.supply({29: 60})
    desk.go_to(36)
    desk.solve()
    assert (desk.quote(10, unit_price=20)["confirmed"], desk.warnings) == (0, [])

    desk.go_to(55)
    assert desk.solve().summary["demand"] == "stopped"
    assert desk.warnings == [
        "No order has come since 2027-02-02, against the forecast, so no stock is kept until one "
        "does."
    ]
    assert plan_due(desk.plant, desk.state) is None
    assert desk.order(10, unit_price=20)["confirmed"] == 10
    assert plan_due(desk.plant, desk.state)
    assert desk.solve().summary.get("demand") != "stopped"


def test_a_slow_item_may_be_silent_for_a_while():
    resource = two_classes()
    for each in resource["classes"].values():
        each["orders_per_period"] = 0.02
    desk = Desk(**resource)
    desk.supply({0: 10})
    desk.go_to(60)
    assert "demand" not in desk.solve().summary
    desk.go_to(200)
    assert desk.solve().summary["demand"] == "stopped"


@pytest.mark.parametrize(("size", "is_cut"), [(2, True), (20, False)])
def test_a_given_forecast_is_cut_once_orders_lie_far_below_it(size, is_cut):
    desk = Desk(**two_classes())
    desk.supply({0: 10_000})
    for desk.today in range(42):
        desk.order(size, "key")
    desk.supply({41: 200})
    assert ("warnings" in desk.solve().summary) == is_cut
    assert (desk.order(10, "spot")["confirmed"] == 10) == is_cut


def test_a_new_forecast_is_not_judged_by_the_weeks_before_it():
    desk = Desk()
    desk.supply({0: 200})
    for desk.today in range(42):
        desk.order(1)
    desk.send("forecast.updated", classes=two_classes()["classes"])
    assert "warnings" not in desk.solve().summary


def test_a_given_rush_stands_between_days_that_are_learned():
    desk = Desk(late_cost=50)
    desk.supply(dict.fromkeys(range(0, 200, 14), 150))
    for desk.today in range(84):
        desk.order(10, unit_price=20)
    rush = {"key": two_classes()["classes"]["key"] | {"orders_per_period": 4}}
    desk.send("forecast.updated", classes=rush, **{"from": day(85), "to": day(92)})
    desk.solve()
    assert desk.order(10, unit_price=20)["confirmed"] == 0


def test_at_one_price_an_order_waits_long_only_if_it_says_that_it_can():
    desk = Desk(late_cost=1)
    for desk.today in range(28):
        desk.order(1)
    desk.supply({40: 1000, 70: 1000})
    desk.solve()
    assert [desk.quote(5, **terms)["confirmed"] for terms in ({}, {"latest": day(45)})] == [0, 5]


def test_a_slow_item_learns_from_two_years_though_its_orders_have_expired():
    desk = Desk(late_cost=5)
    for number, desk.today in enumerate(range(0, 700, 25)):
        desk.order(10, unit_price=100 if number % 2 else 20)
    desk.supply({desk.today: 5})
    desk.take(solve(desk.plant, desk.state))  # with no stored order at all
    assert [desk.order(5, unit_price=price)["confirmed"] for price in (20, 100)] == [0, 5]
