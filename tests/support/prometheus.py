"""Scraping live services, and asking promtool which alerts their metrics raise."""

import json
import re
import shutil
import subprocess
from urllib.request import ProxyHandler, build_opener

import yaml

from tests.support.deploy import DEPLOY
from tests.support.servers import lacking

RULES = DEPLOY / "alerts.yaml"
MINUTES = 70  # longer than any rule waits


def scrape(port):
    """Each series with its value."""
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as response:
        pairs = re.findall(r"^(atp_.*) (\S+)$", response.read().decode(), re.MULTILINE)
    return {series: float(value) for series, value in pairs}


def held(samples):
    """The series of a service in which nothing changes any more: only its waits grow."""
    return {
        series: f"{value:f}+{60 if value and series.endswith('_wait_seconds') else 0}x{MINUTES}"
        for series, value in samples.items()
        if "_created" not in series
    }


def assert_firing(alerts, *instances, minute=MINUTES):
    """Exactly these alerts fire. An instance maps each series to its values, one a minute."""
    promtool = shutil.which("promtool") or lacking("needs promtool, from the package prometheus")
    series = [
        {"series": _with_instance(name, number), "values": values}
        for number, instance in enumerate(instances)
        for name, values in instance.items()
    ]
    question = {
        "expr": 'group by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": f"{minute}m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in alerts],
    }
    case = {"interval": "1m", "input_series": series, "promql_expr_test": [question]}
    result = subprocess.run(
        [promtool, "test", "rules", "/dev/stdin"],
        input=json.dumps({"rule_files": [str(RULES)], "tests": [case]}),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def rules():
    return yaml.safe_load(RULES.read_text())["groups"][0]["rules"]


def _with_instance(series, number):
    name, _, labels = series.removesuffix("}").partition("{")
    return f'{name}{{instance="{number}",{labels}}}'
