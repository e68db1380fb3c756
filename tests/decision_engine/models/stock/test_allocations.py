import json

import pytest

from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes


@pytest.fixture
def desk():
    """Key customers have 20 of each lot, and spot buyers 15 of the first and 5 of the second."""
    desk = Desk(plant={"planning": {"window": 4}}, **two_classes(policy="dlp", late_cost=9))
    desk.supply({0: 35, 2: 25})
    desk.solve()
    return desk


def test_a_cheap_class_gets_only_its_own_allocations_and_only_once(desk):
    assert lines_of(desk.order(12, "spot")) == {0: 12}
    assert lines_of(desk.order(50, "spot")) == {0: 3, 2: 5}
    assert desk.order(1, "spot")["outcome"] == "rejected"
    assert (
        json.loads(json.dumps(desk.state.position.model_state)) == desk.state.position.model_state
    )


def test_a_dear_class_takes_its_own_late_units_before_those_of_a_cheaper_class(desk):
    assert lines_of(desk.order(45, "key")) == {0: 25, 2: 20}
    assert lines_of(desk.order(50, "spot")) == {0: 10, 2: 5}


def test_allocations_follow_their_lot_into_stock(desk):
    desk.go_to(2)
    assert lines_of(desk.order(50, "spot")) == {2: 20}


def test_quotes_shipments_and_refused_whole_orders_use_up_nothing(desk):
    desk.quote(10, "spot")
    assert desk.order(21, "spot", partial=False)["outcome"] == "rejected"
    desk.send("order.shipped", order=desk.order(5, "spot")["order"])
    assert desk.order(50, "spot")["confirmed"] == 15


def test_cancelled_units_can_be_sold_again(desk):
    desk.send("order.cancelled", order=desk.order(20, "spot")["order"])
    assert desk.order(50, "spot")["confirmed"] == 20


def test_a_new_plan_starts_a_new_count(desk):
    desk.order(20, "spot")
    desk.supply({0: 35, 2: 25})
    desk.solve()
    assert desk.order(50, "spot")["confirmed"] == 20


def test_when_supply_shrinks_the_dearer_class_keeps_its_allocation(desk):
    desk.supply({0: 24, 2: 20})
    assert lines_of(desk.order(50, "spot")) == {0: 4}


def test_stock_that_would_be_held_at_a_loss_is_passed_over_for_a_later_lot():
    desk = Desk(**two_classes(policy="dlp", holding_cost=30, late_cost=1))
    desk.supply({0: 5, 6: 500})
    desk.solve()
    assert lines_of(desk.order(10, "key", due=day(5))) == {6: 10}
