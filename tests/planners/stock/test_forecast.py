import random

import pytest

from connector.offline.simulation import Simulation
from decision_engine.catalogue import Plant
from planners import solve
from planners.problem import Problem
from planners.stock.forecast import Forecast
from tests.support.desk import START, Desk, day

SIZE = {"law": "table", "values": [7], "chances": [1]}


def desk_with_history(dear=None, cheap=None, days=21, **resource):
    """Each day brings 10 units at 100 and 10 at 20, and there is nothing to give."""
    desk = Desk(late_cost=5, **resource)
    for desk.today in range(days):
        for name, price in [(dear, 100), (cheap, 20)]:
            assert desk.order(10, name, unit_price=price)["outcome"] == "rejected"
    desk.go_to(days)
    return desk


def rates_on(desk, offset):
    plant = desk.plant
    settings, history = plant.settings_of("PUMP"), desk.records.recent_orders
    classes_on = Forecast(Problem(settings, desk.state, plant.calendar, plant.planning, history))
    classes = classes_on(START.toordinal() + offset)
    return {name: round(each.orders_per_period, 1) for name, each in classes.items()}


@pytest.mark.parametrize("policy", ["dp", "sm1", "sm2"])
def test_rejected_orders_teach_the_planner_to_keep_stock_for_dear_ones(policy):
    desk = desk_with_history(policy=policy)
    desk.supply({21: 100})
    desk.solve()
    assert [desk.order(10, unit_price=price)["confirmed"] for price in (20, 100)] == [0, 10]


def test_a_few_days_of_orders_bring_no_plan():
    desk = desk_with_history(days=5)
    desk.supply({5: 100})
    assert solve(desk.plant, desk.state, desk.records.recent_orders) is None


def test_a_given_rate_stands_and_a_class_without_one_is_learned():
    key = {"unit_price": 100, "orders_per_period": 3, "size": SIZE}
    desk = desk_with_history("key", "spot", classes={"key": key, "spot": {"unit_price": 20}})
    assert rates_on(desk, 21) == {"key": 3, "spot": 1}


def test_a_forecast_replaces_learning_on_its_days_unless_it_holds_prices_only():
    desk = desk_with_history()
    fair = {"unit_price": 50, "orders_per_period": 9, "size": SIZE}
    for offset, classes in [(22, {"fair": fair}), (23, {}), (24, {"list": {"unit_price": 9}})]:
        desk.send("forecast.updated", classes=classes, **{"from": day(offset), "to": day(offset)})
    learned = {"tier-1": 1, "tier-2": 1}
    assert [rates_on(desk, each) for each in range(21, 25)] == [learned, {"fair": 9}, {}, learned]


def test_cancelled_orders_and_those_before_the_history_days_are_not_demand():
    desk = Desk(plant={"planning": {"history_days": 14}})
    desk.supply({0: 10_000})
    for desk.today in range(30):
        desk.order(5, unit_price=10 if desk.today > 15 else 30)
        desk.send("order.cancelled", order=desk.order(5, unit_price=99)["order"])
        desk.send("order.cancelled", order=f"never-seen-{desk.today}")
    desk.go_to(30)
    assert rates_on(desk, 30) == {"tier-1": 1}


def events_with_future(future):
    """The same first 28 days, and then 14 that depend on ``future``."""
    desk, draw = Desk(), random.Random(0)
    events = [
        desk.event("atp.updated", supply=[{"date": day(n), "quantity": 90} for n in (0, 20, 40)])
    ]
    for desk.today in range(42):
        if desk.today == 28:
            draw = random.Random(future)
        for number in range(draw.randint(1, 4)):
            terms = {"quantity": draw.randint(1, 9), "unit_price": draw.choice([10, 14, 30])}
            events.append(desk.event("order.arrived", order=f"{desk.today}/{number}", **terms))
    return events


PLANT = Plant.model_validate({"resources": {"PUMP": {"late_cost": 1}}})


def test_changing_the_future_changes_no_earlier_plan_or_answer():
    def answers(future):
        simulation = Simulation(PLANT)
        said = [each for event in events_with_future(future) for each in simulation.feed(event)]
        return [
            [each for each in said if (each["time"] < day(28)) == past] for past in (True, False)
        ]

    (past, future), (same_past, other_future) = answers(1), answers(2)
    assert sum(each["type"] == "plan.published" for each in past) >= 3
    assert past == same_past
    assert future != other_future


def test_a_store_that_has_run_ahead_shows_a_plan_nothing_of_its_future():
    simulation, events = Simulation(PLANT), events_with_future(1)
    history = simulation.records["PUMP"].recent_orders
    for event in events[:60]:
        simulation.feed(event)
    state = simulation.states["PUMP"]
    plan = solve(PLANT, state, history)
    for event in events[60:]:
        simulation.feed(event)
    assert plan is not None
    assert solve(PLANT, state, history).as_message() == plan.as_message()
