import json
from contextlib import closing

import pytest
import redis
from structlog.testing import capture_logs
from typer.testing import CliRunner

from connector.cli import app
from connector.errors import UsageError
from connector.live.store import open_store
from connector.live.worker.clock import EventClock
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from connector.settings import load_settings
from tests.support.plants import PUMP_TOML
from tests.support.processes import atp, in_days, live

ODD_NAME = "[bold]A[/x] :smile: \x9b"


def supply(resource="PUMP", quantity=50):
    lines = [{"date": in_days(0), "quantity": quantity}]
    return json.dumps(live(f"s-{resource}", "atp.updated", resource, supply=lines))


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)
    (tmp_path / "plant.toml").write_text(PUMP_TOML + "[resources.PUMP]\n")

    def run(*arguments, events=None):
        if events:
            (tmp_path / "events.jsonl").write_text("\n".join(events))
            arguments = (*arguments, "--events", "events.jsonl")
        output = CliRunner().invoke(app, ["plan", *arguments], catch_exceptions=False).stdout
        return json.loads(output) if "--json" in arguments else output

    with capture_logs():  # logging that nobody has set up prints to standard output
        yield run


def test_a_plan_starts_where_the_events_end_and_a_bad_line_stops_nothing(plan, tmp_path):
    order = json.dumps(live("a", "order.arrived", order="a", quantity=8, unit_price=100))
    (tmp_path / "events.jsonl").write_text("\n".join([supply(), "{oops", order, order]))
    result = atp("plan", "--events", "events.jsonl", "--json", cwd=tmp_path)
    assert json.loads(result.stdout)["plans"]["PUMP"]["summary"]["supply"] == 42
    assert "event.refused" in result.stderr


def test_resources_can_be_picked_and_their_names_stay_text(plan):
    output = plan(ODD_NAME, events=[supply(), supply(ODD_NAME)])
    assert "[bold]A[/x] :smile: \\x9b: model stock, policy dp" in output
    assert "expected_profit" in output
    assert "PUMP" not in output


def test_with_no_supply_it_says_so_and_creates_no_store(plan, tmp_path, store_url, prefix):
    config = f'{PUMP_TOML}[bus]\nprefix = "{prefix}"\n[store]\nurl = "{store_url}"'
    (tmp_path / "plant.toml").write_text(config)
    assert "No supply is known" in plan("PUMP")
    assert not list(tmp_path.glob("*.db*"))
    if store_url.startswith("redis"):
        assert not redis.Redis.from_url(store_url).keys(f"{prefix}*")


def test_an_existing_store_is_read_and_left_as_it_was(plan, tmp_path, store_url, prefix):
    config = f'{PUMP_TOML}[bus]\nprefix = "{prefix}"\n[store]\nurl = "{store_url}"'
    (tmp_path / "plant.toml").write_text(config)
    settings = load_settings(tmp_path / "plant.toml")
    with closing(open_store(settings)) as store:
        incoming = Intake(settings.plant, EventClock(settings.plant.calendar)).read(
            supply().encode()
        )
        Processor(settings.plant, store).process([incoming])
        before = store.load("PUMP")
        planned = plan("--json", "--date", in_days(3))["plans"]["PUMP"]
        assert (planned["summary"]["supply"], planned["basis"]["start"]) == (50, in_days(3))
        assert store.load("PUMP") == before


def test_with_no_forecast_it_says_what_to_add(plan, tmp_path):
    (tmp_path / "plant.toml").write_text("[resources.PUMP]")
    result = plan("--json", events=[supply()])
    assert (result["plans"], "No demand" in result["missing"]["PUMP"][0]) == ({}, True)


def test_an_unknown_resource_or_a_day_already_passed_is_refused(plan, tmp_path):
    with pytest.raises(UsageError, match="--date: must not be before"):
        plan("--date", in_days(-2), events=[supply()])
    (tmp_path / "plant.toml").write_text("[resources.PUMP]")
    with pytest.raises(UsageError, match="'VALVE' is unknown"):
        plan("VALVE")


def test_supply_can_come_from_a_table_or_from_events_written_for_send(plan, tmp_path):
    (tmp_path / "supply.csv").write_text(
        "Part;date;quantity\nPUMP;04.01.2027;30\nPUMP;15.01.2027;5"
    )
    table = ("--supply", "supply.csv", "--columns", "resource=Part")
    planned = plan(*table, "--date", "2027-01-04", "--json")["plans"]["PUMP"]
    assert (planned["summary"]["supply"], planned["basis"]["start"]) == (35, "2027-01-04")
    bare = {key: each for key, each in json.loads(supply()).items() if key not in ("id", "time")}
    assert plan("--json", events=[json.dumps(bare)])["plans"]["PUMP"]["summary"]["supply"] == 50
