import numpy as np
import pytest

from tests.support.desk import Desk, lines_of
from tests.support.plants import two_classes


def planned(supply, min_fill_rate, **resource):
    resource = two_classes(**resource)
    resource["classes"]["spot"]["min_fill_rate"] = min_fill_rate
    desk = Desk(plant={"planning": {"window": 7}}, **resource)
    desk.supply(supply)
    return desk, desk.solve().summary


@pytest.mark.parametrize("policy", ["dp", "sm2", "dlp", "dlp_bid"])
def test_the_rate_holds_after_every_order_while_there_is_stock(policy):
    desk, _ = planned({0: 60}, 0.3, policy=policy)
    asked = confirmed = 0
    for size in np.random.default_rng(0).integers(1, 15, 12).tolist():
        asked, confirmed = asked + size, confirmed + desk.order(size, "spot")["confirmed"]
        assert confirmed >= 0.3 * asked
    assert confirmed < 0.5 * asked


def test_the_answer_says_how_much_was_given_for_the_rate():
    desk, _ = planned({0: 40}, 0.3, policy="sm2")
    answer = desk.order(10, "spot")
    assert (answer["confirmed"], answer["explain"]["for_fill_rate"]) == (3, 3)


def test_whole_orders_take_turns():
    desk, _ = planned({0: 40}, 0.5, policy="sm2")
    assert [desk.order(4, "spot", partial=False)["confirmed"] for _ in range(4)] == [4, 0, 4, 0]


def test_a_single_delivery_waits_for_enough_supply():
    desk, _ = planned({0: 1, 1: 20}, 0.5, policy="sm2")
    assert lines_of(desk.order(10, "spot", split=False)) == {1: 5}


def test_what_could_not_be_given_is_made_up_later():
    desk, _ = planned({}, 0.5, policy="sm2")
    desk.order(10, "spot")
    desk.supply({0: 40})
    assert desk.order(20, "spot")["confirmed"] == 15


def test_a_time_of_plenty_does_not_excuse_a_later_drought():
    desk, _ = planned({0: 1000}, 0.5, policy="sm2")
    desk.order(100, "spot")
    desk.go_to(70)
    desk.supply({70: 40})
    desk.solve()
    assert desk.order(10, "spot")["confirmed"] == 5


def test_nothing_is_sold_at_a_loss_and_quotes_and_cancellations_are_not_counted():
    desk, _ = planned({0: 40}, 0.5, policy="sm2", unit_cost=10)
    assert desk.order(10, "spot", unit_price=9)["confirmed"] == 0
    desk.quote(100, "spot")
    desk.send("order.cancelled", order=desk.order(10, "spot")["order"])
    assert desk.order(10, "spot")["confirmed"] == 5


def test_the_plan_reports_the_cost_of_each_unit_that_goes_to_the_cheap_class():
    # Key customers would surely buy all 10 units, so each that goes to spot loses 100 - 20.
    _, summary = planned({0: 10}, 0.1, end_value="none", holding_cost=0)
    _, unbound = planned({0: 10}, None, end_value="none", holding_cost=0)
    units = 70 * summary["fill_rates"]["spot"]
    assert (summary["feasible"], units) == (True, pytest.approx(7))
    assert summary["fill_rate_cost"] == pytest.approx(80 * units, rel=0.02)
    lost = unbound["expected_profit"] - summary["expected_profit"]
    assert summary["fill_rate_cost"] == pytest.approx(lost, abs=0.01)


def test_a_rate_that_is_met_anyway_costs_nothing_and_an_impossible_one_is_reported():
    assert planned({0: 1000}, 0.9)[1].items() >= {"fill_rate_cost": 0, "feasible": True}.items()
    assert planned({0: 10}, 0.9)[1]["feasible"] is False


def test_nothing_is_owed_for_past_orders_that_were_sent_before_the_first_supply():
    resource = two_classes(policy="sm2")
    resource["classes"]["spot"]["min_fill_rate"] = 0.5
    desk = Desk(plant={"planning": {"window": 7}}, **resource)
    desk.order(1000, "spot")
    desk.supply({0: 40})
    desk.solve()
    assert desk.order(10, "spot")["confirmed"] == 5


@pytest.mark.parametrize(
    "correction", [{"kind": "order.cancelled"}, {"kind": "order.changed", "quantity": 2}]
)
@pytest.mark.parametrize("terms", [{}, {"partial": False}])
def test_units_that_were_taken_back_are_neither_owed_nor_demand(correction, terms):
    desk, _ = planned({0: 40}, 0.5, policy="sm2")
    desk.order(9000, "spot", order="typo", **terms)
    desk.send(order="typo", **correction)
    assert desk.state.position.week.units == correction.get("quantity", 0)
    assert 4 <= desk.order(10, "spot")["confirmed"] <= 6


def test_cancelling_an_order_from_before_the_first_supply_gives_the_class_no_lead():
    resource = two_classes(policy="sm2")
    resource["classes"]["spot"]["min_fill_rate"] = 0.5
    desk = Desk(plant={"planning": {"window": 7}}, **resource)
    desk.order(1000, "spot", order="past")
    desk.supply({0: 40})
    desk.solve()
    desk.order(2, "spot")
    desk.send("order.cancelled", order="past")
    assert desk.order(10, "spot")["confirmed"] == 5
