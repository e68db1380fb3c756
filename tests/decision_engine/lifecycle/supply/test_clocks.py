"""No wrong stamp, and no clock that was wrong once, spoils a resource for good."""

from datetime import datetime

import pytest

from decision_engine import Plant
from decision_engine.replanning import plan_due
from tests.support.desk import Desk, day, lines_of


def send(desk, kind, host, stamp=None, **fields):
    """On the host's day, with a stamp that may be of another."""
    desk.today = host if stamp is None else stamp
    event = desk.event(kind, **fields)
    return desk.take(event, datetime.fromisoformat(f"{day(host)}T09:00:01+00:00").timestamp())


def figure(by_day):
    return {"supply": [{"date": day(on), "quantity": each} for on, each in by_day.items()]}


@pytest.mark.parametrize("wrong", ["order.arrived", "order.cancelled"])
def test_a_movement_stamped_a_year_ahead_is_in_the_next_count(wrong):
    desk = Desk()
    send(desk, "atp.updated", 0, **figure({0: 80}))
    for kind in ("order.arrived", "order.cancelled"):
        send(
            desk,
            kind,
            0,
            365 if kind == wrong else 0,
            order="A",
            quantity=40,
            unit_price=9,
            due=day(0),
        )
    send(desk, "atp.updated", 60, **figure({60: 40}))
    assert desk.free() == 40


def test_an_erp_whose_clock_is_always_ahead_keeps_its_order_of_events():
    desk = Desk()
    send(desk, "atp.updated", 0, 1, **figure({0: 80}))
    send(desk, "order.arrived", 2, 3, order="A", quantity=30, unit_price=9)
    send(desk, "atp.updated", 2, 2, **figure({0: 80}))
    assert desk.free(9) == 50


@pytest.mark.parametrize("model", ["stock", "capacity"])
def test_a_mended_clock_turns_the_resource_back(model):
    desk, supply = Desk(model=model), figure({1: 20, 19: 50})
    send(desk, "atp.updated", 0, **supply)
    send(desk, "clock.advanced", 365)
    asked, answer = send(desk, "order.arrived", 1, order="A", quantity=60, unit_price=9)
    assert (asked["cause"], answer["code"]) == ("clock_wrong", "supply_in_doubt")
    assert send(desk, "atp.updated", 1, **supply) == []
    terms = {"quantity": 10, "unit_price": 9, "due": day(3), "latest": day(4)}
    assert lines_of(send(desk, "order.arrived", 1, order="B", **terms)[0]) == {3: 10}
    assert (
        desk.state.position.week is None
        or desk.state.position.week.monday <= desk.state.position.today
    )


def test_a_host_clock_that_is_behind_turns_nothing_back():
    desk = Desk()
    send(desk, "atp.updated", 400, **figure({400: 20}))
    send(desk, "clock.advanced", 35)
    [answer] = send(desk, "order.arrived", 35, 400, order="A", quantity=5, unit_price=9)
    assert lines_of(answer) == {400: 5}


@pytest.mark.parametrize("is_stored_by_the_release", [False, True])
def test_a_plan_is_not_mixed_with_another_cost(is_stored_by_the_release):
    key = {
        "unit_price": 80,
        "orders_per_period": 2,
        "size": {"law": "uniform", "min": 10, "max": 10},
    }
    desk = Desk(unit_cost=40, classes={"key": key})
    desk.supply({0: 100})
    desk.solve()
    if is_stored_by_the_release:
        desk.state = desk.state._replace(position=desk.state.position._replace(plan_costs=None))
    assert desk.quote(10, "key")["plan"] == 1
    desk.plant = Plant.model_validate(
        {"resources": {"PUMP": {"unit_cost": 55, "classes": {"key": key}}}}
    )
    assert desk.order(10, "key")["confirmed"] == 10
    assert plan_due(desk.plant, desk.state) == "costs changed"
    desk.solve()
    assert desk.order(10, "key")["plan"] == 2
