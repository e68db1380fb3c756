"""The capacity and accounts models through replay, the store, ``atp plan`` and the backtest."""

import json
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.live.worker.processor import Processor
from connector.offline.replay import replay
from connector.settings import Settings
from connector.workbench.models.accounts import example as accounts
from connector.workbench.models.capacity import example as capacity

EXAMPLES = {"capacity": capacity.EXAMPLE, "accounts": accounts.EXAMPLE}


@pytest.fixture(params=EXAMPLES)
def case(request, tmp_path, monkeypatch):
    """The start of a demo, with some orders cancelled, changed and shipped."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)
    example = EXAMPLES[request.param]
    settings = example.settings.replace("target_chance = 0.97", "")
    (tmp_path / "plant.toml").write_text(settings)
    plant = Settings.model_validate(tomllib.loads(settings)).plant
    drawn = sorted(example.events(plant, np.random.default_rng(1)), key=lambda each: each["time"])
    events = [{"id": "e0", **drawn[0], "supply": drawn[0]["supply"][:40]}]
    for number, event in enumerate(drawn[1:41], 1):
        events.append({"id": f"e{number}", "order": f"o{number}", **event})
        if kind := {3: "order.cancelled", 5: "order.changed", 7: "order.shipped"}.get(number % 8):
            then = {"id": f"f{number}", "type": kind, "order": f"o{number - 2}", "quantity": 2}
            events.append({"time": event["time"], "resource": event["resource"], **then})
    return request.param, plant, events


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_answers_are_the_same_when_the_state_is_reloaded_for_every_event(case, monkeypatch):
    model, plant, events = case
    bodies = [json.dumps(event).encode() for event in events]
    cached = list(replay(plant, bodies))
    process = Processor.process

    def forgetful(self, batch):
        self.forget(events[0]["resource"])
        return process(self, batch)

    monkeypatch.setattr(Processor, "process", forgetful)
    assert list(replay(plant, bodies)) == cached
    answers = [json.loads(body) for body in cached]
    kinds = {answer["type"] for answer in answers}
    assert ("event.refused" in kinds, "work.rebooked" in kinds) == (False, model == "capacity")
    assert {each["policy"] for each in answers if each["type"] == "order.decided"} == {"dp"}


def test_plan_shows_the_model_s_own_tables(case, tmp_path, monkeypatch):
    model, _, events = case
    (tmp_path / "events.jsonl").write_text(json.dumps(events[0]))
    titles = {
        "capacity": {"dp": "Bid price of a unit", "dcap": "Protected from an order"},
        "accounts": {"dp": "53.4168", "fcfs": "52.649"},
    }
    for policy, title in titles[model].items():
        monkeypatch.setenv(f"ATP_RESOURCES__{events[0]['resource']}__POLICY", policy)
        assert title in run("plan", "--events", "events.jsonl")


def test_a_backtest_stays_below_hindsight_and_draws_the_model_s_snapshots(case, tmp_path):
    model, _, events = case
    fields = ("order", "resource", "time", "quantity", "class", "due")
    orders = [[each[key] for key in fields] for each in events if "class" in each]
    supply = [(events[0]["resource"], *line.values()) for line in events[0]["supply"][:20]]
    tables = {"orders": [fields, *orders], "supply": [("resource", "date", "quantity"), *supply]}
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    files = ("orders.csv", "--supply", "supply.csv", "-c", "plant.toml", "--report", "out.html")
    policies = json.loads(run("backtest", *files, "--json"))["policies"]
    assert all(0 < policies[name]["profit"] <= policies["hindsight"]["profit"] for name in policies)
    title = {"capacity": "Service so far: low", "accounts": "Profit given up in a cycle"}[model]
    assert title in (tmp_path / "out.html").read_text()
