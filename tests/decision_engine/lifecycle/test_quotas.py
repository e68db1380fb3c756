import pytest
from pydantic import ValidationError

from decision_engine import Plant
from tests.support.desk import Desk, day, lines_of

ONE_WEEK = {"planning": {"window": 1}}


def desk_with(supply, plant=ONE_WEEK, settings=None, **quotas):
    desk = Desk(plant=plant, **{"policy": "fcfs", "quotas": quotas, **(settings or {})})
    desk.supply(supply)
    return desk


def quota(customer="C", **keys):
    return {"customers": [customer], **keys}


def order(desk, customer, quantity, kind="order.arrived", **fields):
    fields = {"order": f"SO-{desk.state.position.seq}", "unit_price": 100, **fields}
    return desk.send(kind, customer=customer, quantity=quantity, **fields)[0]


def set_quotas(desk, **quotas):
    resources = {"PUMP": {"policy": "fcfs", "quotas": quotas}}
    desk.plant = Plant.model_validate({**ONE_WEEK, "resources": resources})


def test_a_maximum_cuts_an_order_and_a_cancellation_gives_it_back():
    desk = desk_with({0: 500}, dealer=quota(at_most=50))
    first = order(desk, "C", 80, order="A")
    assert (first["confirmed"], first["code"]) == (50, "over_quota")
    assert first["reason"] == "50 of 80 confirmed for 2027-01-04: the rest is over the quota."
    assert order(desk, "C", 1)["confirmed"] == 0
    assert order(desk, "other", 80)["confirmed"] == 80
    desk.send("order.cancelled", order="A", quantity=40)
    assert order(desk, "C", 80)["confirmed"] == 10


def test_an_order_that_can_wait_goes_on_in_later_periods():
    desk = desk_with({0: 500}, dealer=quota(at_most=50))
    assert lines_of(order(desk, "C", 120, latest=day(30))) == {0: 50, 7: 50, 14: 20}
    assert lines_of(order(desk, "C", 40, latest=day(30), split=False)) == {21: 40}


def test_an_unused_maximum_lasts_for_so_many_periods():
    desk = desk_with({0: 500}, dealer=quota(at_most=50, carry_over=1))
    desk.go_to(21)
    assert order(desk, "C", 70, due=day(28))["confirmed"] == 70
    assert order(desk, "C", 200)["confirmed"] == 80


def test_a_month_ends_with_the_calendars():
    desk = desk_with({0: 500}, dealer=quota(at_most=50, per="month", until=day(40)))
    assert lines_of(order(desk, "C", 200, latest=day(60))) == {0: 50, 28: 50, 41: 100}


def test_a_minimum_is_kept_even_from_firm_orders_until_its_release():
    desk = desk_with({0: 300}, chain=quota(at_least=200, release_days=2))
    other = order(desk, "other", 300, firm=True)
    assert (other["confirmed"], other["code"]) == (100, "reserved")
    assert order(desk, "C", 50)["confirmed"] == 50
    desk.go_to(4)
    assert order(desk, "other", 300)["confirmed"] == 0
    desk.go_to(5)
    assert order(desk, "other", 300)["confirmed"] == 150


def test_a_minimum_takes_the_latest_supply_of_each_period_in_the_window():
    desk = desk_with({0: 300, 3: 60, 9: 100}, {"planning": {"window": 15}}, c=quota(at_least=100))
    assert order(desk, "other", 300)["confirmed"] == 160


def test_minimums_shrink_in_proportion_whoever_comes_first():
    desk = desk_with({0: 150}, a=quota("A", at_least=200), b=quota("B", at_least=100))
    assert desk.warnings == [
        "supply covers 150 of the 300 that quotas keep for the period to 2027-01-10, so the "
        "minimums shrink in proportion"
    ]
    assert [order(desk, name, 70)["confirmed"] for name in "AAAB"] == [70, 30, 0, 50]


def test_a_new_quota_counts_open_orders_and_takes_no_promise_or_hold_away():
    desk = desk_with({0: 100})
    order(desk, "C", 30)
    order(desk, "other", 60, "quote.requested", order="H", hold_until=f"{day(2)}T00:00:00")
    set_quotas(desk, dealer=quota(at_most=35), chain=quota("D", at_least=100))
    assert order(desk, "other", 70, order="H")["confirmed"] == 60
    set_quotas(desk, dealer=quota(at_most=35))
    assert order(desk, "C", 10)["confirmed"] == 5


def test_a_changed_quota_remembers_what_has_shipped():
    desk = desk_with({0: 100}, dealer=quota(at_most=30))
    order(desk, "C", 30, order="A")
    desk.send("order.shipped", order="A")
    set_quotas(desk, dealer=quota(at_most=40))
    assert order(desk, "C", 30)["confirmed"] == 10
    desk.go_to(70)
    assert desk.state.position.quota_use.used == desk.state.position.quota_use.shipped == {}


def test_an_order_does_not_pass_a_maximum_by_changing_its_customer():
    desk = desk_with({0: 100}, dealer=quota(at_most=30))
    order(desk, "other", 50, order="A")
    [answer] = desk.send("order.changed", order="A", customer="C")
    assert (answer["changed"], answer["code"]) == (False, "over_quota")


def test_capacity_is_kept_and_capped():
    week = dict.fromkeys(range(14), 10)
    quotas = {"chain": quota(at_least=30), "dealer": quota("D", at_most=15)}
    desk = desk_with(week, settings={"model": "capacity"}, **quotas)
    assert order(desk, "other", 41, due=day(6))["code"] == "reserved"
    assert order(desk, "D", 16, due=day(6))["code"] == "over_quota"
    assert order(desk, "other", 40, due=day(6))["confirmed"] == 40
    assert order(desk, "C", 30, due=day(6))["confirmed"] == 30


@pytest.mark.parametrize("policy", ["dp", "sm1", "fcfs_backorder"])
def test_a_minimum_is_not_put_up_for_auction(policy):
    classes = {
        "dear": {"unit_price": 900, "orders_per_period": 30, "size": {"law": "poisson", "mean": 5}}
    }
    settings = {"policy": policy, "classes": classes}
    desk = desk_with({0: 100}, {"planning": {"window": 7}}, settings, chain=quota(at_least=40))
    desk.solve()
    assert order(desk, "C", 40, unit_price=1)["confirmed"] == 40


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"at_most": 1}, "either customers or class"),
        (quota(), "at_least, at_most or both"),
        (quota(at_least=5, at_most=4), "must not be above at_most"),
        (quota(at_least=5, release_days=7), "below 7 for a week"),
        (quota(at_least=5, carry_over=1), "needs at_most"),
        (quota(at_mots=5), "did you mean 'at_most'"),
    ],
)
def test_a_quota_that_says_nothing_sensible_is_refused(keys, why):
    with pytest.raises(ValidationError, match=why):
        Desk(quotas={"chain": keys})
