"""Orders that must not be turned down."""

import pytest

from tests.support.desk import Desk, day, lines_of
from tests.support.make_to_order import table
from tests.support.plants import two_classes
from tests.support.stock import PLANNED_POLICIES

SHORT = {"planning": {"window": 4}}
POLICIES = (*PLANNED_POLICIES, "fcfs", "fcfs_backorder", "unplanned")
PRICED = {"model": "priced", "elasticity": 2, "demand": [{"law": "uniform", "max": 2000}]}
EAGER = {"unit_price": 100, "orders_per_period": 3, "size": table(5), "lead_time": 0}
# Each keeps the 5 units of day 0 from an order that pays 2 for each.
RATIONED = {
    "stock": two_classes(late_cost=0, holding_cost=0)
    | {"classes": {"key": EAGER | {"late_cost": 100}, "spot": EAGER | {"unit_price": 2}}},
    "capacity": {"model": "capacity", "classes": {"key": EAGER}},
    "accounts": {"model": "accounts", "classes": {"key": {"unit_price": 100, "size": table(5)}}},
    "priced": PRICED,
}


def planned(supply, **resource):
    desk = Desk(plant=SHORT, **resource)
    desk.supply(supply)
    desk.solve()
    return desk


def stock(supply, policy, **costs):
    if policy != "unplanned":
        return planned(supply, **two_classes(policy=policy, **costs))
    desk = Desk(**two_classes(**costs))
    desk.supply(supply)
    return desk


@pytest.mark.parametrize("policy", POLICIES)
def test_an_order_waits_for_any_receipt_up_to_its_latest_date(policy):
    desk = stock({90: 300}, policy, late_cost=0.1)
    for split in (True, False):
        assert lines_of(desk.quote(7, latest=day(95), split=split)) == {90: 7}
    assert desk.quote(7, latest=day(89))["code"] == "too_late"


@pytest.mark.parametrize("policy", POLICIES)
def test_stock_that_would_lie_there_anyway_goes_to_an_order_whatever_its_due_date(policy):
    desk = stock({0: 900}, policy, holding_cost=1)
    for due, delivery in ((330, 330), (25, 25), (-60, 0)):
        assert lines_of(desk.quote(7, "spot", due=day(due))) == {delivery: 7}


def test_scarce_stock_is_not_held_for_a_far_date_at_a_loss():
    assert stock({0: 10}, "dp", holding_cost=1).order(7, due=day(330))["code"] == "reserved"


@pytest.mark.parametrize("model", RATIONED)
def test_a_date_that_is_kept_for_others_does_not_hide_a_later_one(model):
    desk = planned({0: 5, 20: 900}, **RATIONED[model])
    refusal = desk.quote(5, unit_price=2, latest=day(19))
    assert refusal["code"] == ("below_price" if model == "priced" else "reserved")
    answer = desk.order(5, unit_price=2, latest=day(25))
    assert (lines_of(answer), answer["code"]) == ({20: 5}, refusal["code"])


@pytest.mark.parametrize("policy", ["dp", "dlp", "sm2"])
def test_what_a_plan_keeps_of_todays_stock_comes_from_a_later_receipt(policy):
    desk = planned({0: 200, 20: 900}, **RATIONED["stock"], policy=policy)
    today = desk.quote(200, unit_price=2, latest=day(0))["confirmed"]
    assert 0 < today < 200
    assert lines_of(desk.order(200, unit_price=2, latest=day(20))) == {0: today, 20: 200 - today}


@pytest.mark.parametrize("model", RATIONED)
@pytest.mark.parametrize("terms", [{"unit_price": 2, "firm": True}, {"unit_price": 0}])
def test_firm_orders_and_free_goods_get_what_is_free_and_no_more(model, terms):
    desk = planned({0: 5}, **RATIONED[model], unit_cost=1)
    assert desk.quote(5, unit_price=2)["confirmed"] == 0
    assert desk.quote(6, partial=False, **terms)["code"] == "no_supply"
    assert lines_of(desk.order(5, **terms)) == {0: 5}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_firm_order_takes_the_first_supply_however_late_it_comes(policy):
    desk = stock({0: 4, 60: 4, 70: 4}, policy)
    assert lines_of(desk.quote(6, "spot", firm=True)) == {0: 4, 60: 2}
    assert lines_of(desk.quote(6, "spot", firm=True, split=False)) == {60: 6}
    assert lines_of(desk.quote(6, "spot", firm=True, latest=day(59))) == {0: 4}


def test_first_come_lets_an_order_below_cost_wait_where_waiting_is_free():
    desk = stock({3: 10}, "fcfs", unit_cost=30, late_cost=0)
    assert lines_of(desk.order(5, "spot", latest=day(3))) == {3: 5}


def test_a_priced_date_is_sold_though_an_earlier_one_is_overbooked():
    desk = planned({1: -30, 4: 8}, **PRICED)
    assert lines_of(desk.order(8, due=day(4))) == {4: 8}
