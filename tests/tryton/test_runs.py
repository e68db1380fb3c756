"""The demo, and the benchmark at a small size."""

import subprocess
import sys

import pytest

from benchmarks.tryton import load
from benchmarks.tryton.site import PLANT, Site
from tests.support import servers

pytestmark = pytest.mark.timeout(900)  # each starts Tryton, which a busy machine makes slow


def test_the_demo_shows_its_three_claims(template):
    command = [sys.executable, "-m", "benchmarks.tryton.demo"]
    result = subprocess.run(command, cwd=servers.ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Promise: rejected" in result.stdout


def test_four_users_and_three_kills_leave_the_ledgers_equal(template, tmp_path):
    bus_url = servers.url_of("rabbitmq")
    with Site(tmp_path, template, bus_url, PLANT, bus="shards = 2") as site:
        result = load.run(site, actions=32, users=4, kills=3, seed=1, backlog=3)
    assert result["violations"] == []
    assert result["answers"]["order.decided"] >= 5
