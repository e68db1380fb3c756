"""The rules, given what live services export, tell the truth about them."""

import time
from contextlib import suppress

import pytest

from tests.support import servers
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, in_days, live, wait_until
from tests.support.prometheus import assert_firing, held, scrape

FIRST_COME = '[defaults]\npolicy = "fcfs"\n' + PUMP_TOML.replace("[defaults]", "")
NO_FORECAST = "[defaults.classes.key]\nunit_price = 100\n"


@pytest.fixture
def sidecar(tmp_path, prefix):
    with Sidecar(tmp_path, servers.url_of("redis"), prefix) as running:
        yield running


def watch(sidecar, command, *arguments, **variables):
    """Starts a service, and returns how to scrape it."""
    port = servers.free_port()
    ports = {f"ATP_MONITORING__{key}": str(port) for key in ("PORT", "PLANNER_PORT")}
    sidecar.start(command, *arguments, env=ports | variables)
    return lambda: scrape(port)


def stock_up(sidecar, queue="events"):
    supply = [{"date": in_days(0), "quantity": 50}]
    sidecar.erp.send(live("s", "atp.updated", supply=supply), queue)


def wait_for_alerts(alerts, *services):
    """Gauges are measured every few seconds."""

    def are_firing():
        with suppress(AssertionError):
            assert_firing(alerts, *(held(each()) for each in services))
            return True
        time.sleep(0.5)  # promtool is costly to start
        return False

    with suppress(AssertionError):
        wait_until(are_firing)
        return
    assert_firing(alerts, *(held(each()) for each in services))


def test_a_missing_planner_and_first_plan_are_told_until_they_come(sidecar):
    connector = watch(sidecar.configure(FIRST_COME), "serve")
    wait_for_alerts(["AtpNoPlanner"], connector)
    stock_up(sidecar)
    wait_for_alerts(["AtpNoPlanner", "AtpPlanOverdue"], connector)
    planner = watch(sidecar, "planner")
    sidecar.erp.wait_for(type="plan.published")
    wait_for_alerts([], connector, planner)
    wait_for_alerts(["AtpNoConnector"], planner)


def test_a_planner_with_other_settings_is_told_though_its_plans_come(sidecar):
    connector = watch(sidecar.configure(FIRST_COME), "serve")
    planner = watch(sidecar, "planner", ATP_DEFAULTS__LATE_COST="7")
    stock_up(sidecar)
    sidecar.erp.wait_for(type="plan.published")
    wait_for_alerts(["AtpSettingsDiffer", "AtpPlanOverdue"], connector, planner)


def test_a_first_plan_that_the_planner_cannot_make_is_told(sidecar):
    connector = watch(sidecar.configure(FIRST_COME), "serve")
    planner = watch(sidecar, "planner", ATP_STORE__URL="sqlite:///another.db")
    stock_up(sidecar)
    wait_until(lambda: planner().get("atp_solve_wait_seconds"))
    wait_for_alerts(["AtpPlanOverdue"], planner, connector)


def test_a_resource_with_no_forecast_waits_for_no_plan(sidecar):
    connector, planner = watch(sidecar.configure(NO_FORECAST), "serve"), watch(sidecar, "planner")
    stock_up(sidecar)
    wait_until(lambda: planner().get('atp_solves_total{result="no_forecast"}'))
    wait_for_alerts([], connector, planner)


def test_a_shard_that_no_worker_serves_is_told(tmp_path, prefix):
    with Sidecar(tmp_path, servers.url_of("rabbitmq"), prefix) as sidecar:
        sidecar.configure(FIRST_COME, bus="shards = 2").run("check")  # declares the queues
        stock_up(sidecar, "events.1")
        connector = watch(sidecar, "serve", "--shard", 0)
        wait_for_alerts(["AtpShardUnserved", "AtpBacklog", "AtpNoPlanner"], connector)
