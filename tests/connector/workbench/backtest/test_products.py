"""Backtests of products, and of orders that are kept whole."""

import json

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.workbench.demo import compare, example_of
from tests.support.desk import day

PLANT = """
[defaults]
unit_cost = 10
holding_cost = 1

[products.KIT]
late_cost = 3
ways = [{ uses = { A = 1, B = 2 }, cost = 5 }]
"""


@pytest.fixture
def backtest(tmp_path):
    def run(orders, supply, *options):
        rows = (
            f"{number},{item},{day(on)},{size},{price}" for number, item, on, size, price in orders
        )
        (tmp_path / "o.csv").write_text("\n".join(["order,item,date,quantity,unit_price", *rows]))
        (tmp_path / "plant.toml").write_text(PLANT)
        if supply:
            rows = (f"{item},{day(on)},{size}" for item, on, size in supply)
            (tmp_path / "s.csv").write_text("\n".join(["resource,date,quantity", *rows]))
            options = ("--supply", tmp_path / "s.csv", *options)
        arguments = [tmp_path / "o.csv", "-c", tmp_path / "plant.toml", "--json", *options]
        result = CliRunner().invoke(app, ["backtest", *map(str, arguments)])
        return result.exception or json.loads(result.stdout)

    return run


def test_a_products_profit_is_worked_out_from_its_parts(backtest, tmp_path):
    orders = [("S1", "KIT", 0, 3, 100), ("S2", "A", 2, 1, 50)]
    supply = [("A", 0, 4), ("B", 0, 4), ("B", 1, 2)]
    found = backtest(orders, supply, "--report", tmp_path / "report.html")
    # Two kits leave at once. A is held for 2, 2 and 1 days' ends, and the late B for two.
    assert found["policies"]["fcfs"]["profit"] == 2 * 65 + 40 - 5 - 4
    # The third leaves a day late, with the A that was left over.
    assert found["policies"]["fcfs_backorder"]["profit"] == 3 * 65 - 3 + 40 - 3
    assert "hindsight" not in found["policies"]
    assert "KIT" in (tmp_path / "report.html").read_text()


def test_a_part_with_no_supply_is_named(backtest):
    error = backtest([("S1", "KIT", 0, 3, 100)], [("A", 0, 4)])
    assert "B" in str(error).partition("which")[0]


WHOLESALE = [
    ("S1", "A", 0, 3, 50),
    ("S1", "B", 0, 3, 50),
    ("S2", "A", 1, 2, 50),
    ("S2", "B", 1, 2, 50),
]


def test_whole_orders_are_counted_and_can_be_kept_whole(backtest):
    supply = [("A", 0, 4), ("B", 0, 2)]
    apart = backtest(WHOLESALE, supply)["policies"]["fcfs"]
    assert (apart["whole_orders"], apart["fill_rate"]) == (0, 0.6)
    whole = backtest(WHOLESALE, supply, "--whole-orders")["policies"]["fcfs"]
    assert (whole["whole_orders"], whole["fill_rate"]) == (0.5, 0.4)


def test_a_line_that_cannot_be_used_does_not_cost_its_order(backtest):
    orders = [*WHOLESALE, ("S2", "A", 1, 1, "")]
    found = backtest(orders, [("A", 0, 9), ("B", 0, 9)], "--whole-orders")
    assert (found["orders"], found["policies"]["fcfs"]["whole_orders"]) == (4, 1)
    assert sum(found["left_out"].values()) == 1


def test_whole_orders_need_order_numbers(backtest):
    error = backtest(
        [("S1", "A", 0, 1, 50), ("S2", "B", 0, 1, 50)], [("A", 0, 4)], "--whole-orders"
    )
    assert "no two lines share an order number" in str(error)


@pytest.mark.parametrize(
    ("options", "fill_rate"),
    [(("--shortage", "50%"), 0.5), (("--reorder", "21", "--lead-days", "3"), 1)],
)
def test_made_up_supply_follows_what_the_products_need(backtest, options, fill_rate):
    orders = [(f"S{on}", "KIT", on, 4, 100) for on in range(37)]
    found = backtest(orders, None, "--policies", "fcfs", *options)
    assert found["policies"]["fcfs"]["fill_rate"] == pytest.approx(fill_rate, abs=0.01)


def test_the_demo_s_plant_keeps_its_motors_for_the_best_orders():
    findings = compare(example_of("network"), seed=1).judged
    ours, theirs = (findings.classes[name] for name in findings.question[:2])
    assert findings.gain("dp") > 0
    assert ours["fleet"].fill_rate > theirs["fleet"].fill_rate
    assert ours["discounter"].fill_rate < theirs["discounter"].fill_rate
