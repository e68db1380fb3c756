"""What an ERP in business needs: its own promises, one delivery cancelled, costs, a comparison."""

from decimal import Decimal

import pytest

from decision_engine.schema.errors import RefusalError
from planners.solving import solve
from tests.support.desk import Desk, day, lines_of


def adopt(desk, name, by_day, **fields):
    lines = [{"date": day(offset), "quantity": each} for offset, each in by_day.items()]
    terms = {"quantity": sum(by_day.values()) + fields.get("shipped", 0), "unit_price": 100}
    return desk.send("order.adopted", order=name, lines=lines, **terms | fields)


@pytest.fixture
def desk():
    desk = Desk(policy="fcfs_backorder")
    desk.supply({0: 10, 5: 10})
    return desk


def test_an_adopted_order_keeps_its_dates_and_lives_on(desk):
    [answer] = adopt(desk, "A", {2: 4}, shipped=3, due=day(1))
    assert (answer["policy"], answer["seq"], lines_of(answer)) == ("erp", 1, {1: 3, 2: 4})
    assert desk.free() == 6
    assert desk.send("order.returned", order="A")[0]["quantity"] == 3
    assert desk.send("order.cancelled", order="A")[0]["quantity"] == 4
    assert desk.free() == 13


def test_it_may_overdraw_and_the_cheapest_promise_is_then_at_risk(desk):
    cheap = desk.order(8, unit_price=50)["order"]
    _, risk = adopt(desk, "A", {0: 5})
    assert (risk["type"], risk["order"], risk["short"]) == ("promise.at_risk", cheap, 3)
    assert lines_of(desk.order(20)) == {5: 7}


def test_it_replaces_a_known_order_and_its_risk_is_told_afresh(desk):
    name = desk.order(10)["order"]
    assert desk.supply({0: -4, 5: 10}, through_seq=1)[0]["short"] == 4
    assert adopt(desk, name, {0: 10})[1]["short"] == 4
    assert len(adopt(desk, name, {5: 10})) == 1
    assert (desk.free(), desk.free(5), desk.state.position.at_risk) == (6, 6, False)


def test_a_figure_that_holds_it_already_does_not_count_it_twice(desk):
    event = desk.event(
        "order.adopted",
        order="A",
        quantity=4,
        unit_price=9,
        lines=[{"date": day(0), "quantity": 4}],
    )
    desk.supply({0: 6}, through_seq=0, reflects=[event.id])
    desk.take(event)
    assert desk.free() == 6


def test_past_sales_teach_demand_and_are_no_sign_of_a_shortage():
    desk = Desk()
    desk.supply({0: 500})
    for offset in range(-40, 0):
        adopt(desk, f"P{offset}", {}, shipped=3, ordered=f"{day(offset)}T12:00:00", due=day(offset))
    weeks = [*desk.state.weeks, desk.state.position.week]
    assert (sum(w.units for w in weeks), sum(w.refused for w in weeks)) == (120, 0)
    assert desk.free() == 500
    assert solve(desk.plant, desk.state, desk.records.recent_orders) is not None


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"quantity": 3}, "at least the 4"),
        ({"shipped": -1}, "shipped"),
    ],
)
def test_figures_that_do_not_fit_are_refused(desk, fields, cause):
    with pytest.raises(RefusalError, match=cause):
        adopt(desk, "A", {0: 4}, **fields)


def test_a_cancelled_delivery_frees_its_own_day_and_spares_the_rest(desk):
    name = desk.order(25)["order"]
    [answer] = desk.send("order.cancelled", order=name, promised_for=day(0))
    assert (answer["quantity"], lines_of(answer), desk.free()) == (10, {5: 10}, 10)
    [answer] = desk.send("order.cancelled", order=name, promised_for=day(3), quantity=4)
    assert (lines_of(answer), desk.free(5)) == ({5: 6}, 14)
    assert desk.records.order(name).unconfirmed() == 5
    with pytest.raises(RefusalError, match="not an order"):
        desk.send("order.cancelled", order="other", promised_for=day(0))


def test_a_client_s_own_fields_under_everyday_names_stay_ignored():
    desk = Desk(policy="fcfs_backorder", unit_cost=10)
    assert desk.supply({0: 10, 5: 10}, unit_cost=70, step="daily", compare=True) == []
    answer = desk.order(20)
    assert answer["explain"]["margin"] == 1800
    for own, cancelled in [({"date": "yesterday", "quantity": 1}, 1), ({"date": day(0)}, 19)]:
        [released] = desk.send("order.cancelled", order=answer["order"], **own)
        assert released["quantity"] == cancelled


def test_a_snapshot_states_cost_and_step_for_as_long_as_it_stands():
    desk = Desk(policy="fcfs", unit_cost=10)
    desk.supply({0: 10}, stated_cost=70, stated_step=0.5)
    answer = desk.order(1.5)
    assert (answer["confirmed"], answer["explain"]["margin"]) == (Decimal("1.5"), 45)
    revision = desk.state.position.revision
    desk.supply({0: 10})
    assert desk.state.position.revision > revision
    assert desk.order(1)["explain"]["margin"] == 90


def test_a_comparison_tells_the_drift_and_the_open_orders(desk):
    name = desk.order(4)["order"]
    [same] = desk.supply({0: 10, 5: 10}, through_seq=0, compare_ledgers=True)
    assert (same["drift"], same["last_seq"], same["open"]) == (0, 1, {name: 4})
    assert desk.supply({0: 3, 5: 10}, through_seq=1, compare_ledgers=True)[0]["drift"] == 3
