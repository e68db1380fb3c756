"""``atp status`` and ``atp explain`` in advise mode."""

import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.live.store import formats
from connector.settings import load_settings
from planners import solve
from tests.support.plants import PUMP_TOML
from tests.support.worker import Worker, order, supply

ADVISING = '[calendar]\nclock = "events"\n' + PUMP_TOML.replace("]", ']\nmode = "advise"', 1)


@pytest.fixture
def atp(tmp_path, monkeypatch):
    """Runs a command after a spot order that each of two items would have turned down."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)
    (tmp_path / "plant.toml").write_text(ADVISING)
    settings = load_settings(tmp_path / "plant.toml")
    with closing(Worker(settings)) as worker:
        for name, quantity in (("PUMP", 10), ("VALVE", 4)):
            worker.handle(supply(f"s-{name}", 50, resource=name))
            state = formats.decode_state(settings.plant, name, worker.store.load(name))
            worker.handle(solve(settings.plant, state).as_message())
            spot = order(f"spot-{name}", quantity, "spot", resource=name) | {"customer": "K\u202e1"}
            worker.handle(spot, order(f"key-{name}", 5, resource=name))
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


def test_status_totals_the_differences(atp):
    found = json.loads(atp("status --json"))
    assert [each["advice"]["units_fewer"] for each in found["resources"]] == [10, 4]
    assert found["advice"] == {
        "orders": 4,
        "different": 2,
        "units_fewer": 14,
        "units_more": 0,
        "margin_fewer": 280,
        "margin_more": 0,
    }
    text = atp("status")
    assert "would have answered 2 of 4 orders differently" in text
    assert ["Total", "4", "2", "14", "280.00", "0", "0.00"] in map(str.split, text.splitlines())
    assert "1 of 2 orders" in atp("status -r VALVE")


def test_explain_shows_the_customer_as_text_and_the_advice(atp):
    found = json.loads(atp("explain spot-PUMP --json"))
    assert found["customer"] == "K\u202e1"
    assert found["decision"]["advice"] == {"outcome": "rejected", "confirmed": 0, "lines": []}
    text = atp("explain spot-PUMP")
    assert "Customer: K\\u202e1" in text
    assert "Advice: outcome rejected, confirmed 0" in text
