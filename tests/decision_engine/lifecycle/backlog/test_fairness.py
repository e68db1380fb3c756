"""Decisions that a planner would call wrong."""

from itertools import permutations

import pytest

from tests.support.desk import Desk, day, lines_of
from tests.support.workshop import Workshop, line

AUTO = {"defaults": {"policy": "fcfs", "repromise": "auto"}}


def short(answers):
    return {x["order"]: x["short"] for x in answers if x["type"] == "promise.at_risk"}


def moved(answers):
    return {x["order"]: lines_of(x) for x in answers if x["type"] == "promise.changed"}


@pytest.mark.parametrize("model", ["stock", "capacity"])
@pytest.mark.parametrize(
    ("late", "terms", "gives_way"),
    [(23, {}, "B"), (None, {}, "A"), (23, {"firm": True}, "A"), (23, {"latest": day(22)}, "A")],
    ids=["late", "lost", "firm", "cannot wait"],
)
def test_who_gives_way_is_decided_by_the_lateness(model, late, terms, gives_way):
    desk = Desk(model=model)
    desk.supply({2: 50, 22: 50})
    desk.order(50, order="A", unit_price=19.99, due=day(2))
    desk.order(50, order="B", unit_price=20, due=day(22), **terms)
    answers = desk.supply({2: 50, 22: 0} | ({late: 50} if late else {}), through_seq=0)
    assert short(answers) == {gives_way: 50}


def test_a_classes_late_cost_outweighs_the_days():
    classes = {"key": {"unit_price": 20, "late_cost": 9}, "spot": {"unit_price": 20}}
    desk = Desk(policy="fcfs", classes=classes)
    desk.supply({2: 50, 22: 50})
    desk.order(50, "spot", order="A", due=day(2))
    desk.order(50, "key", order="B", due=day(22))
    assert short(desk.supply({2: 50, 23: 50}, through_seq=0)) == {"A": 50}


@pytest.mark.parametrize("resource", ["A", "KIT"])
@pytest.mark.parametrize("change", [{"quantity": 9}, {"quantity": 11}, {"customer": "ACME"}])
def test_an_order_keeps_its_rank_through_a_change(resource, change):
    shop = Workshop({"defaults": {}, "products": {"KIT": {"ways": [{"uses": {"A": 1}}]}}}).stock(
        A=21
    )
    for name in ("old", "new"):
        shop.order(resource, 10, order=name)
    shop.send("order.changed", resource, order="old", **change)
    assert short(shop.supply("A", {0: 12}, through_seq=0)).keys() == {"new"}


def test_a_proposal_is_renewed_when_supply_slips_again_or_its_day_passes():
    desk = Desk(policy="fcfs")
    desk.supply({2: 30})
    desk.order(30, due=day(2))
    desk.supply({2: 10, 8: 20}, through_seq=0)
    assert desk.supply({2: 10, 8: 20}, through_seq=0) == []
    [again] = desk.supply({2: 10, 22: 20}, through_seq=0)
    assert (again["renewed"], again["short"]) == (True, 20)
    assert lines_of({"lines": again["proposal"]}) == {2: 10, 22: 20}
    assert desk.go_to(22) == []
    assert lines_of({"lines": desk.go_to(23)[0]["proposal"]}) == {2: 10, 23: 20}


@pytest.mark.parametrize("model", ["stock", "capacity", "accounts"])
def test_a_missing_plan_does_not_sell_below_cost_unless_first_come_was_chosen(model):
    for settings, code in (({}, "below_cost"), ({"policy": "fcfs"}, "available")):
        desk = Desk(model=model, unit_cost=500, **settings)
        desk.supply({0: 100})
        assert desk.order(10, unit_price=1)["code"] == code
        for terms in ({"unit_price": 500}, {"unit_price": 0}, {"unit_price": 1, "firm": True}):
            assert desk.order(10, **terms)["confirmed"] == 10


def test_a_product_with_no_plan_is_not_sold_below_cost_but_a_basket_may_carry_it():
    shop = Workshop().stock(FRAME=9, WHEEL=99)
    assert shop.order("KIT", 1, 139)["code"] == "below_cost"
    answers = shop.basket(line("KIT", 1, 139), line("WHEEL", 1, 90), complete=True)
    assert answers[-1]["outcome"] == "accepted"


@pytest.mark.parametrize("terms", [{}, {"complete": True}, {"together": True}])
@pytest.mark.parametrize("extra", [0, 3])
def test_a_baskets_answer_does_not_depend_on_the_order_of_its_lines(terms, extra):
    lines = [line("X", 5) | {"order": "x"}, line("W1", 5) | {"order": "w"}]
    lines += [line("W1", extra, 200) | {"order": "dear"}] if extra else []
    found = []
    for some in permutations(lines):
        ways = [{"uses": {"W1": 1}}, {"uses": {"W2": 1}}]
        shop = Workshop({"defaults": {}, "products": {"X": {"ways": ways}}}).stock(W1=5, W2=5)
        found.append({x["order"]: x["confirmed"] for x in shop.basket(*some, **terms)[:-1]})
    assert all(each == found[0] for each in found)
    assert extra or found[0] == {"x": 5, "w": 5}


@pytest.mark.parametrize("other", ["P", "LINE", "KIT"])
def test_together_lasts_through_reviews(other):
    kit = {"ways": [{"uses": {"P": 1}}], "repromise": "auto"}
    capacity = {"model": "capacity", "repromise": "auto"}
    shop = Workshop(AUTO, products={"KIT": kit}, resources={"LINE": capacity}).stock(P=5)
    shop.supply("LINE", {3: 5})
    shop.supply("Q", {9: 5})
    shop.basket(line(other, 5), line("Q", 5), complete=True, together=True, latest=19)
    shop.today = 1
    assert moved(shop.send("clock.advanced", other)) == {}
    for on in (14, 4):
        answers = shop.supply("Q", {on: 5}, through_seq=0)
        assert moved(answers) == {"SO-9/1": {on: 5}, "SO-9/2": {on: 5}}
    shop.send("order.changed", "Q", order="SO-9/2", due=5)
    assert moved(shop.supply("Q", {7: 5}, through_seq=0)).get("SO-9/2") == {7: 5}
    assert (
        shop.records[other].order("SO-9/1").open[-1][0]
        < shop.records["Q"].order("SO-9/2").open[0][0]
    )


def test_an_order_that_takes_less_than_its_hold_is_told_that_the_rest_is_free():
    desk = Desk()
    desk.supply({0: 100})
    desk.quote(80, order="H", hold_until=f"{day(20)}T08:00:00")
    _, freed = desk.send("order.arrived", order="H", quantity=10, unit_price=100)
    assert (freed["type"], freed["quantity"], desk.free()) == ("hold.expired", 70, 90)


def test_lateness_that_is_not_for_want_of_supply_says_so():
    desk = Desk(policy="fcfs", workdays=["mon", "tue", "wed", "thu", "fri"])
    desk.supply({0: 2, 7: 5})
    assert desk.quote(2, due=day(6))["code"] == "day_off"
    assert desk.quote(3, due=day(6), latest=day(8))["code"] == "too_late"
    assert desk.quote(2, due=day(-1))["code"] == "due_passed"
