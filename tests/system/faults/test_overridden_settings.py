"""No unit or container overrides plant.toml, or leaves a store behind."""

import json
import re

import pytest

from connector.settings import load_settings
from tests.support import servers
from tests.support.deploy import DEPLOY, launches, units
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, in_days, live

STATED = """
[bus]
url = "redis://127.0.0.1/1"
[store]
url = "redis://127.0.0.1/2"
[monitoring]
host = "127.0.0.2"
port = 1234
planner_port = 1235
api_port = 1237
[api]
host = "127.0.0.4"
[console]
host = "127.0.0.3"
port = 1236
token = "a-token-for-the-test"
[log]
format = "console"
"""
IMAGE = dict(re.findall(r"(ATP_\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text()))


def moved(environment, folder):
    return {name: text.replace("/var/lib/atp", str(folder)) for name, text in environment.items()}


@pytest.mark.parametrize("environment", [IMAGE, *(each for _, each in launches())])
def test_what_the_settings_state_stands(environment, tmp_path, monkeypatch):
    (config := tmp_path / "plant.toml").write_text(STATED)
    stated = load_settings(config)
    for name, value in moved(environment, tmp_path).items():
        monkeypatch.setenv(name, value)
    assert load_settings(config) == stated


@pytest.mark.parametrize("environment", [each for _, each in units()])
@pytest.mark.parametrize("store", ["", 'url = "sqlite:///atp.db"'])
def test_a_unit_keeps_sqlite_in_its_state_folder(environment, store, tmp_path, monkeypatch):
    (config := tmp_path / "plant.toml").write_text(
        f"[store]\n{store}\n[bus]\nurl = 'sqlite:///bus.db'"
    )
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert load_settings(config).store.url == "sqlite:////var/lib/atp/atp.db"
    assert load_settings(config).bus.url == "sqlite:////var/lib/atp/bus.db"


@pytest.fixture
def unit(tmp_path):
    (tmp_path / "state").mkdir()
    [environment] = [each for arguments, each in units() if arguments[0] == "serve"]
    return moved(environment, tmp_path / "state")


@pytest.fixture
def sidecar(tmp_path, prefix):
    with Sidecar(tmp_path, servers.url_of("redis"), prefix) as running:
        yield running


def sell(sidecar, name, quantity):
    sidecar.erp.send(live(name, "order.arrived", order=name, quantity=quantity, **{"class": "key"}))
    return sidecar.erp.wait_for(order=name)["confirmed"]


def stock_up(sidecar):
    sidecar.erp.send(live("s", "atp.updated", supply=[{"date": in_days(0), "quantity": 50}]))


def test_a_unit_uses_the_configured_store(sidecar, unit):
    sidecar.configure(PUMP_TOML, store_url=servers.url_of("redis")).start("serve", env=unit)
    stock_up(sidecar)
    sell(sidecar, "o1", 10)
    statuses = json.loads(sidecar.run("status", "--json").stdout)["resources"]
    assert [each["promised"] for each in statuses] == [10]


def test_the_file_that_an_overriding_unit_wrote_is_never_left_behind(sidecar, unit, tmp_path):
    file = tmp_path / "state" / "atp.db"
    sidecar.configure(PUMP_TOML, store_url=servers.url_of("redis"))
    before = sidecar.start("serve", env={"ATP_STORE__URL": f"sqlite:///{file}"})
    stock_up(sidecar)
    assert sell(sidecar, "o1", 40) == 40
    before.stop()

    refused = sidecar.run("serve", env=unit, timeout=60)
    assert (refused.returncode, str(file) in refused.stderr) == (2, True)

    sidecar.configure(PUMP_TOML).start("serve", env=unit)
    assert sell(sidecar, "o2", 40) == 10
