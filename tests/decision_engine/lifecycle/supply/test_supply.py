import pytest

from tests.support.desk import Desk, day, lines_of


@pytest.fixture
def desk():
    desk = Desk()
    desk.supply({0: 100})
    return desk


def test_an_update_that_includes_an_order_does_not_count_it_twice(desk):
    seq = desk.order(30)["seq"]
    desk.supply({0: 70}, through_seq=seq)
    assert desk.free() == 70


def test_an_update_that_lacks_an_order_still_counts_it(desk):
    seq = desk.order(30)["seq"]
    desk.order(20)
    desk.supply({0: 70}, through_seq=seq)
    assert desk.free() == 50


def test_without_through_seq_the_updates_time_decides(desk):
    desk.order(30, time=f"{day(0)}T10:00:00")
    desk.order(20, time=f"{day(0)}T12:00:00")
    desk.order(5, time=f"{day(0)}T10:30:00")
    desk.supply({0: 65}, time=f"{day(0)}T11:00:00")
    assert desk.free() == 45


def test_an_update_may_state_a_seq_below_the_last_ones_guess(desk):
    desk.order(30)
    desk.supply({0: 70})
    desk.supply({0: 50}, through_seq=0)
    assert desk.free() == 20


def test_an_older_update_is_ignored(desk):
    desk.supply({0: 10}, through_seq=desk.order(30)["seq"])
    desk.supply({0: 500}, time=f"{day(0)}T08:00:00")
    desk.supply({0: 500}, through_seq=0)
    assert desk.free() == 10


def test_a_seq_that_was_never_given_reflects_no_promise_and_frees_no_release():
    desk = Desk()
    desk.supply({0: 100})
    desk.order(10)
    desk.send("order.cancelled", order=desk.order(20)["order"])
    desk.supply({0: 50}, through_seq=7)
    assert desk.free() == 20
    assert "through_seq 7 is past 3" in desk.warnings[-1]


def test_receiving_30_of_an_expected_100_shows_100():
    desk = Desk()
    desk.supply({2: 100})
    desk.go_to(2)
    desk.supply({2: 30, 5: 70})
    assert (desk.free(2), desk.free(9)) == (30, 100)


def test_a_negative_line_holds_back_earlier_stock():
    desk = Desk()
    desk.supply({0: 50, 40: -30, 50: 100})
    assert desk.order(50)["confirmed"] == 20


def test_nothing_is_promised_before_an_overcommitment_is_covered():
    desk = Desk(policy="fcfs")
    desk.supply({0: 10, 3: -30, 6: 25})
    assert desk.order(5)["confirmed"] == 0
    assert lines_of(desk.order(9, due=day(6))) == {6: 5}


def test_a_line_dated_before_today_is_on_hand():
    desk = Desk()
    desk.supply({-30: 5})
    assert lines_of(desk.order(5)) == {0: 5}


def test_an_overdue_receipt_is_taken_as_arrived_but_not_silently():
    desk = Desk()
    desk.supply({2: 40})
    desk.go_to(3)
    answer = desk.order(10)
    assert (answer["confirmed"], answer["explain"]["overdue_receipts"]) == (10, 40)
    assert desk.warnings == ["took an overdue receipt of 40 as arrived"]


def test_an_overdue_receipt_can_be_held_until_the_erp_confirms_it():
    desk = Desk(overdue_receipts="hold")
    desk.supply({0: 5, 2: 40})
    desk.order(20, order="SO-1", due=day(4))
    [warning] = desk.go_to(3)
    assert (warning["type"], warning["short"]) == ("promise.at_risk", 15)
    assert desk.order(10)["confirmed"] == 0
    [relief] = desk.supply({3: 45}, through_seq=0)
    assert (relief["type"], desk.free()) == ("promise.restored", 25)
