"""What the connector adds to both models: a store, a demo, plan tables and charts."""

import tomllib
from datetime import date

import numpy as np
import pytest

from benchmarks.lots_cases import TABLE_1
from benchmarks.priced_cases import plan_of, plant_of
from connector.live.store.drafts import Draft, load_committed
from connector.live.worker.processor import Processor
from connector.offline.replay import replay
from connector.offline.simulation import Simulation
from connector.settings import Settings
from connector.wire import codec
from connector.workbench.models import charts_of
from connector.workbench.models.lots import example as lots
from connector.workbench.models.lots import tables as lots_view
from connector.workbench.models.priced import example as priced
from connector.workbench.models.priced import tables as priced_view
from connector.workbench.trial import run_trial, with_policy
from decision_engine import parse_event
from decision_engine.replanning import read_plan
from planners.run import profit_of


def demo(module, policy=None, more=""):
    """The example's plant, with its first weeks of events."""
    plant = Settings.model_validate(tomllib.loads(module.EXAMPLE.settings + more)).plant
    plant = with_policy(plant, policy) if policy else plant
    random = np.random.default_rng(1)
    fields = (
        lots.orders_for(plant, random, 90)
        if module is lots
        else priced.market(plant, random, 40, 200)
    )
    ordered = sorted(fields, key=lambda each: each["time"])
    return plant, [{"id": n, "order": n, **each} for n, each in enumerate(ordered)]


@pytest.mark.parametrize(("module", "more"), [(lots, ""), (priced, "max_price_step = 0.05\n")])
def test_a_restart_before_every_event_changes_no_answer(module, more, monkeypatch):
    plant, events = demo(module, more=more)
    bodies = list(map(codec.encode, events[:60]))
    unbroken = list(replay(plant, bodies))

    def from_the_store(self, name):
        return Draft(self._store, load_committed(plant, self._store, name))

    monkeypatch.setattr(Processor, "_draft", from_the_store)
    assert list(replay(plant, bodies)) == unbroken
    assert not any(b"event.refused" in each or b"rejected" in each for each in unbroken)


@pytest.mark.parametrize("module", [lots, priced])
def test_the_demo_beats_its_baseline_and_has_its_snapshots(module):
    runs = []
    for policy in (None, module.EXAMPLE.baseline):
        plant, events = demo(module, policy)
        runs.append(next(iter(run_trial(plant, map(parse_event, events)).values())))
    assert profit_of(runs[0]) > profit_of(runs[1])
    assert [len(chart.series) for chart in charts_of(*runs)] == [2, 2]


def lots_tables(policy):
    plant = TABLE_1[3].plant(policy)
    tick = parse_event({"id": 1, "type": "clock.advanced", "time": "2027-01-04T00:00"})
    plan = read_plan(plant, parse_event(Simulation(plant).feed(tick)[0]))
    return lots_view.tables(plan, plant.resources["PIPE"], plant.calendar)


def test_a_lot_rule_is_shown_by_what_triggers_it():
    assert {row[1:] for row in lots_tables("xt")[0].rows} == {("3", "3")}
    assert len({row[1:] for row in lots_tables("optimal")[0].rows}) > 1
    days = [date.fromisoformat(row[0]) for row in lots_tables("cyclic")[0].rows]
    assert (days[1] - days[0]).days == 3


def test_prices_are_shown_as_factors_and_ladders():
    plant = plant_of(demand_scale=1e6, dealer={"cancel_chance": 0.1})
    plan = read_plan(plant, parse_event(plan_of(plant)))
    factors, ladders = priced_view.tables(plan, plant.resources["LINE"], plant.calendar)
    assert factors.rows[0][:2] == ("3", "1,567,661")
    assert ladders.rows[0][:3] == ("2027-01-18", "62,500", "3")
    assert {len(row) for row in ladders.rows} == {len(ladders.columns)}
