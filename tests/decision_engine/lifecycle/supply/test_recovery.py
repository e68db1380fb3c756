import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk, day


@pytest.fixture(params=["stock", "capacity"])
def desk(request):
    desk = Desk(model=request.param, policy="fcfs")
    desk.supply({0: 100})
    desk.order(10, order="old", due=day(0))
    return desk


def test_nothing_is_promised_until_fresh_supply_comes(desk):
    stale = desk.event("atp.updated", supply=[{"date": day(0), "quantity": 100}], through_seq=0)
    [asked] = desk.send("store.accepted", seq=5000)
    assert (asked["type"], asked["seq"], desk.free()) == ("supply.requested", 5000, 0)
    for attempt in (lambda: desk.order(1), lambda: desk.quote(1), lambda: desk.take(stale)):
        with pytest.raises(RefusalError, match=r"waits for an atp\.updated stamped 2027-01-04"):
            attempt()

    desk.supply({0: 7}, through_seq=3)
    assert desk.order(8, partial=False, due=day(0))["confirmed"] == 0
    decided = desk.order(7, due=day(0))
    assert (decided["confirmed"], decided["seq"]) == (7, 5002)


def test_withholding_supply_puts_no_promise_at_risk():
    desk = Desk(policy="fcfs_backorder")
    desk.supply({0: 10, 5: 10})
    desk.order(8, due=day(3))
    desk.send("store.accepted", seq=100)
    assert desk.go_to(1) == []
    assert desk.free(30) == 0
    assert desk.supply({1: 2, 5: 10}, through_seq=1) == []


def test_an_order_from_before_the_loss_frees_only_what_the_erp_confirms(desk):
    desk.send("store.accepted", seq=100)
    desk.supply({0: 0}, through_seq=3)  # it has shipped, which the store no longer knows
    desk.send("order.cancelled", order="old")
    assert desk.free() == 0
