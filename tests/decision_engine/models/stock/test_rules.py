from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decision_engine import RefusalError, parse_event
from decision_engine.models.stock.value_table import ValueTable
from decision_engine.schema.plans import pack
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes
from tests.support.stock import PLANNED_POLICIES

A_WEEK = {"planning": {"window": 7}}


def planned(supply, **resource):
    desk = Desk(**two_classes(**resource))
    desk.supply(supply)
    desk.solve()
    return desk


@pytest.mark.parametrize("policy", PLANNED_POLICIES)
def test_scarce_stock_is_kept_for_key_customers(policy):
    desk = planned({0: 50}, policy=policy, plant=A_WEEK)
    spot, key = desk.order(10, "spot"), desk.order(10, "key")
    assert (spot["outcome"], key["outcome"]) == ("rejected", "accepted")
    assert (key["policy"], key["plan"]) == (policy, 1)
    assert spot["code"] == "reserved"


@pytest.mark.parametrize("policy", PLANNED_POLICIES)
def test_plentiful_stock_is_sold_to_anyone(policy):
    desk = planned({0: 500}, policy=policy, plant=A_WEEK)
    assert desk.order(10, "spot")["outcome"] == "accepted"


@pytest.mark.parametrize("policy", PLANNED_POLICIES)
def test_the_best_customers_are_served_even_when_the_bid_price_is_their_own_margin(policy):
    desk = planned({0: 5}, policy=policy, plant=A_WEEK, holding_cost=0)
    assert desk.order(5, "key")["outcome"] == "accepted"


@pytest.mark.parametrize("policy", PLANNED_POLICIES)
def test_a_plan_made_with_no_supply_answers_once_there_is_some(policy):
    desk = planned({}, policy=policy, plant=A_WEEK)
    assert desk.order(10, "key")["outcome"] == "rejected"
    desk.supply({0: 5000})
    answer = desk.order(10, unit_price=200)
    assert (answer["confirmed"], answer["policy"], desk.warnings) == (10, policy, [])


@pytest.mark.parametrize("policy", PLANNED_POLICIES)
def test_every_plan_honours_whole_orders_single_deliveries_and_fractions(policy):
    desk = planned({0: 2.5, 2: 10, 30: 99}, policy=policy, plant=A_WEEK, step=0.5)

    def quoted(quantity, **terms):
        return lines_of(desk.quote(quantity, unit_price=900, **terms))

    assert quoted(12.5) == {0: 2.5, 2: 10}
    assert quoted(12.5, split=False) == {2: 12.5}
    assert quoted(13, partial=False) == {}
    assert quoted(50, due=day(31)) == {31: 50}
    assert desk.warnings == []


def test_hindsight_is_refused_as_a_policy():
    with pytest.raises(ValueError, match="policy: hindsight is a yardstick"):
        Desk(policy="hindsight")


def test_a_rejection_shows_that_the_stock_is_worth_more_than_the_margin():
    explain = planned({0: 50}).order(10, "spot")["explain"]
    assert explain["opportunity_cost"] > explain["margin"] == 200


@pytest.mark.parametrize(
    ("terms", "outcome", "lines"),
    [
        ({}, "late", {0: 10, 3: 20}),
        ({"latest": day(2)}, "partial", {0: 10}),
        ({"latest": day(2), "partial": False}, "rejected", {}),
        ({"split": False}, "late", {3: 30}),
        ({"split": False, "latest": day(2)}, "partial", {0: 10}),
        ({"due": day(5)}, "accepted", {5: 30}),
        ({"due": day(1)}, "late", {1: 10, 3: 20}),
        ({"due": day(-3), "latest": day(-1)}, "rejected", {}),
    ],
)
def test_the_customers_terms_are_honoured(terms, outcome, lines):
    answer = planned({0: 10, 3: 1000}).order(30, unit_price=300, **terms)
    assert (answer["outcome"], lines_of(answer)) == (outcome, lines)


def test_an_order_for_later_is_served_from_a_later_receipt():
    desk = planned({0: 10, 7: 2000})
    assert desk.order(10, "spot", latest=day(0))["outcome"] == "rejected"
    assert desk.order(10, "spot", due=day(8))["outcome"] == "accepted"
    assert desk.free(0) == 10


def test_first_come_sells_from_stock_only():
    assert lines_of(planned({0: 10, 1: 100}, policy="fcfs").order(30, "spot")) == {0: 10}


def test_first_come_with_backorders_waits_while_it_pays_and_no_longer_than_its_limit():
    desk = planned({0: 5, 3: 5, 4: 5, 8: 5}, policy="fcfs_backorder")
    assert lines_of(desk.quote(30, "spot")) == {0: 5, 3: 5}
    assert lines_of(desk.quote(30, "key")) == {0: 5, 3: 5, 4: 5}


def test_with_weekly_periods_waiting_within_the_week_is_free():
    desk = Desk(plant={"calendar": {"period": "week"}}, **two_classes(late_cost=1000))
    desk.supply({4: 10, 7: 5000})
    desk.solve()
    assert lines_of(desk.order(30, unit_price=200)) == {4: 10}


@pytest.mark.parametrize("policy", ["dp", "sm2"])
def test_an_old_plan_sells_freely_once_supply_has_grown(policy):
    desk = planned({0: 50}, policy=policy)
    desk.supply({0: 5000})
    assert desk.order(10, "spot")["outcome"] == "accepted"


@pytest.mark.parametrize("policy", ["dp", "sm2"])
def test_an_old_plan_rations_once_supply_has_shrunk(policy):
    desk = planned({0: 900}, policy=policy)
    assert desk.quote(10, "spot")["outcome"] == "accepted"
    desk.supply({0: 40})
    assert (desk.order(10, "spot")["confirmed"], desk.order(10, "key")["confirmed"]) == (0, 10)


def test_a_plan_that_has_run_out_gives_way_to_first_come():
    desk = planned({0: 50})
    desk.go_to(28)
    answer = desk.order(10, "spot")
    assert (answer["policy"], answer["confirmed"]) == ("fcfs", 10)
    assert answer["explain"]["fallback"] == "plan_expired"


def test_a_malformed_plan_is_refused():
    desk = planned({0: 50})
    message = desk.solve().as_message() | {"plan": 9}
    message["parameters"]["bids"]["shape"] = [1, 1]
    with pytest.raises(RefusalError, match=r"parameters\.bids"):
        desk.take(parse_event(message))


numbers = st.floats(-1e9, 1e9)


@given(
    st.lists(st.integers(-20, 40), min_size=4, max_size=4),
    st.lists(numbers, min_size=1, max_size=5),
    st.floats(1e-6, 1e9),
    numbers,
    st.lists(st.tuples(st.integers(1, 40), st.integers(0, 4), st.booleans()), max_size=5),
)
def test_an_absurd_plan_cannot_overpromise(supply, bids, cell, length, orders):
    desk = Desk(**two_classes(policy="fcfs"))
    desk.supply(dict(enumerate(supply)))
    message = desk.solve().as_message() | {"plan": 2, "policy": "dp"}
    table = ValueTable(
        cell=cell,
        bids=pack(np.array([bids])),
        arrivals=[day(0)],
        supply_through=[length],
        horizon=day(2),
        demand=1,
    )
    desk.plant = Desk(**two_classes()).plant
    desk.take(parse_event(message | {"parameters": table.model_dump(mode="json")}))
    left = [*supply, 0]
    for quantity, due, split in orders:
        for offset, taken in lines_of(desk.order(quantity, due=day(due), split=split)).items():
            left[offset] -= taken
    for before, after in zip(accumulate([*supply, 0]), accumulate(left), strict=True):
        assert after >= min(before, 0)


@pytest.mark.parametrize("booked", [0, 30])
@pytest.mark.parametrize("due", [0, 3])
def test_supply_taken_out_of_turn_is_priced_close_to_the_exact_program(booked, due):
    def lowest_price(policy):
        desk = planned({0: 70, 3: 40}, policy=policy, plant=A_WEEK, end_value="none")
        if booked:
            desk.order(booked, unit_price=900, due=day(3))
        return float(desk.quote(5, due=day(due), latest=day(due))["unit_price"])

    assert lowest_price("dp") == pytest.approx(lowest_price("sdp"), rel=0.05)


@pytest.mark.parametrize("policy", PLANNED_POLICIES)
def test_stock_that_turns_up_before_the_plans_first_receipt_is_sold(policy):
    desk = planned({3: 40}, policy=policy, plant=A_WEEK)
    desk.supply({0: 5, 3: 40})
    assert (lines_of(desk.order(45, unit_price=900)), desk.warnings) == ({0: 5, 3: 40}, [])


def test_with_no_plan_an_order_waits_as_under_first_come_with_backorders():
    desk = Desk()
    desk.supply({0: 10, 7: 10, 8: 10})
    from_stock, waiting = desk.order(5), desk.order(25)
    assert (from_stock["policy"], waiting["policy"]) == ("fcfs", "fcfs_backorder")
    assert lines_of(waiting) == {0: 5, 7: 10}
