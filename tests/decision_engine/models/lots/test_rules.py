from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decision_engine import RefusalError, ledger
from decision_engine.models.lots.model_state import OrderBook
from decision_engine.replanning import plan_due
from tests.support.desk import START, Desk, day, lines_of

COIN = {"law": "table", "values": [0, 1], "chances": [0.5, 0.5]}


def shop(policy="xt", *, planned=True, **more):
    """Row 4 of the paper's Table 1: x is 3, and T is 3."""
    classes = {f"c{lead}": {"lead_time": lead, "demand": COIN} for lead in (1, 2, 3, 4)}
    costs = {"setup_cost": 16, "holding_cost": 1, "late_cost": 3}
    desk = Desk(model="lots", policy=policy, classes=classes, **costs | more)
    desk.go_to(0)
    if planned:
        desk.solve()
    return desk


def lots(answers):
    return [(each["date"], each["quantity"], each["orders"]) for each in answers]


def test_an_order_is_promised_for_its_lead_time_or_its_later_due_date():
    desk = shop()
    plain = desk.order(2, "c3")
    assert (plain["outcome"], lines_of(plain), plain["policy"]) == ("accepted", {3: 2}, "xt")
    assert lines_of(desk.order(2, "c3", due=day(9))) == {9: 2}
    assert lines_of(desk.order(2)) == {4: 2}
    hurried = desk.order(2, "c3", due=day(1))
    assert (hurried["outcome"], lines_of(hurried)) == ("late", {3: 2})
    assert desk.order(2, "c3", latest=day(2))["outcome"] == "rejected"


def test_a_lot_waits_for_x_and_then_takes_t_periods():
    desk = shop()
    for name, quantity, customer in [("a", 2, "c1"), ("b", 1, "c2"), ("c", 4, "c4")]:
        desk.order(quantity, customer, order=name)
    desk.order(7, "c4", order="d", due=day(5))
    desk.quote(50, "c1")
    assert desk.go_to(1) == []
    assert lots(desk.go_to(2)) == [(day(2), 7, ["a", "b", "c"])]
    assert desk.go_to(2) == []


@pytest.mark.parametrize("policy", ["optimal", "xt", "xt_refined", "silver_meal", "cyclic"])
def test_after_downtime_each_period_is_closed_once(policy):
    steady, interrupted = shop(policy), shop(policy)
    for desk in (steady, interrupted):
        for due in (1, 2, 6, 7, 15):
            desk.order(6, "c1", due=day(due))
    expected = lots(answer for offset in range(1, 21) for answer in steady.go_to(offset))
    assert lots(interrupted.go_to(20)) == expected
    assert (len(expected) >= 3, sum(quantity for _, quantity, _ in expected)) == (True, 30)


def test_a_weekly_period_closes_on_sunday_night_only():
    desk = shop(plant={"calendar": {"period": "week"}})
    desk.go_to(2)
    assert lines_of(desk.order(3, "c1", order="a")) == {9: 3}
    desk.order(3, "c4", order="b")
    assert desk.go_to(6) == []
    assert lots(desk.go_to(40)) == [(day(7), 3, ["a"]), (day(28), 3, ["b"])]


def test_with_no_plan_each_order_is_made_on_time_and_the_answers_say_why():
    desk = shop(planned=False)
    decision = desk.order(1, "c2", order="a")
    assert desk.go_to(1) == []
    [lot] = desk.go_to(2)
    assert lots([lot]) == [(day(2), 1, ["a"])]
    assert (decision["policy"], lot["policy"]) == ("lot_for_lot", "lot_for_lot")
    assert (decision["explain"]["fallback"], lot["plan"]) == ("no_plan", None)


def test_an_orders_latest_date_forces_a_lot():
    desk = shop()
    desk.order(1, "c1", order="a", latest=day(3))
    assert lots(desk.go_to(10)) == [(day(3), 1, ["a"])]


def test_a_cancelled_order_leaves_the_book_and_needs_no_new_plan():
    desk = shop()
    desk.order(5, "c1", order="a")
    desk.order(5, "c2", order="b")
    desk.send("order.cancelled", order="a")
    desk.send("order.cancelled", order="b", quantity=1)
    assert plan_due(desk.plant, desk.state) is None
    assert lots(desk.go_to(9)) == [(day(2), 4, ["b"])]


def test_only_units_added_after_a_release_are_made_again():
    desk = shop()
    desk.order(5, "c1", order="a")
    desk.go_to(1)
    [changed] = desk.send("order.changed", order="a", quantity=11)
    assert lines_of(changed) == {1: 5, 2: 6}
    desk.send("order.cancelled", order="a", quantity=2)
    desk.send("order.shipped", order="a", quantity=5)
    assert lots(desk.go_to(9)) == [(day(2), 4, ["a"])]


def test_a_released_order_is_not_recalled_nor_made_twice():
    desk = shop()
    desk.order(5, "c1", order="a")
    desk.go_to(1)
    assert lines_of(desk.send("order.changed", order="a", due=day(6))[0]) == {6: 5}
    assert desk.send("order.cancelled", order="a", quantity=2)[0]["open"] == 3
    assert "2 that are already in a lot" in desk.warnings[-1]
    assert desk.go_to(20) == []


def test_asking_for_an_earlier_date_never_makes_the_promise_later():
    desk = shop()
    desk.order(1, "c4", order="a")
    desk.order(1, "c1", order="b", due=day(9))
    desk.go_to(2)
    assert lines_of(desk.send("order.changed", order="b", due=day(5))[0]) == {5: 1}
    assert desk.send("order.changed", order="a", due=day(3))[0]["changed"] is False
    assert desk.records.order("a").open == ((START.toordinal() + 4, 1),)


def test_orders_never_reported_shipped_do_not_pile_up():
    desk = shop()
    for offset in range(1, 101):
        desk.order(3, "c1", order=offset)
        desk.go_to(offset)
    assert len(desk.records.open_orders()) == 31
    assert desk.send("order.shipped", order=80)[0]["quantity"] == 3


def test_the_book_does_not_grow_with_the_orders():
    desk = shop()
    for _ in range(200):
        desk.order(1, "c2")
    assert desk.state.position.model_state == {"waiting": [[START.toordinal() + 2, "200"]]}


def test_a_remainder_below_the_unit_size_is_not_overlooked():
    desk = shop(setup_cost=0, unit_size=10, step="0.5")
    desk.order("0.5", "c1", order="a")
    assert lots(desk.go_to(1)) == [(day(1), Decimal("0.5"), ["a"])]


KINDS = ["order.arrived", "order.changed", "order.cancelled", "order.shipped", "clock.advanced"]
MOVES = st.tuples(st.sampled_from(KINDS), st.sampled_from("abc"), *[st.integers(1, 4)] * 2)


@settings(max_examples=60)
@given(st.lists(MOVES, min_size=8, max_size=25))
def test_the_totals_in_the_book_always_agree_with_the_orders(moves):
    desk = shop()
    for kind, name, quantity, days in moves:
        desk.today += days if kind == "clock.advanced" else 0
        terms = {"class": "c2", "due": day(desk.today + days)}
        terms |= {"latest": day(desk.today + 5)} if name == "c" else {}
        try:
            desk.send(kind, order=name, quantity=quantity, **terms)
        except RefusalError:
            continue
        today = desk.state.position.today
        waiting, deadlines = OrderBook.read(desk.state.position.model_state)
        assert (waiting, ledger.merged(deadlines, today)) == OrderBook.of(
            desk.records.open_orders(), today
        )
