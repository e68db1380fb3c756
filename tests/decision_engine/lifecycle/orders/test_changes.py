import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes


@pytest.fixture
def desk():
    desk = Desk()
    desk.supply({0: 50, 9: 50})
    desk.order(30, order="SO-1")
    return desk


def change(desk, **fields):
    return desk.send("order.changed", order="SO-1", **fields)[0]


@pytest.mark.parametrize(("quantity", "free"), [(10, 40), (50, 0)])
def test_a_change_may_use_the_orders_own_stock(desk, quantity, free):
    answer = change(desk, quantity=quantity)
    assert (answer["confirmed"], answer["changed"], desk.free()) == (quantity, True, free)


def test_a_change_that_cannot_be_met_leaves_the_old_promise(desk):
    answer = change(desk, quantity=60)
    assert (answer["changed"], lines_of(answer), answer["seq"]) == (False, {0: 30}, 1)
    assert desk.free() == 20


def test_a_change_takes_what_it_can_get_if_it_says_so(desk):
    answer = change(desk, quantity=60, partial=True)
    assert (answer["outcome"], answer["confirmed"]) == ("partial", 50)


def test_putting_an_order_off_frees_stock_until_then(desk):
    assert (lines_of(change(desk, due=day(9))), desk.free()) == ({9: 30}, 50)
    desk.order(45)
    assert lines_of(change(desk, due=day(1))) == {9: 30}


def test_the_new_quantity_includes_what_has_shipped(desk):
    desk.send("order.shipped", order="SO-1", quantity=20)
    assert (change(desk, quantity=25)["confirmed"], desk.free()) == (25, 25)
    with pytest.raises(RefusalError, match="at least the 20"):
        change(desk, quantity=19)


def test_a_new_date_does_not_bring_back_what_was_cancelled(desk):
    desk.send("order.cancelled", order="SO-1", quantity=10)
    assert lines_of(change(desk, due=day(2))) == {2: 20}


def test_what_was_promised_is_not_rationed_again():
    desk = Desk(**two_classes())
    desk.supply({0: 50})
    desk.order(10, "spot", order="SO-1")
    desk.solve()
    assert lines_of(change(desk, quantity=8, due=day(3))) == {3: 8}
    assert change(desk, quantity=9)["changed"] is False


def test_a_change_never_delays_what_was_promised():
    desk = Desk(policy="fcfs_backorder")
    desk.supply({0: 10, 3: 10})
    desk.order(10, order="SO-1", split=False)
    assert lines_of(change(desk, quantity=15)) == {0: 10}
    assert lines_of(change(desk, quantity=15, due=day(3))) == {3: 15}


@pytest.mark.parametrize("split", [True, False])
def test_a_part_confirmed_order_moves_with_what_it_has_whatever_the_plan_says(split):
    desk = Desk(**two_classes())
    desk.supply({0: 15})
    desk.order(25, "spot", order="SO-1", split=split)
    desk.solve()
    assert lines_of(change(desk, due=day(4))) == {4: 15}
    assert change(desk, quantity=20)["changed"]
    assert not change(desk, quantity=22)["changed"]


@pytest.mark.parametrize(
    ("later", "stays"),
    [({"kind": "order.cancelled"}, 0), ({"kind": "order.changed", "quantity": 12}, 12)],
)
def test_a_change_that_a_later_word_overtook_changes_nothing(desk, later, stays):
    old = desk.event("order.changed", order="SO-1", quantity=40)
    desk.send(order="SO-1", **later)
    [answer] = desk.take(old)
    assert (answer["changed"], answer["code"], desk.free()) == (False, "out_of_date", 50 - stays)
    assert change(desk, quantity=40)["changed"]


def test_a_change_is_out_of_date_also_if_the_cancellation_overtook_the_order(desk):
    arrival = desk.event("order.arrived", order="b", quantity=5, unit_price=1)
    old = desk.event("order.changed", order="b", quantity=8)
    desk.send("order.cancelled", order="b")
    assert [desk.take(each)[0]["code"] for each in (arrival, old)] == ["cancelled", "out_of_date"]


@pytest.mark.parametrize(("fields", "released"), [({"quantity": 40}, 0), ({"due": day(2)}, 30)])
def test_only_a_later_quantity_makes_a_cancellation_out_of_date(desk, fields, released):
    old = desk.event("order.cancelled", order="SO-1")
    change(desk, **fields)
    assert desk.take(old)[0]["quantity"] == released
