import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of


@pytest.fixture
def desk():
    desk = Desk()
    desk.supply({0: 100})
    desk.order(30, order="SO-1")
    return desk


def cancel(desk, order="SO-1", **fields):
    return desk.send("order.cancelled", order=order, **fields)[0]["quantity"]


def test_cancel_after_shipping_releases_nothing(desk):
    desk.send("order.shipped", order="SO-1")
    assert (cancel(desk), desk.free()) == (0, 70)


def test_cancelling_twice_releases_once(desk):
    assert (cancel(desk), cancel(desk), desk.free()) == (30, 0, 100)


def test_cancel_after_a_part_shipment_releases_the_rest(desk):
    desk.send("order.shipped", order="SO-1", quantity=12)
    assert (cancel(desk, quantity=25), desk.free()) == (18, 88)


def test_a_cancellation_that_the_erp_reflects_is_not_released_twice(desk):
    seq = desk.send("order.cancelled", order="SO-1")[0]["seq"]
    desk.supply({0: 100}, through_seq=seq)
    assert desk.free() == 100


def test_a_part_cancellation_takes_the_last_delivery():
    desk = Desk(policy="fcfs_backorder")
    desk.supply({0: 10, 3: 10})
    desk.order(20, order="SO-1")
    cancel(desk, quantity=4)
    assert (desk.free(0), desk.free(3)) == (0, 4)


@pytest.mark.parametrize(("fields", "confirmed"), [({}, 0), ({"quantity": 4}, 6)])
def test_a_cancellation_that_overtakes_its_order_still_applies(desk, fields, confirmed):
    assert cancel(desk, "SO-2", **fields) == 0
    assert (desk.order(10, order="SO-2")["confirmed"], desk.free()) == (confirmed, 70 - confirmed)


def test_a_cancelled_order_is_not_confirmed_by_arriving_again(desk):
    cancel(desk)
    with pytest.raises(RefusalError, match="cancelled"):
        desk.order(30, order="SO-1")


def test_shipping_too_much_closes_the_order_and_reports_the_excess(desk):
    [answer] = desk.send("order.shipped", order="SO-1", quantity=35)
    assert (answer["quantity"], answer["excess"], cancel(desk)) == (30, 5, 0)


def test_shipping_an_unknown_order_is_refused(desk):
    with pytest.raises(RefusalError, match="order: 'SO-9'"):
        desk.send("order.shipped", order="SO-9")


def test_shipping_early_takes_todays_stock():
    desk = Desk(policy="fcfs")
    desk.supply({0: 10, 5: 10})
    desk.order(10, order="SO-1", due=day(5))
    desk.send("order.shipped", order="SO-1")
    assert (lines_of(desk.order(10)), desk.free(5)) == ({}, 10)


def test_a_closed_order_is_forgotten_after_its_retention(desk):
    desk.send("order.shipped", order="SO-1")
    desk.go_to(89)
    assert desk.quote(1)["confirmed"] == 1
    desk.go_to(91)
    assert desk.order(5, order="SO-1")["confirmed"] == 5


def test_what_was_never_confirmed_is_cancelled_first(desk):
    assert desk.order(90, order="SO-2")["confirmed"] == 70
    assert [cancel(desk, "SO-2", quantity=15) for _ in range(2)] == [0, 10]
