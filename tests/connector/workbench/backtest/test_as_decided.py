"""A recording is tried with the forecasts, prices and settings of its time."""

import json

import pytest

from connector.files.options import ReadOptions
from connector.live.earnings.statement import up_to_now
from connector.offline import recording
from connector.workbench.backtest.command import Choices, Files, run_command
from tests.support.desk import day
from tests.support.worlds import plant_of, real_run, stock, world

BARE = {"unit_cost": 10}
CLASSES = stock()["classes"]


def at(offset, kind, **fields):
    return {"id": kind, "type": kind, "time": f"{day(offset)}T00:30:00", "resource": "A", **fields}


@pytest.fixture
def backtest(tmp_path, capsys):
    def backtest(plant, events, today=None, shortage=None):
        with real_run(plant, events) as store:
            names = sorted(filter(str.isprintable, store.resources()))
            (tmp_path / "live").write_bytes(b"\n".join(recording.export(plant, store, names)))
            earned = up_to_now(plant, store, None, None)
        capsys.readouterr()
        files = Files(tmp_path / "live", None, None, None if shortage else tmp_path / "report.html")
        choices = Choices(shortage, None, None, None, None)
        run_command(today or plant, files, ReadOptions(), choices, as_json=True)
        found = json.loads(capsys.readouterr().out)["policies"]
        return {name: each["profit"] for name, each in found.items()}, earned

    return backtest


def gain_as_decided(profits):
    return profits["as decided"] - max(profits["fcfs"], profits["fcfs_backorder"])


def test_the_row_as_decided_agrees_with_atp_earned_whatever_the_prices_are_today(backtest):
    cheap = {name: {**each, "unit_price": 11} for name, each in CLASSES.items()}
    events = list(world(2, {"A": {0: 50, 7: 50}}))

    profits, earned = backtest(
        plant_of({"A": stock()}), events, plant_of({"A": stock(classes=cheap)})
    )

    assert gain_as_decided(profits) == pytest.approx(earned.total.gain)
    assert earned.total.gain


def test_products_have_the_row_too(backtest):
    kit = {"ways": [{"uses": {"A": 2}, "cost": 1}], "classes": CLASSES}
    plant = plant_of({"A": {"unit_cost": 3, "holding_cost": 0.1}}, {"KIT": kit})

    profits, earned = backtest(plant, list(world(2, {"A": {0: 90}}, ["KIT"], days=5)))

    assert gain_as_decided(profits) == pytest.approx(earned.total.gain)


@pytest.mark.parametrize(
    "news",
    [
        at(0, "forecast.updated", classes=CLASSES, **{"from": day(0)}),
        at(0, "resource.updated", settings={"classes": CLASSES}),
    ],
    ids=["forecast", "catalogue"],
)
def test_what_events_told_the_planner_is_used(backtest, news):
    events = list(world(2, {"A": {0: 60}}, days=7))
    filed, _ = backtest(plant_of({"A": {**BARE, "classes": CLASSES}}), events)

    told, _ = backtest(plant_of({"A": BARE}), [news, *events])

    assert told["dp"] == filed["dp"] > filed["fcfs"]


def test_a_setting_counts_from_when_it_changed(backtest):
    events = list(world(2, {"A": {0: 500}}, days=4))
    change = at(2, "resource.updated", settings={"safety_stock": 500})
    events.insert(7, change)

    profits, _ = backtest(plant_of({"A": stock(holding_cost=0)}), events)

    assert profits["fcfs"] == profits["as decided"] > 0


def test_plain_facts_give_the_supply(backtest):
    plant, [snapshot, *orders] = plant_of({"A": stock()}), world(2, {"A": {0: 60}}, days=5)

    netted, _ = backtest(plant, [snapshot, *orders])
    stated, _ = backtest(plant, [at(0, "supply.stated", on_hand=60), *orders])

    assert stated == netted


def test_made_up_supply_has_no_such_row(backtest):
    profits, _ = backtest(plant_of({"A": stock()}), list(world(2, {"A": {0: 60}})), None, "25%")

    assert "as decided" not in profits
