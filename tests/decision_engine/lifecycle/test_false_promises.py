"""Histories that must not end in a date that nothing covers."""

import pytest

from decision_engine.models.lots.model_state import OrderBook
from tests.support.desk import START, Desk, day, lines_of

WEEKLY = {"calendar": {"period": "week"}}
PRICED = {"model": "priced", "elasticity": 2, "demand": [{"law": "uniform", "max": 1}]}
SUPPLIED = [{}, {"model": "capacity"}, {"model": "accounts"}, PRICED]
each_model = pytest.mark.parametrize("model", SUPPLIED, ids=lambda each: each.get("model", "stock"))


def supplied(supply, **resource):
    desk = Desk(**resource)
    desk.supply(supply)
    return desk


@each_model
def test_an_order_at_risk_gets_a_new_date_only_where_supply_covers_it(model):
    desk = supplied({1: 12}, **model)
    desk.order(12, order="a", due=day(1))
    desk.supply({1: 0}, through_seq=0)
    [refusal] = desk.send("order.changed", order="a", due=day(6))
    assert (refusal["changed"], refusal["code"], lines_of(refusal)) == (False, "no_supply", {1: 12})
    desk.supply({1: 0, 6: 12}, through_seq=0)
    moved, *others = desk.send("order.changed", order="a", due=day(6))
    assert (moved["changed"], lines_of(moved)) == (True, {6: 12})
    assert [each["type"] for each in others] == ["promise.restored"]


def test_a_covered_order_can_move_while_another_is_at_risk():
    desk = supplied({0: 20})
    desk.order(10, order="dear", unit_price=9)
    desk.order(10, unit_price=1)
    desk.supply({0: 10}, through_seq=0)
    assert desk.send("order.changed", order="dear", due=day(3))[0]["changed"]


@pytest.mark.parametrize("model", ["capacity", "accounts"])
@pytest.mark.parametrize("is_reported_late", [False, True])
def test_work_whose_day_was_lost_still_needs_capacity(model, is_reported_late):
    desk = supplied({0: 6, 1: 6}, model=model)
    desk.order(6, order="a")
    if is_reported_late:
        desk.go_to(1)
    told = desk.supply({0: -4, 1: 6}, through_seq=1) + desk.go_to(1)
    assert [each["short"] for each in told if each["type"].startswith("promise.")] == [4]
    assert [desk.quote(size)["confirmed"] for size in (3, 2)] == [0, 2]
    desk.send("order.cancelled", order="a")
    assert desk.quote(6)["confirmed"] == 6


@pytest.mark.parametrize("model", ["capacity", "accounts"])
def test_a_missed_order_can_have_the_capacity_that_is_kept_for_it(model):
    desk = supplied({0: 6, 1: 6}, model=model)
    desk.order(6, order="a")
    desk.supply({0: -6, 1: 6}, through_seq=1)
    desk.go_to(1)
    assert lines_of(desk.send("order.changed", order="a", due=day(1))[0]) == {1: 6}
    assert desk.quote(1)["confirmed"] == 0


@pytest.mark.parametrize("model", ["capacity", "accounts"])
def test_an_idle_day_makes_up_for_a_lost_one(model):
    desk = supplied({0: 6, 1: 6, 2: 6}, model=model)
    desk.order(6)
    desk.supply({0: -6, 1: 6, 2: 6}, through_seq=1)
    desk.go_to(1)
    desk.go_to(2)
    assert desk.quote(6)["confirmed"] == 6


def test_unmade_work_with_no_room_puts_no_other_order_at_risk():
    desk = supplied({0: 6, 1: 6}, model="capacity")
    desk.order(6, unit_price=9)
    desk.order(6, unit_price=1, due=day(1))
    desk.supply({0: 0, 1: 6}, through_seq=0)
    assert [each["type"] for each in desk.go_to(1)] == ["work.rebooked"]


@pytest.mark.parametrize("model", [{"model": "capacity"}, PRICED], ids=["capacity", "priced"])
def test_a_week_that_is_given_by_the_day_passes_by_the_day(model):
    desk = supplied({0: 9, 1: 9, 2: 9, 3: 5}, plant=WEEKLY, **model)
    desk.go_to(3)
    assert [desk.quote(size)["confirmed"] for size in (6, 5)] == [0, 5]
    desk.supply({3: 5})
    desk.go_to(4)
    assert desk.quote(1)["confirmed"] == 0


@pytest.mark.parametrize("repeated", [{2: 40}, {3: 40}])
def test_a_held_receipt_stays_held_until_it_is_dated_today_or_later(repeated):
    desk = supplied({0: 5, 2: 40}, overdue_receipts="hold")
    for today in (4, 5):
        desk.today = today
        desk.supply({0: 5} | repeated)
        assert desk.free() == 5
    desk.supply({5: 45})
    assert desk.free() == 45


def test_a_held_receipt_that_is_repeated_net_of_its_promises_restores_none():
    desk = supplied({2: 40}, overdue_receipts="hold")
    desk.order(15, order="a", due=day(2))
    desk.go_to(3)
    assert desk.supply({2: 25}, through_seq=1) == []
    assert desk.records.order("a").short == 15


@each_model
def test_what_was_shipped_in_excess_is_not_sold_again(model):
    desk = supplied({0: 40}, **model)
    desk.order(5, order="a")
    desk.send("order.shipped", order="a", quantity=25)
    assert desk.free() == 15
    desk.supply({0: 40}, through_seq=0)
    assert desk.free() == 15


@each_model
@pytest.mark.parametrize("snapshot_comes_first", [False, True])
def test_a_cancellation_that_the_figure_reflects_is_counted_once(model, snapshot_comes_first):
    desk = supplied({0: 25}, **model)
    desk.order(5, order="a")
    events = [
        desk.event("order.cancelled", order="a", id="gone"),
        desk.event(
            "atp.updated",
            supply=[{"date": day(0), "quantity": 25}],
            through_seq=1,
            reflects=["gone"],
        ),
    ]
    for event in events[::-1] if snapshot_comes_first else events:
        desk.take(event)
    assert desk.free() == 25
    desk.supply({0: 25}, through_seq=1)
    assert desk.free() == 25


def test_a_figure_that_names_an_order_yet_to_come_does_not_let_it_be_promised_twice():
    desk = Desk()
    desk.supply({0: 10}, reflects=["early"])
    assert (desk.order(10, id="early")["confirmed"], desk.free()) == (10, 0)


def lots_shop(**resource):
    classes = {"c": {"lead_time": 2, "demand": {"law": "poisson", "mean": 2}}}
    desk = Desk(model="lots", policy="xt", setup_cost=500, late_cost=1, classes=classes, **resource)
    desk.go_to(0)
    desk.solve()
    return desk


@pytest.mark.parametrize(
    ("resource", "released"),
    [({}, 32), ({"max_late_periods": 0}, 2), ({"max_late_periods": 3, "plant": WEEKLY}, 35)],
)
def test_a_lot_is_released_at_most_max_late_periods_late(resource, released):
    desk = lots_shop(**resource)
    desk.order(1)
    desk.go_to(1)
    desk.order(1, due=day(90))
    lots = [lot for today in range(2, 40) for lot in desk.go_to(today)]
    assert [(lot["date"], lot["quantity"]) for lot in lots] == [(day(released), 1)]


def test_a_stored_book_that_summed_its_past_days_is_read_from_the_orders_again():
    desk = lots_shop()
    desk.order(2, order="a")
    desk.go_to(9)
    summed = {"waiting": [[START.toordinal() + 9, "2"]]}
    desk.state = desk.state._replace(position=desk.state.position._replace(model_state=summed))
    desk.send("order.cancelled", order="a", quantity=1)
    assert OrderBook.read(desk.state.position.model_state).waiting == ((START.toordinal() + 2, 1),)
