"""What can be checked of deploy/ with no container engine."""

import re
from contextlib import suppress

import pytest
import yaml
from typer.testing import CliRunner

from connector.cli import app
from connector.console.access import listen
from connector.erp.reporting import Reporting
from connector.errors import UsageError
from connector.live.monitoring.endpoints import Monitor
from connector.live.monitoring.metrics import ConnectorMetrics, PlannerMetrics
from connector.settings import load_settings
from tests.support.deploy import DEPLOY, containers, launches
from tests.support.prometheus import rules
from tests.support.servers import ROOT


@pytest.mark.parametrize(("arguments", "environment"), list(launches()))
def test_each_service_has_a_real_command_and_valid_settings(arguments, environment, monkeypatch):
    assert CliRunner().invoke(app, [*arguments, "--help"]).exit_code == 0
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


@pytest.mark.parametrize("command", ["api", "up"])
def test_each_way_to_deploy_runs(command):
    assert [arguments[0] for arguments, _ in launches()].count(command) == 3


def test_kubernetes_neither_restarts_nor_unreadies_the_adapters_pod_for_a_server_that_is_down():
    for container in containers():
        probe = container["livenessProbe"]["httpGet"]
        assert probe["path"] == ("/healthz" if probe["port"] == "web" else "/livez")
        assert probe["port"] in [each["name"] for each in container["ports"]]
        if container["args"] == ["serve"]:
            assert not container.keys() & {"readinessProbe", "startupProbe"}


def test_prometheus_scrapes_each_default_port():
    jobs = yaml.safe_load((DEPLOY / "prometheus.yaml").read_text())["scrape_configs"]
    ports = load_settings(None).monitoring.model_dump().items()
    assert {job["static_configs"][0]["targets"][0] for job in jobs} == {
        f"127.0.0.1:{port}" for key, port in ports if key.endswith("port")
    }


def test_each_alert_uses_real_metrics_and_has_a_row_in_the_runbook():
    monitor = Monitor(load_settings(None).monitoring)
    ConnectorMetrics(monitor.registry)
    PlannerMetrics(monitor.registry)
    Reporting(monitor.registry)
    exposed = set(re.findall(r"# TYPE (\w+)", monitor.respond("/metrics")[2].decode()))
    runbook = (ROOT / "docs" / "runbook.md").read_text()
    for rule in rules():
        # The API's are in a running one only, where tests/system/test_deployed.py finds them.
        assert set(re.findall(r"atp_(?!api_)\w+", rule["expr"])) <= exposed
        assert f"| `{rule['alert']}` |" in runbook
