import json
import re
from pathlib import Path

import pytest
from structlog.testing import capture_logs
from typer.testing import CliRunner

from connector.cli import app

MANUAL = Path(__file__).parents[4] / "docs" / "models" / "network.md"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)
    settings = re.search(r"```toml\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    Path("plant.toml").write_text(settings + "[planning]\nwindow = 7\n")

    def run(*arguments, **supply):
        rows = (f"{part},2027-01-04,{quantity}\n" for part, quantity in supply.items())
        Path("supply.csv").write_text("resource,date,quantity\n" + "".join(rows))
        command = ["plan", *arguments, "--supply", "supply.csv", "--date", "2027-01-04"]
        return CliRunner().invoke(app, command, catch_exceptions=False).stdout

    with capture_logs():
        yield run


def test_a_product_and_a_part_both_name_the_bottleneck(plan):
    shown = plan("BIKE", FRAME=500, WHEEL=10)
    assert re.search(r" bottleneck +│ +WHEEL", shown)
    assert "assemble" in shown
    assert re.search(r"network_bottleneck +│ +FRAME", plan("WHEEL", FRAME=5, WHEEL=500))


def test_all_members_are_planned_and_a_part_without_supply_is_named(plan):
    found = json.loads(plan("--json", WHEEL=10))
    assert set(found["plans"]) == {"BIKE", "WHEEL"}
    assert "No supply is known of FRAME" in found["missing"]["BIKE"][0]
    assert "FRAME" in found["missing"]
