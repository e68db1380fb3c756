"""What the report says of kits, lots, rows left out and orders turned down is true."""

import html
import re
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.workbench.models.network.recipes import recipes_of, with_units_judged
from connector.workbench.report import service, summary
from connector.workbench.report.advice import advice_of
from connector.workbench.report.page import Background, render
from decision_engine import Plant
from decision_engine.ledger.orders import Promise, Terms
from planners.run import Decided, Run
from tests.support.histories import COSTS, backtest, busy, order, receipt

KITS = {
    "resources": {"FRAME": {"unit_cost": 140}, "WHEEL": {"unit_cost": 60}},
    "products": {
        "BIKE": {"ways": [{"uses": {"FRAME": 1, "WHEEL": 2}}]},
        "TRIKE": {"unit_cost": 4, "ways": [{"uses": {"FRAME": 1, "WHEEL": 3}, "cost": 6}]},
    },
}
UNIT_COSTS = {"BIKE": 260, "TRIKE": 330}


def words_of(page):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())


def said_by(findings):
    return words_of(render(findings, Background("", "", [])).decode())


@pytest.fixture(scope="module")
def kits():
    orders = [
        order(day, quantity, price, item, customer=f"pays {price}")
        for day in range(36)
        for item, quantity, price in (("TRIKE", 6, 350), ("BIKE", 3 + day % 3, 520))
    ]
    return backtest(orders, Decimal("0.5"), **KITS)[0].judged


def test_parts_are_not_called_the_best_items_where_products_did_better(kits):
    said = said_by(kits)
    assert "did best and worst" not in said
    [bike] = (item for item in kits.items if item.name == "BIKE")
    assert "show in their parts' charts" in said
    assert f"parts' figures: BIKE {bike.gain:+,.0f}, TRIKE" in said


def test_items_that_share_a_part_are_said_to_be_decided_together_and_named(kits):
    assert "Items that share a part are decided together" in said_by(kits)
    assert "decided alone" not in said_by(kits)
    advice, names = advice_of(kits), {"BIKE", "TRIKE", "FRAME", "WHEEL"}
    assert set(re.findall("'(\\w+)'", advice.sentences()[0])) == names
    assert "4 items" in advice.sentences()[0]
    assert set(advice.as_json()["items"]) == set(advice.as_json()["groups"][0]["items"]) == names


def test_a_kit_turned_down_shows_the_margin_of_the_whole_order(kits):
    margins = [
        (Decimal(found[1].replace(",", "")), each)
        for each in kits.shortfalls
        if (found := re.search(r"Its margin was ([\d,.]*\d)", each.reason))
    ]
    assert margins
    for margin, each in margins:
        assert margin == each.asked * (each.unit_price - UNIT_COSTS[each.resource])


@pytest.mark.parametrize(
    ("explain", "said"),
    [
        (
            {"margin": 20, "opportunity_cost": 41.5, "available": 9},
            "Its margin was 120; kept, the supply was worth 249, at the rate of the first unit.",
        ),
        (
            {"margin": 120, "opportunity_cost": 200, "available": 9},
            "Its margin was 120; kept, the supply was worth 200.",
        ),
        (
            {"margin": 40, "opportunity_cost": 150, "available": 2},
            "Its margin was 120, of which 40.00 on the 2 that could be had; kept, that supply was "
            "worth 150.",
        ),
        ({"margin": 7, "opportunity_cost": 150}, "expected to earn more, or for a quota."),
    ],
)
def test_the_margin_and_the_worth_are_for_the_same_units(explain, said):
    plant, terms = Plant.model_validate(KITS), Terms(Decimal(6), Decimal(350), None, 1, None, 1, 1)
    explain = explain | {"parts": {"FRAME": 0, "WHEEL": 0}}
    refused = Decided("SO-1", 1, terms, Promise((), "dp", 1, "", explain, code="reserved"))
    refused = with_units_judged(refused, recipes_of(plant, "TRIKE"), Decimal(1))
    run = Run(plant.products["TRIKE"], plant.calendar, 1, 1, (), [refused])
    [shortfall] = service.shortfalls_of("TRIKE", run, run, {})
    assert shortfall.reason.endswith(said)


def test_protect_is_suggested_only_where_it_runs(kits):
    warning = summary.customer_warning(kits, None)
    assert "would lose" in warning
    assert "--protect" not in warning
    orders = [each._replace(customer=f"pays {each.unit_price}") for each in busy(30)]
    stock = backtest(orders, Decimal("0.4"))[0].judged
    assert "--protect 2 shows" in summary.customer_warning(stock, None)
    assert not backtest(orders, Decimal("0.4"), "fcfs_backorder")[0].question.can_protect


def test_lots_beside_stock_show_what_was_made_late_as_they_do_alone():
    lots = {"model": "lots", "setup_cost": 60, "holding_cost": 1, "late_cost": 1}
    lots["classes"] = {"urgent": {"lead_time": 1, "demand": {"law": "poisson", "mean": 2}}}
    pipes = [order(day, 2, resource="PIPE", customer_class="urgent") for day in range(21)]
    alone, _ = backtest(pipes, None, resources={"PIPE": lots})
    both, _ = backtest(
        pipes + busy(21), [receipt(0, 999)], resources={"PIPE": lots}, defaults=COSTS
    )
    late = alone.made_late("auto")
    assert both.judged.made_late("configured") == late > 0.3
    assert both.classes["configured"]["urgent"].late_rate == late
    assert both.classes["fcfs"]["urgent"].late_rate == both.made_late("fcfs") == 0
    assert f"Units made late, of those in lots {late:.1%} against 0.0%" in said_by(both)
    assert f"{late:.1%} were made late" in summary.made_late_line(both)
    assert "Profit" in [column.header for column in summary.table_of(both).columns]


@pytest.fixture
def report(tmp_path, monkeypatch):
    """What the terminal and the page say of these rows."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)

    def run(rows, options=""):
        Path("o.csv").write_text("\n".join(["order,item,date,quantity,unit_price", *rows]))
        Path("s.csv").write_text(
            "item,date,quantity\n" + "".join(f"{n},2027-01-04,9\n" for n in "ABZ")
        )
        Path("p.toml").write_text("[resources.A]\nunit_cost = 1\n[resources.B]\nunit_cost = 1")
        line = f"backtest o.csv --supply s.csv -c p.toml --report r.html {options}"
        printed = CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout
        return printed, words_of(Path("r.html").read_text())

    return run


def test_rows_left_out_have_one_count(report):
    rows = ["1,A,2027-01-04,1,5", "2,B,2027-01-04,1,5", "3,A,2027-01-05,-1,5"]
    printed, page = report([*rows, "4,C,2027-01-05,1,5", "5,C,2027-01-06,1,5"])
    line = (
        "Left out: 4 rows (returns: 1, their item has no settings, though in these totals: 2, "
        "their item has no orders, among the receipts: 1)."
    )
    assert line in printed
    assert line in page
    assert "These figures leave out 4 rows" in page
    assert "Each item is decided alone" in page


def test_items_of_one_whole_order_are_said_to_be_decided_together(report):
    _, page = report(["1,A,2027-01-04,1,5", "1,B,2027-01-04,1,5"], "--whole-orders")
    assert "Items that share an order are decided together" in page
