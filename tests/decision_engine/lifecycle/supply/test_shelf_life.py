import pytest

from decision_engine import RefusalError
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle import booking
from decision_engine.schema.errors import OverpromiseError
from decision_engine.unit_of_work import UnitOfWork
from tests.support.desk import Desk, day, lines_of
from tests.support.plant_desk import PlantDesk, dated

KIT = {"P": {"policy": "fcfs_backorder", "ways": [{"uses": {"A": 1}}]}}


def batches(by_expiry):
    return [{"quantity": each, "expires": day(last)} for last, each in by_expiry.items()]


def receipt(arrives, last, quantity):
    return {"date": day(arrives), "quantity": quantity, "expires": day(last)}


def stocked(by_expiry, *receipts, **plant):
    desk = PlantDesk(**plant)
    desk.send("supply.stated", batches=batches(by_expiry), receipts=list(receipts))
    return desk


def test_units_may_leave_on_their_last_day_and_no_later():
    desk = stocked({5: 10})
    assert desk.quote(10, due=day(5))["outcome"] == "accepted"
    answer = desk.order(10, due=day(6))
    assert (answer["outcome"], answer["code"]) == ("rejected", "too_old")


def test_an_order_gives_up_its_batch_when_another_serves_it():
    desk = stocked({30: 10}, receipt(2, 6, 10))
    desk.order(10, due=day(3))
    assert lines_of(desk.order(10, min_shelf_days=20)) == {0: 10}
    assert desk.free() == 0


def test_the_least_life_is_counted_on_arrival_and_the_orders_own_comes_first():
    customers = {"C": {"min_shelf_days": 8, "transit_days": 3}}
    desk = stocked(
        {4: 1, 10: 2, 11: 4}, customers=customers, resources={"A": {"min_shelf_days": 5}}
    )
    assert [desk.free(), desk.free(customer="C")] == [6, 4]
    assert desk.free(customer="C", min_shelf_days=1) == 7


def test_an_order_waits_for_a_fresher_receipt():
    desk = stocked({3: 10}, receipt(4, 40, 10))
    answer = desk.order(10, min_shelf_days=7)
    assert (lines_of(answer), answer["code"]) == ({4: 10}, "too_old")


def test_one_delivery_does_not_wait_until_its_first_units_have_expired():
    desk = stocked({3: 6}, receipt(4, 40, 6))
    assert desk.quote(12, split=False, partial=False)["confirmed"] == 0
    assert lines_of(desk.order(12)) == {0: 6, 4: 6}


def test_what_expires_is_written_off_and_an_order_that_has_not_left_is_at_risk():
    desk = stocked({1: 10, 9: 3})
    desk.order(5, order="X")
    [warning] = desk.go_to(2)
    assert (warning["order"], warning["short"], desk.free()) == ("X", 2, 0)


def test_a_shipment_takes_the_batch_that_lasts_just_long_enough():
    desk = stocked({2: 5, 10: 5, 30: 5})
    desk.order(5, order="X", min_shelf_days=7)
    desk.send("order.shipped", order="X")
    assert (desk.free(), desk.free(min_shelf_days=7), desk.free(min_shelf_days=30)) == (10, 5, 5)


def test_a_shorter_life_puts_the_right_order_at_risk_and_a_review_finds_a_fresh_receipt():
    desk = stocked({30: 10})
    desk.order(5, order="cheap", unit_price=1)
    desk.order(5, order="fussy", min_shelf_days=10)
    stated = {"batches": batches({5: 10}), "receipts": [receipt(3, 40, 5)]}
    warning, _ = desk.send("supply.stated", **stated, unchanged=["open_orders"])
    assert (warning["order"], warning["proposal"]) == ("fussy", dated({3: 5}))
    assert lines_of(desk.send("backlog.reviewed", apply=True)[0]) == {3: 5}


def test_a_change_to_a_day_after_expiry_is_not_met():
    desk = stocked({5: 10})
    desk.order(5, order="X")
    for fields in ({"due": day(6)}, {"min_shelf_days": 6}):
        [answer] = desk.send("order.changed", order="X", **fields)
        assert (answer["changed"], answer["code"]) == (False, "too_old")


def test_a_hold_keeps_its_fresh_units_and_gives_way_when_they_are_gone():
    desk = stocked({3: 5, 30: 5})
    desk.quote(5, order="H", min_shelf_days=20, hold_until=f"{day(3)}T12:00:00")
    assert (desk.free(), desk.free(min_shelf_days=5)) == (5, 0)
    told = desk.send("supply.stated", batches=batches({3: 8, 30: 2}))
    assert [each["held"] for each in told if each["type"] == "hold.reduced"] == [2]


def test_what_the_erp_has_kept_for_an_order_is_not_taken_to_last():
    desk = PlantDesk()
    desk.send("atp.updated", supply=[receipt(0, 3, 10)])
    seq = desk.order(6, order="X")["seq"]
    desk.send("atp.updated", supply=[receipt(0, 3, 4)], through_seq=seq)
    assert (desk.free(), desk.free(min_shelf_days=4)) == (4, 0)
    assert desk.go_to(2) == []
    desk.send("order.cancelled", order="X")
    assert (desk.free(), desk.free(min_shelf_days=2)) == (10, 0)


def test_what_has_expired_does_not_come_back_with_an_unchanged_count():
    desk = stocked({1: 10})
    desk.today = 2
    desk.send("supply.stated", unchanged=["on_hand"])
    assert desk.free() == 0


def test_an_overdue_receipt_that_is_held_back_leaves_the_shelf():
    desk = stocked({9: 2}, receipt(1, 30, 5), resources={"A": {"overdue_receipts": "hold"}})
    desk.go_to(2)
    assert (desk.free(), desk.free(min_shelf_days=10)) == (2, 0)


def test_a_product_takes_only_parts_that_last():
    desk = stocked({3: 5, 30: 5}, products=KIT)
    answer = desk.order(8, "P", order="X", min_shelf_days=10)
    assert (answer["confirmed"], answer["code"], desk.free(min_shelf_days=4)) == (5, "too_old", 0)
    desk.order(5, "P", order="Y")
    assert desk.send("order.changed", "P", order="Y", due=day(5))[0]["changed"] is False
    stated = {"batches": batches({3: 10}), "receipts": [receipt(2, 40, 5)]}
    assert desk.send("supply.stated", **stated)[-1]["proposal"] == dated({2: 5})


def test_an_expiry_that_cannot_be_read_is_never_dropped():
    with pytest.raises(RefusalError, match="expires"):
        PlantDesk().send("supply.stated", batches=[{"quantity": 5, "expires": "soon"}])


def test_the_gate_fails_a_step_that_promises_what_would_be_too_old():
    desk = Desk(policy="fcfs")
    desk.send("supply.stated", batches=batches({3: 5}))
    event = desk.event("clock.advanced")
    unit = UnitOfWork(desk.plant, lambda _: (desk.state, desk.records), event, None)
    txn = unit.open("PUMP")[1]
    lines = ((txn.today + 4, 5),)
    booking.book(txn, None, Order("X", 0.0, None, None, 0, lines, lines))
    with pytest.raises(OverpromiseError):
        txn.result([])
