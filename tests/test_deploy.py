"""What can be checked of deploy/ with no container engine."""

import re
from contextlib import suppress

import pytest
import yaml

from connector.console.access import listen
from connector.erp.reporting import Reporting
from connector.errors import UsageError
from connector.live.monitoring.endpoints import Monitor
from connector.live.monitoring.metrics import ConnectorMetrics, PlannerMetrics
from connector.settings import load_settings
from tests.support.deploy import DEPLOY, launches
from tests.support.processes import atp
from tests.support.prometheus import rules
from tests.support.servers import ROOT


@pytest.mark.parametrize(("arguments", "environment"), list(launches()))
def test_each_service_has_a_real_command_and_valid_settings(arguments, environment, monkeypatch):
    assert atp(*arguments, "--help").returncode == 0
    plain = load_settings(ROOT / "examples" / "plant.toml")
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert load_settings(ROOT / "examples" / "plant.toml") != plain


def test_each_way_to_deploy_runs_the_console_and_none_opens_it_without_a_token(monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda place, family: place)
    places = []
    for arguments, environment in launches():
        if arguments[0] == "console":
            with monkeypatch.context() as scope:
                for name, value in environment.items():
                    scope.setenv(name, value)
                with suppress(UsageError):
                    assert listen(load_settings(None).console)[0] == "127.0.0.1"
                scope.setenv("ATP_CONSOLE__TOKEN", "0123456789abcdef")
                places.append(listen(load_settings(None).console))
    assert places == [("0.0.0.0", 9464), ("0.0.0.0", 9466), ("127.0.0.1", 9466)]


def test_kubernetes_neither_restarts_nor_unreadies_the_adapters_pod_for_a_server_that_is_down():
    containers = {
        container["name"]: container
        for each in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())
        for kind in ("initContainers", "containers")
        for container in each["spec"].get("template", {}).get("spec", {}).get(kind, [])
    }
    for name in ("atp", "planner"):
        assert containers[name]["livenessProbe"]["httpGet"]["path"] == "/livez"
    assert not containers["atp"].keys() & {"readinessProbe", "startupProbe"}


def test_each_alert_uses_real_metrics_and_has_a_row_in_the_runbook():
    monitor = Monitor(load_settings(None).monitoring)
    ConnectorMetrics(monitor.registry)
    PlannerMetrics(monitor.registry)
    Reporting(monitor.registry)
    exposed = set(re.findall(r"# TYPE (\w+)", monitor.respond("/metrics")[2].decode()))
    runbook = (ROOT / "docs" / "runbook.md").read_text()
    for rule in rules():
        assert set(re.findall(r"atp_\w+", rule["expr"])) <= exposed
        assert f"| `{rule['alert']}` |" in runbook
