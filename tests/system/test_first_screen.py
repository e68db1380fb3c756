"""The first lines of the README, and the tutorial, run as they are written."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.http import fetch
from tests.support.processes import wait_until
from tests.support.servers import ROOT, free_port

_PACKAGES = ("connector", "decision_engine", "planners")


def blocks(page):
    return re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@contextmanager
def terminal(command, folder, source):
    """Yields the port, and a second terminal. It ends with Ctrl+C."""
    port, screen = free_port(), folder / "screen"
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(source),
        "no_proxy": "localhost",
        "ATP_CONSOLE__PORT": str(port),
        **{f"ATP_MONITORING__{each}PORT": "0" for each in ("", "PLANNER_", "API_")},
    }

    def run(lines, read=json.loads):
        return [
            read(subprocess.check_output(line, shell=True, cwd=folder, env=env, timeout=60))
            for line in lines.replace(":9466/", f":{port}/").splitlines()
        ]

    with screen.open("w") as out:
        process = subprocess.Popen(
            command, cwd=folder, env=env, stdout=out, stderr=out, start_new_session=True
        )
    try:
        wait_until(lambda: f":{port}/v1" in screen.read_text() or process.poll() is not None, 120)
        assert process.poll() is None, screen.read_text()
        yield port, run
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        process.wait(60)
    wait_until(lambda: '"service":"up","event":"stopped"' in screen.read_text())
    assert "Traceback" not in screen.read_text()


@pytest.fixture
def wheel(tmp_path):
    """Installed apart from the checkout, with the dependencies that are here."""
    source, installed = tmp_path / "source", tmp_path / "installed"
    for name in _PACKAGES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--target", installed, source], check=True)  # by way of a wheel
    shutil.rmtree(source)
    return installed


def test_the_readme_goes_from_the_wheel_to_a_rationed_promise_and_the_console(wheel, tmp_path):
    start, orders, *_ = blocks("README.md")
    shutil.copy(ROOT / "Makefile", tmp_path)
    command = [*start.split(), "--old-file", ".venv/.ready", f"BIN={wheel / 'bin'}"]
    with terminal(command, tmp_path, wheel) as (port, run):
        spot, key = run(orders)
        assert (spot["outcome"], spot["code"], key["confirmed"]) == ("rejected", "reserved", 40)
        wait_until(lambda: "SO-1" in fetch(port, "/orders?q=SO-1")[1])
        assert [fetch(port, path)[0] for path in ("/", "/v1/docs", "/v1/docs.js")] == [200] * 3


def test_the_tutorial_goes_from_an_empty_folder_to_a_rationed_promise_and_a_shortage(tmp_path):
    start, first_order, forecast, orders, count, questions = blocks("docs/tutorial.md")
    with terminal(start.split(), tmp_path, ROOT) as (_, run):
        supply, order, free = run(first_order)
        assert [each["type"] for each in supply["answers"]] == ["supply.netted"]
        assert (order["outcome"], free["availability"][0]["total"]) == ("accepted", 88)

        run(forecast)
        wait_until(lambda: run("atp status --json")[0]["resources"][0]["plan"], 60)
        cheap, key = run(orders)
        assert (cheap["outcome"], cheap["code"], key["confirmed"]) == ("rejected", "reserved", 40)

        warning = run(count)[0]["answers"][0]
        assert (warning["order"], warning["short"]) == ("SO-1", 7)
        backlog, explanation = run(questions, read=bytes.decode)
        assert "SO-1" in backlog
        assert "(reserved)" in explanation
