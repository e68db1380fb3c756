import json
import tomllib

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.errors import UsageError
from tests.support.exports import (
    COST,
    GROSS,
    ITEMS,
    LINES,
    NET,
    STANDING,
    export,
    once,
    table,
    total,
)

AMPLE = "orders.csv --supply supply.csv -c plant.toml --policies fcfs"
SALES = {"Sales": "net", "Currency": lambda _: "EUR", "Description": lambda x: f"<b>{x.item}"}
PRICE = {"Unit price": "price"}
# The columns of each kind of export that was once read wrongly or refused, and its true margin.
KINDS = {
    "a price for a hundred": (
        {"Net price": lambda x: 100 * x.price, "Pricing unit": lambda _: 100, "Net value": "gross"},
        GROSS,
    ),
    "packs and pieces": (
        {"Pieces per pack": lambda _: 20, "Pack price": "price", "Line amount": "gross"}
        | {"Unit price": lambda x: x.price / 20},
        GROSS,
    ),
    "a discount in the total": (PRICE | {"Discount %": "percent", "Line total": "net"}, NET),
    "a discount with no total": (PRICE | {"Discount": lambda x: x.percent / 100}, NET),
    "a cost column": (PRICE | {"Unit cost": "unit_cost"}, GROSS - COST),
    "a rejection reason": ({"NETWR": "net", "ABGRU": lambda x: "07" * x.is_cancelled}, STANDING),
    "a web shop": (
        {"Order": None, "SKU": None, "Qty": None, "Name": lambda x: f"#{x.order}"}
        | {"Cancelled at": lambda x: once(x, f"{x.day} 17:00:00 +0000" * x.is_cancelled)}
        | {"Lineitem sku": "item", "Lineitem quantity": "quantity", "Lineitem price": "price"}
        | {"Lineitem discount": "off"},
        STANDING,
    ),
    "a no-break space in a code": (
        PRICE | {"SKU": lambda x: x.item.replace(" ", " \xa0"[x.order % 2])},
        GROSS,
    ),
    "an item number that is the position": (
        {"SKU": None, "Item number": "position", "Material": "item", "Net value": "net"},
        NET,
    ),
    "a profit column": ({"Sales": "net", "Profit": lambda x: x.net - x.cost}, NET - COST),
    "sales that are the total": ({"Sales": "net"}, NET),
    "a header on the first line only": (
        PRICE | {"Order": lambda x: once(x, x.order), "Date": lambda x: once(x, x.day)},
        GROSS,
    ),
    "headers in another file": (PRICE | {"Date": None}, GROSS, "--headers heads.csv"),
    "one unreadable row": (
        PRICE | {"Qty": lambda x: "ask sales" if x is LINES[4] else x.quantity},
        GROSS - LINES[4].gross,
        "--skip-bad-rows",
    ),
}


def atp(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout) if "--json" in line else result.stdout


@pytest.fixture
def write(run, save):
    receipts = "".join(f"{item.replace(' ', '  ')},2027-01-13,9999\n" for item in ITEMS)
    save(f"resource,date,quantity\n{receipts}", "supply.csv")
    save("[defaults]\n", "plant.toml")
    return lambda content: save(content, "orders.csv")


@pytest.mark.parametrize("kind", KINDS)
def test_with_ample_supply_the_profit_is_the_exports_true_margin(run, write, save, kind):
    columns, margin, *options = KINDS[kind]
    write(export(columns))
    save(table({"Order": "order", "Date": "day"}), "heads.csv")
    found = run(" ".join([AMPLE, "--json", *options]))
    assert found["policies"]["fcfs"]["profit"] == pytest.approx(float(margin), abs=0.005)


def test_the_report_shows_the_currency_and_the_items_names_as_text(run, write, tmp_path):
    write(export(SALES))
    assert " EUR (" in run("orders.csv --shortage 25% --report out.html")
    page = (tmp_path / "out.html").read_text()
    assert "Gain (EUR)" in page
    assert "NUT-6 <small>&lt;b&gt;NUT-6</small>" in page
    assert "Where to switch it on" in page


def test_the_files_own_margin_is_the_profit_though_costs_vary(run, write):
    write(export(SALES | {"Profit": lambda x: x.net - x.cost - x.percent}))
    profit = run(f"{AMPLE} --json")["policies"]["fcfs"]["profit"]
    assert profit == pytest.approx(float(NET - COST - total("percent")))


def test_a_cost_in_the_settings_overrides_the_files(run, write, save):
    write(export(SALES | {"Unit cost": "unit_cost"}))
    save('[defaults]\n[resources."NUT-6"]\nunit_cost = 0\n', "plant.toml")
    found = run(f"{AMPLE} --json")
    others = total("cost", lambda x: x.item != "NUT-6")
    assert found["policies"]["fcfs"]["profit"] == pytest.approx(float(NET - others))
    assert any("overrides the file's costs for 'NUT-6'" in note for note in found["notes"])


def test_without_settings_the_files_cost_replaces_the_assumed_one(run, write):
    def profit(columns):
        write(export({"Price": lambda _: 10} | columns))
        found = run("orders.csv --supply supply.csv --policies fcfs --json")
        return found["policies"]["fcfs"]["profit"]

    gain = profit({"Unit cost": lambda _: 3}) - profit({})
    assert gain == pytest.approx(2 * total("quantity"))


def test_fit_writes_the_files_cost(write):
    write(export(SALES | {"Unit cost": "unit_cost"}))
    assert tomllib.loads(atp("fit orders.csv"))["resources"]["NUT-6"]["unit_cost"] == 17.25


def test_inspect_the_backtest_and_its_report_open_with_the_same_totals(run, write, tmp_path):
    write(export(SALES | {"Unit cost": "unit_cost"}) + "9,2027-01-20,NUT-6,-1,-5,EUR,,1\n")
    totals = atp("inspect orders.csv --json")["totals"]
    assert totals == {
        "from": "2027-01-13",
        "to": "2027-02-08",
        "lines": len(LINES),
        "orders": 14,
        "items": 3,
        "customers": 0,
        "units": total("quantity"),
        "revenue": float(NET),
        "cost": float(COST),
        "lines_without_price": 0,
        "lines_without_cost": 0,
        "currency": "EUR",
        "left_out": {"returns": 1},
    }
    assert next(iter(run(f"{AMPLE} --json").items())) == ("totals", totals)
    opening = atp("inspect orders.csv").splitlines()[:3]
    assert f"revenue {NET:,} EUR, cost {COST:,} EUR" in opening[1]
    assert run(f"{AMPLE} --report out.html").splitlines()[:3] == opening
    assert " ".join(opening) in (tmp_path / "out.html").read_text().partition("<h1>")[0]


def test_inspect_tells_for_which_items_rationing_can_pay(write):
    rows = [
        f"2027-{1 + day // 20:02}-{1 + day % 20:02},{item},1,{price},[red]\x1b{item}\n"
        for day in range(40)
        for item, price in (("A", 10 + 10 * (day % 2)), ("B", 15), ("C", 5 + day))
        if item != "C" or day < 4
    ]
    write("Date,SKU,Qty,Price,Description\n" + "".join(rows))
    found = atp("inspect orders.csv --json")
    verdicts = {name: item["verdict"] for name, item in found["items"].items()}
    assert verdicts == {"A": "promising", "B": "one price", "C": "little history"}
    # Of 40 units, the best 30 are 20 at 20 and 10 at 10. The mean price is 15.
    assert found["items"]["A"]["spread"] == pytest.approx(500 / 30 / 15 - 1, abs=1e-6)
    assert found["columns"]["unit_price"] == ["Price"]
    text = atp("inspect orders.csv")
    assert "Rationing can pay for 1 of 3 items" in text
    assert "A [red] A" in text


@pytest.mark.parametrize("command", ["inspect", "fit", "elasticity", "backtest --shortage 0%"])
def test_every_command_takes_a_second_file_and_skips_bad_rows(write, save, command):
    def quantity(x):
        return "?" if x is LINES[0] else 2000 // x.price**2

    prices = {"Price": "price", "SKU": lambda _: "A"}
    write(export({"Date": None, "Qty": quantity} | prices))
    save(table({"Order": "order", "Date": "day"}), "heads.csv")
    line = f"{command} orders.csv --headers heads.csv"
    with pytest.raises(UsageError, match=r"line 2, column 'Qty'"):
        atp(line)
    result = CliRunner().invoke(app, [*line.split(), "--skip-bad-rows"])
    assert "unreadable rows" in result.output
