import json
import tomllib

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.errors import UsageError
from connector.settings import load_settings
from tests.support.desk import day

SETTINGS = """
[bus]
url = "amqp://localhost"

[defaults]
unit_cost = 0.1
late_cost = 2

[defaults.classes.key]
unit_price = 100
late_cost = 9

[defaults.classes.rare]
unit_price = 70

[resources.IDLE]
unit_cost = 3
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)


def write_orders(folder, *daily, days=28):
    rows = [
        {"resource": "PUMP", "time": f"{day(offset)}T10:00:00", "quantity": 4, **fields}
        for offset in range(days)
        for fields in daily
    ]
    (folder / "orders.jsonl").write_text("\n".join(map(json.dumps, rows)))


def fit(*arguments):
    return CliRunner().invoke(app, ["fit", "orders.jsonl", *arguments], catch_exceptions=False)


def test_prices_become_tiers_and_fitting_again_changes_nothing(tmp_path):
    write_orders(tmp_path, {"unit_price": 30}, *[{"unit_price": 9.5, "quantity": 0.25}] * 2)
    assert "without costs" in fit("-o", "plant.toml").stderr
    pump = load_settings(tmp_path / "plant.toml").plant.resources["PUMP"]
    found = [(c.unit_price, c.orders_per_period, c.size.values) for c in pump.classes.values()]
    assert (found, float(pump.step)) == ([(30, 1, (4,)), (9.5, 2, (0.25,))], 0.01)
    assert fit("-c", "plant.toml").stdout == (tmp_path / "plant.toml").read_text()


def test_costs_and_other_tables_stay_and_the_environment_stays_out(tmp_path, monkeypatch):
    monkeypatch.setenv("ATP_BUS__URL", "amqp://atp:hunter2@localhost")
    (tmp_path / "plant.toml").write_text(SETTINGS)
    write_orders(tmp_path, {"class": "key"}, {"class": "new", "unit_price": 50}, {"class": "odd"})
    result = fit("-c", "plant.toml")
    fitted, given = tomllib.loads(result.stdout), tomllib.loads(SETTINGS)
    classes = fitted["resources"].pop("PUMP")["classes"]
    assert fitted == given
    assert (
        classes["key"].items()
        >= {"unit_price": 100, "late_cost": 9, "orders_per_period": 1}.items()
    )
    assert (classes["new"]["unit_price"], classes["rare"], classes["odd"]) == (
        50,
        {"unit_price": 70},
        {},
    )
    assert "Left out 28 orders: neither" in result.stderr
    assert "hunter2" not in result.stdout + result.stderr


def test_any_name_comes_back_as_it_was(tmp_path):
    item, customer = 'Rohr 1/2" [a.b] \\ é 🔩', "law"
    write_orders(tmp_path, {"resource": item, "class": customer, "unit_price": 5})
    assert tomllib.loads(fit().stdout)["resources"][item]["classes"][customer]["unit_price"] == 5


def test_an_item_with_too_few_orders_is_named_and_left_to_the_live_planner(tmp_path):
    write_orders(tmp_path, {"unit_price": 5}, days=3)
    result = fit()
    assert tomllib.loads(result.stdout) == {"resources": {"PUMP": {"model": "stock"}}}
    assert "to learn from: 'PUMP'" in result.stderr


def test_history_days_limit_the_file_only_where_they_are_set(tmp_path):
    write_orders(tmp_path, {"unit_price": 5}, days=100)
    assert "Left out" not in fit().stderr
    (tmp_path / "plant.toml").write_text("[planning]\nhistory_days = 30")
    assert "Left out 70 orders" in fit("-c", "plant.toml").stderr


def test_a_file_is_replaced_only_on_request_and_stays_private(tmp_path):
    write_orders(tmp_path, {"unit_price": 5})
    config = tmp_path / "plant.toml"
    config.write_text(SETTINGS)
    config.chmod(0o600)
    for arguments, says in [
        (["plant.toml"], "add --force"),
        (["orders.jsonl", "--force"], "is the order file"),
        ([".", "--force"], "is not a file"),
        (["missing/plant.toml"], "cannot write"),
    ]:
        with pytest.raises(UsageError, match=says):
            fit("-c", "plant.toml", "-o", *arguments)
    assert config.read_text() == SETTINGS
    fit("-c", "plant.toml", "-o", "plant.toml", "--force")
    assert "tier-1" in load_settings(config).plant.resources["PUMP"].classes
    assert config.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("line", "says"),
    [({"class": "key"}, "no order has a price"), ({"unit_price": 0}, "zero prices: 28")],
)
def test_a_file_with_nothing_to_learn_from_is_refused(tmp_path, line, says):
    write_orders(tmp_path, line)
    with pytest.raises(UsageError, match=says):
        fit()


def test_an_order_with_no_class_is_fitted_in_its_customers(tmp_path):
    customers = '[customers.K1]\nclass = "key"\n[customers.K2]\nclass = "elsewhere"\n'
    (tmp_path / "plant.toml").write_text(SETTINGS + customers)
    daily = {"customer": "K1"}, {"customer": "K1", "class": "rare"}, {"customer": "K2"}
    write_orders(tmp_path, *(each | {"unit_price": 90} for each in daily))
    tables = tomllib.loads(fit("-c", "plant.toml").stdout)
    classes = tables["resources"]["PUMP"]["classes"]
    rates = {name: each["orders_per_period"] for name, each in classes.items()}
    assert rates == pytest.approx({"key": 1, "rare": 1, "tier-1": 1}, rel=0.05)
    assert tables["customers"]["K1"] == {"class": "key"}


def fitted_twice(folder, settings, rows):
    (folder / "orders.jsonl").write_text("\n".join(map(json.dumps, rows)))
    (folder / "given.toml").write_text(settings)
    fit("-c", "given.toml", "-o", "plant.toml")
    assert fit("-c", "plant.toml").stdout == (folder / "plant.toml").read_text()
    return load_settings(folder / "plant.toml").plant.resources["A"]


def job(today, lead, **terms):
    due = {"due": day(today + lead)} if lead else {}
    return {"resource": "A", "time": f"{day(today)}T10:00:00", "quantity": 4, **due, **terms}


def test_capacity_gets_rates_for_a_workday_and_lead_times_in_workdays(tmp_path):
    settings = '[resources.A]\nmodel = "capacity"\nworkdays = ["mon", "tue", "wed", "thu", "fri"]'
    rows = [
        job(today, lead, unit_price=price)
        for today in range(57)
        for lead, price in [(7, 90), (14, 20), (14, 20)] * (today % 7 < 5)
    ]
    classes = fitted_twice(tmp_path, settings, rows).classes.values()
    assert [(each.unit_price, each.lead_time) for each in classes] == [(90, 5), (20, 10)]
    assert [each.orders_per_period for each in classes] == pytest.approx([1, 2], rel=0.01)


def test_lots_get_demand_by_lead_time_and_every_order_keeps_its_own(tmp_path):
    settings = '[resources.A]\nmodel = "lots"\nsetup_cost = 9\nlate_cost = 1\n'
    settings += "classes.usual.lead_time = 2"
    rows = [job(today, lead, **{"class": "usual"}) for today in range(14) for lead in (0, 1, 6)]
    fitted = fitted_twice(tmp_path, settings, rows)
    found = {name: (each.lead_time, each.demand.values) for name, each in fitted.classes.items()}
    assert found == {"usual": (2, (0, 8)), "lead-6": (6, (0, 4))}
    assert fitted.lead_time == 2
