"""Fill by customer, and what protecting the largest costs."""

import html
import re
import tomllib
from pathlib import Path

import pytest

from connector.errors import UsageError
from connector.offline.replay import replay
from connector.settings import load_settings
from connector.wire import codec
from tests.support.histories import busy

BIG = 'Müller & "Söhne" [red]S.A.'
SAMPLE = Path(__file__).parents[4] / "examples/history/orders.csv"
COSTS = "unit_cost = 50\nholding_cost = 0.01\nlate_cost = 8\n"
COMMAND = "orders.csv --shortage 40% --policies dp"


def write_orders(classes=("", "")):
    """One customer buys in bulk at a low price, and many pay more."""
    rows = ["item,time,quantity,price,Kunde,class"]
    for item in "AB":
        for number, each in enumerate(busy(48, item, ord(item))):
            name, label = (BIG, classes[0]) if each.unit_price == 20 else (number, classes[1])
            price = max(each.unit_price, 60)
            quoted = str(name).replace('"', '""')
            rows.append(f'{item},{each.time},{each.quantity},{price},"{quoted}",{label}')
    Path("orders.csv").write_text("\n".join(rows))


def test_a_large_customer_who_loses_is_named_in_table_json_and_report(run):
    write_orders()
    Path("plant.toml").write_text(f"[defaults]\n{COSTS}")
    found = run(f"{COMMAND} -c plant.toml --json")
    assert next(iter(found["customers"])) == BIG
    cheap = [o for item in "AB" for o in busy(48, item, ord(item)) if o.unit_price == 20]
    assert found["customers"][BIG]["revenue"] == sum(60 * each.quantity for each in cheap)
    rates = found["customers"][BIG]["fill_rate"]
    assert rates["dp"] < rates[found["best_first_come"]] - 0.1
    assert BIG in found["large_customers_losing"]

    text = run(f"{COMMAND} -c plant.toml --report out.html")
    [row] = [line for line in text.splitlines() if BIG in line and "│" in line]
    assert f"{rates['dp']:.1%}" in row
    assert f"{rates[found['best_first_come']]:.1%}" in row
    assert "with the most revenue would lose under dp" in text
    assert "with the most revenue would lose under dp" in Path("out.html").read_text()


@pytest.mark.parametrize(
    ("settings", "classes", "replaces"),
    [
        ("", ("", ""), False),
        (f"[defaults]\n{COSTS}[defaults.classes.bulk]\nlate_cost = 9\n", ("bulk", ""), False),
        (
            f"[defaults]\n{COSTS}[defaults.classes.bulk]\n[customers.'{BIG}']\nclass = 'bulk'\n",
            ("", ""),
            True,
        ),
    ],
    ids=["none", "order's class", "customer's class"],
)
def test_the_printed_settings_load_and_give_the_protected_result(run, settings, classes, replaces):
    write_orders(classes)
    Path("plant.toml").write_text(settings)
    found = run(f"{COMMAND} -c plant.toml --protect 1 --json")
    protect = found["protect"]
    assert (protect["customers"], protect["replaces"]) == ([BIG], replaces)
    rates, profits = protect["fill_rate"], protect["profit"]
    assert rates["unprotected"] < rates["first_come"] - 0.1
    assert rates["protected"] > rates["first_come"] - 0.03
    assert protect["min_fill_rate"] == pytest.approx(rates["first_come"] + 0.005, abs=0.0051)
    assert protect["cost"] == pytest.approx(profits["unprotected"] - profits["protected"])
    assert protect["cost"] > 0

    Path("plant.toml").write_text(("" if replaces else settings) + protect["settings"])
    again = run(f"{COMMAND} -c plant.toml --json")
    assert again["policies"]["dp"]["profit"] == profits["protected"]
    assert again["customers"] == found["customers"]

    # Live, an order whose class the settings lack would be refused.
    fields = {"type": "order.arrived", "time": "2027-01-04", "quantity": 1, "unit_price": 50}
    orders = (
        fields
        | {"id": item + label, "order": f"o{label}", "resource": item, "class": label or None}
        for item in "AB"
        for label in classes
    )
    answers = replay(load_settings(Path("plant.toml")).plant, map(codec.encode, orders))
    assert {codec.decode(each)["type"] for each in answers} == {"order.decided"}


def test_the_table_ends_with_the_cost_and_the_settings(run):
    write_orders()
    Path("plant.toml").write_text(f"[defaults]\n{COSTS}")
    unprotected = run(f"{COMMAND} -c plant.toml --json")["policies"]["dp"]["profit"]
    text = run(f"{COMMAND} -c plant.toml --protect 1 --report out.html")
    assert f"against {unprotected:,.2f} unprotected" in text
    tables = tomllib.loads(text.partition("end of your settings:")[2])
    assert {name: list(own) for name, own in tables["customers"].items()} == {
        BIG: ["min_fill_rate"]
    }
    assert list(tables) == ["customers"]
    page = html.unescape(Path("out.html").read_text())
    assert "min_fill_rate = " in page
    assert f"with the most revenue ({BIG!r}) costs" in text
    assert f"1 customer protected ({BIG!r})" in page
    assert re.findall("<th>(.*) <mark>protected", page) == [BIG]
    assert text.count("(protected)") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--columns customer=", "the orders name no customers"),
        ("--policies fcfs_backorder", "is a first-come rule"),
    ],
)
def test_protection_needs_customers_and_a_planned_policy(run, options, message):
    write_orders()
    with pytest.raises(UsageError, match=message):
        run(f"orders.csv --shortage 10% --protect 3 {options}")


def test_the_report_has_the_descriptions_of_the_settings(run):
    write_orders()
    described = '[resources.A]\ndescription = "Pump <8>"\n[customers.3]\ndescription = "Hansen"\n'
    Path("plant.toml").write_text(f"[defaults]\n{COSTS}{described}")
    run("orders.csv --shortage 40% --policies fcfs -c plant.toml --report out.html")
    report = Path("out.html").read_text()
    assert "A <small>Pump &lt;8&gt;</small>" in report
    assert "3 <small>Hansen</small>" in report


def test_each_is_protected_alone_whatever_class_its_orders_have(run):
    found = run(f"{SAMPLE} --shortage 25% --policies dp --protect 3 --json")
    assert list(found["protect"]["min_fill_rates"]) == ["C202", "C201", "C302"]
    for name in found["protect"]["customers"]:
        rates = found["customers"][name]["fill_rate"]
        assert rates["dp"] >= rates["fcfs"] - 0.03
    assert found["protect"]["cost"] < 1400
    assert "C301" in found["large_customers_losing"]  # who orders in the same class as C302


def test_a_quota_is_kept_to_and_costs_what_the_orders_earn_without_it(run):
    write_orders(("bulk", ""))
    Path("plant.toml").write_text(f"[defaults]\n{COSTS}")
    without = run(f"{COMMAND} -c plant.toml --json")["policies"]["dp"]["profit"]
    quota = '[defaults.quotas."<i>"]\nclass = "bulk"\nat_most = 0\n'
    Path("plant.toml").write_text(f"[defaults]\n{COSTS}{quota}")
    found = run(f"{COMMAND} -c plant.toml --json")
    rates = found["customers"][BIG]["fill_rate"]
    assert rates["dp"] == rates["fcfs"] == 0
    cost = without - found["policies"]["dp"]["profit"]
    asked = found["customers"][BIG]["asked"]
    assert found["quotas"] == {"<i>": {"asked": asked, "confirmed": 0, "cost": pytest.approx(cost)}}
    assert f"{cost:,.2f}" in run(f"{COMMAND} -c plant.toml --report out.html")
    assert "<tr><th>&lt;i&gt;</th>" in Path("out.html").read_text()
