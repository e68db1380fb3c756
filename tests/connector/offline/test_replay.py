import csv
import json
import tomllib
from collections import defaultdict
from decimal import Decimal
from itertools import accumulate

import numpy as np
import pytest

from connector.offline.replay import replay, stamped
from connector.offline.simulation import Simulation
from connector.settings import Settings
from connector.wire import codec
from connector.workbench.models.stock.example import EXAMPLE
from decision_engine import parse_event
from planners.stock import PLANNER, dp
from tests.support.plants import PUMP_TOML
from tests.support.processes import atp, json_lines
from tests.support.servers import ROOT, retail_folder
from tests.support.worker import as_bytes, event, order, supply

PLANT = Settings.model_validate(tomllib.loads(PUMP_TOML)).plant


def run(*events):
    return [json.loads(body) for body in replay(PLANT, map(as_bytes, events))]


def test_plans_come_first_and_then_every_frozen_interval():
    ticks = [event(f"t{on}", "clock.advanced", on=on, resource=None) for on in range(1, 16)]
    answers = run(supply("s", 50), order("a", 1), *ticks)
    assert [(each["type"], each["time"][:10], each["plan"]) for each in answers] == [
        ("plan.published", "2027-01-04", 1),
        ("order.decided", "2027-01-04", 1),
        ("plan.published", "2027-01-11", 2),
        ("plan.published", "2027-01-18", 3),
    ]


def test_a_failed_solve_leaves_the_old_plan_and_stops_no_other(monkeypatch):
    real = dp.solve

    def fail_for_one(problem):
        if problem.state.resource == "A" and problem.state.plan:
            raise MemoryError
        return real(problem)

    monkeypatch.setitem(PLANNER.policies, "dp", fail_for_one)
    supplies = [supply(name, 50, resource=name) for name in "AB"]
    answers = run(*supplies, *(order(f"o{name}", 1, resource=name, on=7) for name in "AB"))
    assert [each["plan"] for each in answers if each["type"] == "order.decided"] == [1, 2]


def test_a_timestamp_years_ahead_moves_no_resources_clock():
    answers = run(supply("s", 50), order("x", 1, resource="NEW", on=9000), order("a", 1))
    assert [each["type"] for each in answers[1:]] == ["event.refused", "order.decided"]
    assert answers[2]["lines"][0]["date"] == "2027-01-04"


def test_the_simulation_gives_the_answers_of_replay():
    plant = Settings.model_validate(tomllib.loads(EXAMPLE.settings)).plant
    raw = sorted(EXAMPLE.events(plant, np.random.default_rng(3)), key=lambda each: each["time"])
    events = [{"id": f"e{n}", "order": f"o{n}", **each} for n, each in enumerate(raw[:80])]
    simulation = Simulation(plant)
    simulated = [answer for each in events for answer in simulation.feed(parse_event(each))]
    assert list(map(codec.encode, simulated)) == list(replay(plant, map(as_bytes, events)))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "plant.toml").write_text(PUMP_TOML)
    events = [supply("s", 50), b"{oops", order("a", 5, colour="red"), order("b", 5, colour="blue")]
    (tmp_path / "events.jsonl").write_bytes(b"\r\n\r\n".join(map(as_bytes, events)))
    return tmp_path


def test_the_command_is_deterministic_and_goes_on_after_a_bad_line(files):
    first, second = (
        atp("replay", "events.jsonl", cwd=files, env={"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert (first.returncode, first.stdout) == (0, second.stdout)
    kinds = [each["type"] for each in json_lines(first.stdout)]
    assert kinds == ["plan.published", "event.refused", "order.decided", "order.decided"]
    assert [each["field"] for each in json_lines(first.stderr) if "field" in each] == ["colour"]
    assert not (files / "atp.db").exists()


@pytest.mark.parametrize("arguments", [["no.jsonl"], ["events.jsonl", "-c", "no.toml"]])
def test_a_missing_file_exits_2_and_is_named(files, arguments):
    result = atp("replay", *arguments, cwd=files)
    assert (result.returncode, result.stderr.split(":")[1].strip()) == (2, arguments[-1])


@pytest.mark.parametrize(
    ("names", "outcomes"),
    [
        (["supply"], [None]),
        (["orders"], ["rejected"] * 3),
        (["supply", "orders"], [None, "rejected", "accepted", "rejected"]),
    ],
)
def test_the_examples_replay_to_the_same_bytes(names, outcomes):
    arguments = ["replay", *(f"{name}.jsonl" for name in names), "-c", "plant.toml"]
    first, second = (
        atp(*arguments, cwd=ROOT / "examples", env={"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert (first.returncode, first.stdout) == (0, second.stdout)
    assert "event.refused" not in first.stdout
    assert [each.get("outcome") for each in json_lines(first.stdout)] == outcomes


def test_a_missing_time_is_the_one_before_or_else_the_first_that_is_stated():
    whole = b'{"time": "2031-05-06T09:00", "id": "a"}'
    bare, later = b'{"type":"x"}', b'{"time":"2031-05-07T09:00"}'
    first, oops, same, *rest = stamped([bare, b"{oops", whole, later, bare])
    assert (oops, same) == (b"{oops", whole)
    assert [(each["id"], each["time"][:10]) for each in map(json.loads, (first, *rest))] == [
        ("line 1", "2031-05-06"),
        ("line 4", "2031-05-07"),
        ("line 5", "2031-05-07"),
    ]


def test_with_no_time_at_all_a_replay_starts_on_the_first_day_of_supply():
    [body] = stamped([(ROOT / "examples" / "supply.jsonl").read_bytes()])
    assert json.loads(body)["time"] == "2026-01-05T00:00:00"


def test_a_recording_is_not_mixed_with_other_events(files):
    (files / "recording.jsonl").write_text('{"type":"recording.started","format":1}')
    result = atp("replay", "events.jsonl", "recording.jsonl", cwd=files)
    assert (result.returncode, result.stdout) == (2, "")
    assert "recording.jsonl: is a recording" in result.stderr


def test_a_year_of_real_orders_replays_with_none_overpromised(tmp_path):
    folder, lines = retail_folder(), defaultdict(list)
    balances = defaultdict(lambda: defaultdict(Decimal))
    for row in csv.DictReader((folder / "supply.csv").read_text().splitlines()):
        lines[row["resource"]].append(row)
        balances[row["resource"]][row["date"]] += Decimal(row["quantity"])
    events = [
        event(name, "atp.updated", resource=name, time="2010-12-01T00:00:00", supply=rows)
        for name, rows in lines.items()
    ]
    for row in csv.DictReader((folder / "orders.csv").read_text().splitlines()):
        events.append({"id": row["order"], "type": "order.arrived", **row})
    (tmp_path / "events.jsonl").write_bytes(b"\n".join(map(as_bytes, events)))

    result = atp("replay", tmp_path / "events.jsonl", "-c", folder / "plant.toml")

    decisions = [each for each in json_lines(result.stdout) if each["type"] == "order.decided"]
    assert len(decisions) == 25_636
    assert sum(each["confirmed"] for each in decisions) > 200_000
    for decision in decisions:
        for line in decision["lines"]:
            balances[decision["resource"]][line["date"]] -= line["quantity"]
    for by_date in balances.values():
        assert min(accumulate(by_date[each] for each in sorted(by_date))) >= 0
