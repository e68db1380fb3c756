import json
from collections import Counter

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.errors import UsageError
from connector.offline.replay import replay
from connector.settings import load_settings
from tests.support.histories import busy
from tests.support.plants import PUMP_TOML
from tests.support.processes import atp
from tests.support.servers import retail_folder


@pytest.fixture
def folder(tmp_path, monkeypatch):
    rows = "".join(f"{o.order},A,{o.time},{o.quantity},{o.unit_price}\n" for o in busy(20))
    header, a_return = "order,resource,time,quantity,unit_price\n", "r,A,2027-01-09 10:00,-1,20\n"
    (tmp_path / "orders.csv").write_text(header + rows + a_return)
    (tmp_path / "supply.csv").write_text("resource,date,quantity\nA,2027-01-04,99\nA,2027-01-14,99")
    (tmp_path / "plant.toml").write_text(PUMP_TOML)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_json_alone_goes_to_stdout_and_confirms_what_a_replay_confirms(folder):
    options = "--supply", "supply.csv", "-c", "plant.toml", "--policies", "dp", "--json"
    result = atp("backtest", "orders.csv", *options, "--report", "out.html", cwd=folder)
    found = json.loads(result.stdout)
    assert list(found["policies"]) == ["dp", "hindsight"]
    assert found["left_out"] == {"orders: returns": 1}
    assert "Left out 1 order: returns" in result.stderr
    assert "100%" in result.stderr
    assert "Left out 1 order: returns" in (folder / "out.html").read_text()

    supply = [{"date": day, "quantity": 99} for day in ("2027-01-04", "2027-01-14")]
    events = [
        {"id": "f", "type": "forecast.updated", "from": "2027-01-24", "classes": {}},
        {"id": "s", "type": "atp.updated", "supply": supply},
    ]
    events += [o._asdict() | {"id": o.order, "type": "order.arrived"} for o in busy(20)]
    common = {"resource": "A", "time": "2027-01-04"}
    bodies = (json.dumps(common | each, default=str).encode() for each in events)
    answers = map(json.loads, replay(load_settings(folder / "plant.toml").plant, bodies))
    prices = {each.order: each.unit_price for each in busy(20)}
    left, profit = Counter({4: 99, 14: 99}), 0
    for answer in (each for each in answers if each["type"] == "order.decided"):
        for line in answer["lines"]:
            day, due = int(line["date"][-2:]), int(answer["time"][8:10])
            profit += line["quantity"] * (float(prices[answer["order"]]) - 5 * (day - due))
            left[day] -= line["quantity"]
    profit -= 0.1 * sum(change * (24 - day) for day, change in left.items())
    assert found["policies"]["dp"]["profit"] == pytest.approx(profit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "either --supply FILE, or --shortage"),
        ("--supply supply.csv --shortage 5%", "either --supply FILE, or --shortage"),
        ("--shortage 5% --reorder 30 --lead-days 7", "only one of the three"),
        ("--reorder 30", "--reorder and --lead-days go together"),
        ("--shortage 5% --lead-days 7", "--reorder and --lead-days go together"),
        ("--shortage 5% --policies dp,magic", "among dp, .*not 'magic'"),
        ("--shortage 5% --report orders.csv", "is an input"),
        ("--shortage 5% --report nowhere/out.html", "folder that exists"),
    ],
)
def test_bad_options_name_the_fix(folder, options, message):
    with pytest.raises(UsageError, match=message):
        CliRunner().invoke(
            app, ["backtest", "orders.csv", *options.split()], catch_exceptions=False
        )


def test_the_retail_export_gives_the_independently_computed_profits():
    folder = retail_folder()
    files = folder / "export.csv", "--supply", folder / "supply.csv", "-c", folder / "plant.toml"
    found = json.loads(atp("backtest", *files, "--policies", "fcfs", "--json").stdout)["policies"]
    assert round(found["fcfs"]["profit"], 2) == 245_036.07
    assert round(found["hindsight"]["profit"], 2) == 270_437.16
