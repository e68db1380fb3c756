"""What dp believes about the supply that is not shown yet, and what it then does."""

import random
from collections import Counter

import pytest

from tests.support.desk import Desk, lines_of
from tests.support.plants import two_classes


def test_stock_is_kept_only_for_the_days_until_the_replenishment():
    def spot_gets(**resource):
        desk = Desk(**two_classes(late_cost=100, **resource))
        desk.supply({0: 150})
        desk.solve()
        return desk.order(150, unit_price=30)["confirmed"]

    # Key customers want about 10 a day.
    assert spot_gets() == 0
    assert 10 < spot_gets(replenish_days=10) < 50
    assert spot_gets(replenish_days=0) == 150


def test_the_expected_profit_until_the_replenishment_is_that_of_a_window_that_ends_there():
    def profit(window, **resource):
        resource = two_classes(late_cost=1000, end_value="none", **resource)
        desk = Desk(plant={"planning": {"window": window}}, **resource)
        desk.supply({0: 60, 3: 20})
        return desk.solve().summary["expected_profit"]

    all_of_four_days = 4 * (10 * 100 + 10 * 20)
    assert profit(10, replenish_days=6) == pytest.approx(profit(6) + all_of_four_days, rel=0.01)


def test_nothing_is_kept_for_customers_who_can_be_promised_the_replenishment_at_no_cost():
    desk = Desk(**two_classes(late_cost=0, replenish_days=20, promise_replenishment=True))
    desk.supply({0: 50})
    desk.solve()
    assert lines_of(desk.order(50, "spot")) == {0: 50}


@pytest.mark.parametrize(
    ("stated", "verdict", "words"),
    [
        ({}, "follows demand", "settings say that any quantity can be had in 21 days"),
        ({"replenish_days": 9}, "follows demand", "ERP says that any quantity can be had in 9"),
        ({"replenish_days": None}, "fixed", "allocating"),
    ],
)
def test_the_plan_says_what_it_was_told(stated, verdict, words):
    desk = Desk(**two_classes(replenish_days=21))
    desk.supply({0: 50}, **stated)
    summary = desk.solve().summary
    assert summary["replenishment"] == verdict
    assert words in summary["replenishment_reason"]


def summaries(purchase, weeks, **resource):
    """Each Monday the ERP orders ``purchase(week, position)``, which takes ten days."""
    desk, draw, supply, found = Desk(late_cost=2, **resource), random.Random(3), Counter(), []
    supply[0] = 450
    for desk.today in range(7 * weeks):
        if desk.today % 7 == 0:
            supply[desk.today + 10] += purchase(desk.today // 7, supply.total())
            desk.supply(supply)
            found.append(desk.solve().summary if desk.today > 7 else {})
        for _ in range(draw.randint(0, 4)):
            answer = desk.order(draw.choice([1, 3, 6, 30]), unit_price=draw.choice([40, 90]))
            supply.subtract(lines_of(answer))
    return found


def reorder(_week, position):
    return max(450 - position, 0)


def test_it_learns_that_an_erp_reorders_and_how_soon():
    last = summaries(reorder, 12)[-1]
    assert (last["replenishment"], last["replenish_days"]) == ("follows demand", 17)


def test_it_learns_that_a_supplier_allocates():
    assert summaries(lambda _week, _position: 90, 12)[-1]["replenishment"] == "fixed"


@pytest.mark.parametrize("allocation", [50, 0])
def test_it_notices_when_a_supplier_starts_and_stops_allocating(allocation):
    def purchase(week, position):
        return allocation if 12 <= week < 22 else reorder(week, position)

    found = summaries(purchase, 32)
    verdicts = [found[week]["replenishment"] for week in (11, 19, 21, 31)]
    assert verdicts == ["follows demand", "fixed", "fixed", "follows demand"]


def test_a_setting_that_the_snapshots_contradict_stands_with_a_warning():
    last = summaries(lambda _week, _position: 90, 12, replenish_days=17)[-1]
    assert last["replenishment"] == "follows demand"
    assert "has not followed" in last["warnings"][0]
    assert "warnings" not in summaries(reorder, 12, replenish_days=17)[-1]
