"""A net figure that names the receipts behind it."""

import pytest

from tests.support.desk import Desk, day


def due_on(offset):
    return [{"date": day(offset), "quantity": 10, "id": "PO-1", "supplier": "S1"}]


def test_they_add_no_supply_and_a_delay_counts_for_their_supplier():
    desk = Desk(policy="fcfs_backorder")
    desk.supply({3: 4}, receipts=due_on(3))
    assert desk.free(3) == 4
    desk.go_to(4)
    desk.supply({}, receipts=due_on(3))
    desk.go_to(6)
    desk.supply({6: 4}, receipts=due_on(6))
    desk.supply({6: 4}, receipts=[])
    [tally] = desk.state.position.punctuality.own()
    assert (tally.supplier, tally.receipts, tally.days_late) == ("S1", 1, ((3, 1),))


@pytest.mark.parametrize("receipts", [7, "none", [{"po": 1}], {"date": "soon"}])
def test_anything_else_under_that_key_is_passed_over(receipts):
    desk = Desk()
    assert desk.supply({0: 4}, receipts=receipts) == []
    assert desk.free() == 4
