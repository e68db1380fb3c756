"""A network's members share one solve, in the planner and in the loop without a broker."""

import json
from contextlib import closing

import pytest
from prometheus_client import CollectorRegistry
from structlog.testing import capture_logs

from connector.live.monitoring.metrics import PlannerMetrics
from connector.live.planner import solves
from connector.live.planner.jobs import NetworkSolves, Solver
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.live.worker.clock import EventClock
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from connector.logs import get_logger
from connector.offline.replay import replay
from connector.offline.simulation import Simulation
from connector.wire import codec
from decision_engine import Plant, parse_event
from tests.support.desk import day

PARTS = ["A", "B", "C"]
MEMBERS = {*PARTS, "KIT", "PAIR"}
ONE = {"law": "table", "values": [1], "chances": [1]}
DEAR = {"dear": {"unit_price": 100, "orders_per_period": 2, "size": ONE}}


def plant_with(classes=DEAR, **resources):
    products = {
        "KIT": {"ways": [{"uses": {"A": 1, "B": 1}}], "classes": classes},
        "PAIR": {"ways": [{"uses": {"B": 1, "C": 1}}]},
    }
    settings = {"planning": {"window": 7}, "defaults": {}, "resources": resources}
    return Plant.model_validate(settings | {"products": products})


def event(name, kind, resource, today=0, **fields):
    return {"id": name, "type": kind, "time": f"{day(today)}T09:00", "resource": resource, **fields}


def supply(part, quantity=5):
    lines = [{"date": day(0), "quantity": quantity}]
    return event(f"{part}{quantity}", "atp.updated", part, supply=lines)


def cheap_order(product):
    return event(product, "order.arrived", product, order="SO-1", quantity=1, unit_price=10)


class Live:
    def __init__(self, plant, store):
        self.plant, self.store, self.solves = plant, store, 0
        self._intake = Intake(plant, EventClock(plant.calendar))
        self._processor = Processor(plant, store)
        self.solver = Solver(plant, PlannerMetrics(CollectorRegistry()), get_logger())
        self.send(*map(supply, PARTS))

    def send(self, *events):
        bodies = [each if isinstance(each, bytes) else codec.encode(each) for each in events]
        handled = self._processor.process(list(map(self._intake.read, bodies))).handled
        return [answer for each in handled for answer in each.answers]

    def job(self, resource):
        return self.solver.solve(self.store, resource)


@pytest.fixture
def start(monkeypatch):
    solve = solves.solve_together

    def started(plant):
        def counted(*arguments):
            live.solves += 1
            return solve(*arguments)

        monkeypatch.setattr(solves, "solve_together", counted)
        live = Live(plant, store)
        return live

    with closing(SqliteStore(THROW_AWAY)) as store, capture_logs():
        yield started


def test_the_jobs_of_all_parts_are_one_solve(start):
    live = start(plant_with())
    first, *others = map(live.job, PARTS)
    assert set(first.plans) == MEMBERS
    assert list(first.plans)[-1] == "A"
    assert not any(each.plans or each.must_wait for each in others)
    live.send(*first.plans.values())
    assert not any(live.job(name).plans for name in MEMBERS)
    assert live.solves == 1
    assert live.send(cheap_order("PAIR"))[0]["outcome"] == "rejected"


@pytest.mark.parametrize("plant", [plant_with(classes={}), plant_with(A={"policy": "nonsense"})])
def test_a_solve_that_gives_a_part_no_plan_is_not_repeated(start, plant):
    live = start(plant)
    assert "A" not in live.job("B").plans
    assert not any(live.job(name).plans for name in PARTS)
    assert live.solves == 1


def test_a_product_s_forecast_plans_its_parts_anew(start):
    live = start(plant_with())
    live.send(*live.job("A").plans.values())
    live.send(event("f", "forecast.updated", "KIT", classes={}))
    plans = live.job("KIT").plans
    assert {name: json.loads(plan)["plan"] for name, plan in plans.items()} == dict.fromkeys(
        MEMBERS, 2
    )
    live.send(*plans.values())
    assert live.send(cheap_order("PAIR"))[0]["outcome"] == "accepted"


def test_news_waits_until_the_last_plans_are_in_force(start):
    live = start(plant_with())
    plans = dict(live.job("A").plans)
    live.send(plans.pop("B"), supply("B", 50))
    assert live.job("B") == ({}, True)
    live.send(*plans.values())
    assert [json.loads(each)["plan"] for each in live.job("B").plans.values()] == [2] * 5


def test_a_midnight_that_reaches_the_parts_one_by_one_is_one_solve(start):
    live = start(plant_with())
    live.send(*live.job("A").plans.values())
    plans = []
    for part in PARTS:
        live.send(event(f"t{part}", "clock.advanced", part, today=7))
        plans += map(json.loads, live.job(part).plans.values())
    assert [each["basis"]["start"] for each in plans] == [day(7)] * 5


def test_a_network_that_stops_planners_is_given_up_as_a_whole(start):
    live = start(plant_with())
    live.solver.give_up(live.store, "A")
    assert not live.job("B").plans
    live.send(supply("B", 50))
    assert set(live.job("B").plans) == MEMBERS


def test_lost_plans_are_solved_again(start):
    live, now = start(plant_with()), 0
    network, last = live.plant.structure.networks["A"], NetworkSolves(lambda: now)
    states = solves.load_network(live.plant, live.store, network)
    last.note(network, states, PARTS)
    assert last.has_answered(network, states["A"])
    assert last.is_on_the_bus(network, states.get)
    now = 60
    assert not last.has_answered(network, states["A"])
    assert not last.is_on_the_bus(network, states.get)


def replayed(events):
    with capture_logs():
        return [json.loads(each) for each in replay(plant_with(), map(codec.encode, events))]


def test_replay_and_simulation_plan_once_before_the_first_order():
    events, simulation = [*map(supply, PARTS), cheap_order("PAIR")], Simulation(plant_with())
    *plans, decision = answers = replayed(events)
    assert sorted(each["resource"] for each in plans) == sorted(MEMBERS)
    assert (decision["outcome"], decision["plan"]) == ("rejected", 1)
    simulated = [answer for each in events for answer in simulation.feed(parse_event(each))]
    assert json.loads(codec.encode(simulated)) == answers


def test_a_replay_ends_with_the_plans_that_are_due():
    assert {each["resource"] for each in replayed(map(supply, PARTS))} == MEMBERS
