"""Running the ``atp`` command as a user would."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cached_property

from tests.support.foreign import foreign_client
from tests.support.servers import ROOT

_COMMAND = [sys.executable, "-m", "connector"]


def _environment(extra):
    return {**os.environ, "PYTHONPATH": str(ROOT), **(extra or {})}


def atp(*arguments, cwd=None, stdin=None, env=None, timeout=240):
    return subprocess.run(
        [*_COMMAND, *map(str, arguments)],
        cwd=cwd,
        input=stdin,
        env=_environment(env),
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_until(condition, seconds=60, what="the condition"):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if result := condition():
            return result
        time.sleep(0.03)
    raise AssertionError(f"{what} did not hold within {seconds} s")


def live(event_id, kind, resource="PUMP", **fields):
    """An event stamped with the present time."""
    now = datetime.now(UTC).isoformat()
    return {"id": event_id, "type": kind, "time": now, "resource": resource, **fields}


def in_days(days):
    return (datetime.now(UTC).date() + timedelta(days)).isoformat()


class Service:
    def __init__(self, arguments, log_file, env=None):
        self.log_file = log_file
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [*_COMMAND, *map(str, arguments)],
                stdout=subprocess.DEVNULL,
                stderr=log,
                env=_environment(env),
            )

    def logs(self, event=None):
        complete = self.log_file.read_text().rpartition("\n")[0]
        return [each for each in json_lines(complete) if event in (None, each["event"])]

    def wait_until_ready(self):
        def is_ready():
            assert self.process.poll() is None, self.log_file.read_text()
            return '"event":"ready"' in self.log_file.read_text()  # a long log is slow to parse

        wait_until(is_ready, what="ready")
        return self

    @contextmanager
    def paused(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Sidecar:
    """A settings file, and the services started from it."""

    def __init__(self, folder, bus_url, prefix):
        self.folder, self.bus_url, self.prefix = folder, bus_url, prefix
        self.config = folder / "plant.toml"
        self.services = []

    def configure(self, plant, *, store_url="sqlite:///atp.db", bus="", monitoring=None):
        self.config.write_text(
            f'{plant}\n[bus]\nurl = "{self.bus_url}"\nprefix = "{self.prefix}"\n{bus}\n'
            f'[store]\nurl = "{store_url}"\n'
            f"[monitoring]\n{monitoring or 'port = 0'}\nplanner_port = 0\napi_port = 0\n"
        )
        return self

    def launch(self, command, *arguments, env=None):
        log_file = self.folder / f"{command}-{len(self.services)}.log"
        self.services.append(Service([command, "-c", self.config, *arguments], log_file, env))
        return self.services[-1]

    def start(self, command, *arguments, env=None):
        return self.launch(command, *arguments, env=env).wait_until_ready()

    def start_both(self):
        """The connector and the planner."""
        return [each.wait_until_ready() for each in (self.launch("serve"), self.launch("planner"))]

    def run(self, command, *arguments, **options):
        return atp(command, "-c", self.config, *arguments, **options)

    @cached_property
    def erp(self):
        return foreign_client(self.bus_url, self.prefix)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for service in self.services:
            service.kill()
        if "erp" in self.__dict__:
            self.erp.close()
