import csv
import json
import tomllib
from collections import defaultdict
from decimal import Decimal
from itertools import accumulate

import numpy as np
import pytest

from connector.live.offline.replay import replay
from connector.settings import Settings
from connector.wire import codec
from connector.workbench.models.stock.example import EXAMPLE
from connector.workbench.simulation import Simulation
from decision_engine import parse_event
from planners.stock import dp
from tests.support.plants import PUMP_TOML
from tests.support.processes import atp, json_lines
from tests.support.servers import retail_folder
from tests.support.worker import as_bytes, event, order, supply

PLANT = Settings.model_validate(tomllib.loads(PUMP_TOML))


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

    monkeypatch.setattr(dp, "solve", fail_for_one)
    supplies = [supply(name, 50, resource=name) for name in "AB"]
    answers = run(*supplies, *(order(f"o{name}", 1, resource=name, on=7) for name in "AB"))
    assert [each["plan"] for each in answers if each["type"] == "order.decided"] == [1, 2]


def test_a_timestamp_years_ahead_moves_no_resources_clock():
    answers = run(supply("s", 50), order("x", 1, resource="NEW", on=9000), order("a", 1))
    assert [each["type"] for each in answers[1:]] == ["event.refused", "order.decided"]
    assert answers[2]["lines"][0]["date"] == "2027-01-04"


def test_the_simulation_gives_the_answers_of_replay():
    plant = Settings.model_validate(tomllib.loads(EXAMPLE.settings))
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
