"""A sidecar or an echo loop under a prefix of its own, with a client to load it."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path

import pika
import redis

from benchmarks.speed import workload
from connector.live.bus import Outgoing, Queues, open_bus
from connector.logs import configure_logging
from connector.offline.replay import replay
from connector.settings import BusSettings, load_settings
from tests.support import servers
from tests.support.processes import Sidecar, wait_until

STORES = ("sqlite", "redis")


class Bench:
    def __init__(self, sidecar, bus, store, plant):
        self.sidecar, self.bus = sidecar, bus
        self.queues = Queues(BusSettings(prefix=sidecar.prefix))
        sidecar.configure(plant, store_url=servers.store_url(store, sidecar.folder))

    def send(self, bodies):
        bodies = iter(bodies)
        while batch := list(islice(bodies, 1000)):
            self.bus.publish([Outgoing(self.queues.events[0], "", body) for body in batch])

    def answers(self):
        self.bus.keep_alive()
        return self.bus.backlog(self.queues.answers)

    def await_answers(self, count, seconds=3000):
        wait_until(lambda: self.answers() >= count, seconds)

    def drop_jobs(self):
        """Those of the set-up, which no planner has been there to take."""
        with closing(open_bus(load_settings(self.sidecar.config).bus)) as taker:
            taker.listen([self.queues.jobs], batch=1000)
            while jobs := taker.receive(0.5):
                taker.finish(jobs)

    def drop_answers(self):
        wait_until(self._purge_answers)  # a paced plan can come in just after a purge

    def _purge_answers(self):
        url = self.sidecar.bus_url
        if url.startswith("redis"):
            with redis.Redis.from_url(url) as client:
                client.unlink(self.queues.answers)
        else:
            with pika.BlockingConnection(pika.URLParameters(url)) as connection:
                connection.channel().queue_purge(self.queues.answers)
        return self.answers() == 0

    def plan(self, resources, quantity=workload.AMPLE):
        """Leaves a plan for each resource. Returns the running connector, and the seconds taken."""
        connector = self.sidecar.start("serve")
        planner = self.sidecar.start("planner")
        started = time.perf_counter()
        self.send(workload.supply(name, quantity) for name in resources)
        self.await_answers(len(resources))
        seconds = time.perf_counter() - started
        planner.stop()
        self.drop_answers()
        return connector, seconds

    def copy_one_plan(self, resources, quantity=workload.AMPLE):
        """As ``plan``, without the time to solve each. Returns the running connector."""
        configure_logging("error")
        supplies = [workload.supply(name, quantity) for name in resources]
        plan = json.loads(next(replay(load_settings(self.sidecar.config).plant, supplies[:1])))
        connector = self.sidecar.start("serve")
        self.send(supplies)
        self.send(json.dumps(plan | {"id": name, "resource": name}).encode() for name in resources)
        self.await_answers(len(resources))
        self.drop_answers()
        return connector

    @contextmanager
    def echo(self):
        command = ["-m", "benchmarks.speed.echo", self.sidecar.bus_url, self.sidecar.prefix]
        process = subprocess.Popen([sys.executable, *command])
        try:
            yield
        finally:
            process.kill()
            process.wait()


@contextmanager
def bench(broker, store="sqlite", plant=workload.PLANT):
    url, prefix = servers.url_of(broker), servers.unique_prefix()
    with ExitStack() as stack:
        stack.callback(servers.clean_up, prefix)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bus = stack.enter_context(closing(open_bus(BusSettings(url=url, prefix=prefix))))
        yield Bench(stack.enter_context(Sidecar(folder, url, prefix)), bus, store, plant)


def megabytes(service):
    """Resident memory."""
    pages = int(Path(f"/proc/{service.process.pid}/statm").read_text().split()[1])
    return pages * 4096 / 1e6


def report(measure, ours, baseline, unit, *, least=None, most=None):
    ratio = ours / baseline
    line = f"{measure}: {ours:,.4g} against {baseline:,.5g} {unit}; ratio {ratio:.3g}"
    if least or most:
        is_met = ratio >= least if least else ratio <= most
        line += f", target {least or most} or {'more' if least else 'less'}"
        line += "" if is_met else ": MISSED"
    print(line, flush=True)
