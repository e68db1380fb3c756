"""What can be checked of deploy/ with no container engine."""

import re

import pytest

from connector.live.service.metrics import ConnectorMetrics, PlannerMetrics
from connector.live.service.monitoring import Monitor
from connector.settings import load_settings
from tests.support.deploy import launches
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


def test_each_alert_uses_real_metrics_and_has_a_row_in_the_runbook():
    monitor = Monitor(load_settings(None).monitoring)
    ConnectorMetrics(monitor.registry)
    PlannerMetrics(monitor.registry)
    exposed = set(re.findall(r"# TYPE (\w+)", monitor.respond("/metrics")[2].decode()))
    runbook = (ROOT / "docs" / "runbook.md").read_text()
    for rule in rules():
        assert set(re.findall(r"atp_\w+", rule["expr"])) <= exposed
        assert f"| `{rule['alert']}` |" in runbook
