import pytest

from decision_engine.replanning import plan_due
from tests.support.desk import Desk, day, lines_of
from tests.support.make_to_order import table

ACCOUNTS = {
    "dear": {"unit_price": 10, "size": table(6)},
    "cheap": {"unit_price": 2, "size": table(6)},
}


@pytest.fixture
def desk():
    desk = Desk(plant={"planning": {"frozen": 28}}, model="accounts", classes=ACCOUNTS)
    desk.supply({10: 10, 20: 10})
    desk.solve()
    return desk


def cost(answer):
    return answer["explain"]["opportunity_cost"]


@pytest.mark.parametrize(
    ("terms", "outcome", "lines"),
    [
        ({}, "accepted", {10: 6}),
        ({"due": day(19)}, "accepted", {10: 6}),
        ({"due": day(20)}, "accepted", {20: 6}),
        ({"due": day(3)}, "late", {10: 6}),
        ({"due": day(3), "latest": day(9)}, "rejected", {}),
    ],
)
def test_an_order_books_the_last_cycle_by_its_due_date_or_the_next(desk, terms, outcome, lines):
    answer = desk.order(6, "dear", **terms)
    assert (answer["outcome"], lines_of(answer)) == (outcome, lines)


def test_capacity_is_kept_for_an_account_only_until_it_has_ordered(desk):
    assert cost(desk.quote(6, "cheap")) == 60
    assert desk.quote(6, "cheap")["unit_price"] == 10
    assert desk.order(11, "dear", partial=True)["outcome"] == "rejected"
    assert desk.order(6, "cheap")["outcome"] == "accepted"
    assert desk.order(6, "cheap", due=day(20))["outcome"] == "rejected"


def test_an_unlisted_account_a_second_order_and_an_odd_size_meet_the_same_thresholds(desk):
    assert desk.order(5, "stranger", unit_price=3)["outcome"] == "rejected"
    assert desk.order(1, "cheap")["outcome"] == "accepted"
    assert [cost(desk.order(size, "cheap")) for size in (4, 3)] == [60, 0]
    assert desk.order(6, "stranger", unit_price=11)["outcome"] == "accepted"


def test_a_cancellation_frees_capacity_and_the_account_is_not_expected_again(desk):
    order = desk.order(6, "dear")["order"]
    assert desk.send("order.cancelled", order=order)[0]["quantity"] == 6
    assert desk.order(10, "cheap")["outcome"] == "accepted"


def test_a_change_is_judged_on_what_it_adds(desk):
    order = desk.order(3, "cheap")["order"]
    changed = [desk.send("order.changed", order=order, quantity=size)[0] for size in (4, 5)]
    assert [(each["changed"], each["confirmed"]) for each in changed] == [(True, 4), (False, 4)]
    assert lines_of(desk.send("order.changed", order=order, due=day(25))[0]) == {20: 4}
    assert desk.quote(10, "dear")["outcome"] == "accepted"


def test_a_later_date_keeps_the_old_cycle_if_the_new_one_is_full(desk):
    order = desk.order(6, "dear")["order"]
    desk.order(10, "dear", due=day(20))
    [answer] = desk.send("order.changed", order=order, due=day(20))
    assert (answer["changed"], lines_of(answer)) == (True, {10: 6})


def test_a_new_cycle_expects_every_account_again_and_asks_for_a_plan(desk):
    order = desk.order(6, "dear")["order"]
    desk.go_to(10)
    assert plan_due(desk.plant, desk.state) is None
    desk.go_to(11)
    assert plan_due(desk.plant, desk.state)
    assert (cost(desk.order(6, "cheap")), desk.solve().summary["cycle"]) == (60, day(20))
    assert lines_of(desk.send("order.changed", order=order, quantity=8)[0]) == {10: 6, 20: 2}
    assert desk.send("order.cancelled", order=order)[0]["quantity"] == 2


def test_the_erp_s_figure_and_a_shipment_leave_a_cycle_s_capacity_as_it_was(desk):
    order = desk.order(6, "dear")["order"]
    desk.send("order.shipped", order=order, quantity=2)
    desk.supply({10: 4, 20: 10}, through_seq=1)
    assert plan_due(desk.plant, desk.state) is None
    assert desk.solve().parameters["cycles"][0]["capacity"] == 10
    desk.supply({10: 5, 20: 10}, through_seq=2)
    assert plan_due(desk.plant, desk.state)


def test_a_cycle_that_shrinks_puts_its_cheapest_order_at_risk(desk):
    desk.order(6, "dear")
    cheap = desk.order(4, "cheap")["order"]
    [risk] = desk.supply({10: 7, 20: 10}, through_seq=0)
    assert (risk["order"], risk["short"]) == (cheap, 3)
    assert desk.quote(8, "dear", due=day(20))["explain"]["available"] == 7


def test_a_cycle_with_no_plan_is_answered_first_come_and_says_so(desk):
    desk.supply({10: 10, 20: 10, 30: 10})
    answer = desk.order(6, "cheap", due=day(30))
    assert (answer["outcome"], answer["policy"]) == ("accepted", "fcfs")
    assert answer["explain"]["fallback"] == "no_plan"
