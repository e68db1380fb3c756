"""Models other than stock."""

import csv
import re
from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.workbench.backtest.cases import Reorder
from connector.workbench.backtest.policies import check_model
from connector.workbench.report.page import Background, render
from connector.workbench.toml_text import toml_text
from decision_engine.schema.settings import ResourceSettings
from tests.support.histories import COSTS, backtest, busy, order, receipt

SIZE = {"law": "table", "values": [10], "chances": [1]}
DUE = receipt(2, 0).date
ORDERS = [
    order(0, 10, None, name="cheap", customer_class="spot", due=DUE),
    order(1, 10, None, name="dear", customer_class="key", due=DUE),
]
SUPPLY = [receipt(0, 0), receipt(2, 10)]


@pytest.mark.parametrize(
    ("model", "demand"),
    [
        ("accounts", {}),
        ("capacity", {"orders_per_period": 1, "lead_time": 1}),
    ],
)
def test_capacity_is_kept_for_the_dearer_order(model, demand):
    classes = {
        "key": {"unit_price": 100, "size": SIZE, **demand},
        "spot": {"unit_price": 10, "size": SIZE, **demand},
    }
    settings = {"model": model, "classes": classes}
    findings, _ = backtest(ORDERS, SUPPLY, settings=settings)
    profits = {name: findings.profit(name) for name in findings.policies}
    assert profits == {"dp": 1000, "fcfs": 100, "hindsight": 1000}
    assert b"900 more" in render(findings, Background("", "", []))
    with pytest.raises(UsageError, match="receipts of stock only"):
        backtest(ORDERS, Decimal("0.25"), settings=settings)


def test_a_model_with_no_hindsight_is_refused():
    with pytest.raises(UsageError, match="priced model, which cannot be backtested"):
        check_model("A", ResourceSettings.model_construct(model="priced"))


def jobs(days):
    """Each day a cheap job and then a dear one, of which one fits."""
    return [order(day, 4, price) for day in range(days) for price in (10, 100)]


def test_capacity_learns_from_the_orders_before_its_supply():
    supply = [receipt(day, 4) for day in range(21, 26)]
    findings, said = backtest(jobs(26), supply, settings={"model": "capacity"})
    assert (findings.profit("dp"), findings.profit("fcfs")) == (5 * 400, 5 * 40)
    assert "only learned from: 42 orders" in said


def test_orders_before_the_supply_do_not_count_against_a_service_level():
    orders = [each._replace(customer_class=f"at {each.unit_price}") for each in jobs(13)]
    classes = {"at 10": {"service_level": 0.5}, "at 100": {}}
    supply = [receipt(day, 4) for day in range(10, 13)]
    findings, said = backtest(orders, supply, settings={"model": "capacity", "classes": classes})
    assert findings.gain("dp") == 0
    assert "Not scored: 20 orders" in said


LOTS = {"model": "lots", "setup_cost": 30, "holding_cost": 1, "late_cost": 40, "lead_time": 3}
DAILY = [order(day, 2, resource="PIPE") for day in range(21)]


def test_lots_are_backtested_against_lot_for_lot_with_no_supply(run, tmp_path):
    rows = (f"PIPE,{each.time.date()},2,10" for each in DAILY)
    (tmp_path / "orders.csv").write_text("\n".join(["item,date,quantity,price", *rows]))
    (tmp_path / "plant.toml").write_text(toml_text({"defaults": LOTS}))
    line = "orders.csv -c plant.toml"
    found = run(f"{line} --json --decisions decisions.csv --report report.html")
    figures = {name: (-each["profit"], each["lots"]) for name, each in found["policies"].items()}
    # Of 18 days' orders that come due, a lot of three days' holds 2 units a day, and 2 for two.
    assert figures["lot_for_lot"] == (18 * 30, 18)
    assert figures["hindsight"] == (6 * (30 + 6), 6)
    assert 6 * 36 < figures["auto"][0] < 12 * 30
    assert (found["best_first_come"], found["policies"]["auto"]["made_late"]) == ("lot_for_lot", 0)
    assert "auto answered 8 of 21 orders lot for lot" in " ".join(found["notes"])

    with (tmp_path / "decisions.csv").open() as file:
        made = [(row["lot_for_lot_made"], row["hindsight_made"]) for row in csv.DictReader(file)]
    assert (made[1], made[-1]) == (("2027-01-08", "2027-01-07"), ("", ""))
    assert "less</span>\n    than lot for lot" in (tmp_path / "report.html").read_text()
    assert re.search(r"lot_for_lot\W+540.00\W+0.0%\W+0.0%\W+18\W", run(line))


@pytest.mark.parametrize("supply", [Decimal("0.25"), Reorder(14, 7)])
def test_beside_stock_the_cost_of_lots_counts_against_the_profit(supply):
    plant = {"defaults": COSTS, "resources": {"PIPE": LOTS}}
    findings, _ = backtest(DAILY + busy(21), supply, "fcfs_backorder", **plant)
    [pipe] = (each for each in findings.items if each.name == "PIPE")
    assert pipe.profits["fcfs"] == pipe.profits["fcfs_backorder"] == -18 * 30
    with pytest.raises(UsageError, match="must be among fcfs, fcfs_backorder, configured"):
        backtest(DAILY + busy(21), supply, "dp", **plant)
    with pytest.raises(UsageError, match="lots need no supply"):
        backtest(DAILY, supply, **plant)
    with pytest.raises(UsageError, match="give either --supply"):
        backtest(DAILY + busy(21), None, **plant)
