"""The 99th percentile of the round trip at a light load: one order at a time, 5 ms apart."""

import time
from contextlib import closing
from statistics import median, quantiles

from benchmarks.speed import workload
from benchmarks.speed.bench import bench, report
from connector.live.bus import Outgoing, open_bus
from connector.settings import BusSettings

_ROUNDS = 3
_ORDERS = 600
_RESOURCES = 500  # enough to keep the planner busy for a whole round


def _p99(site, resources):
    url, prefix = site.sidecar.bus_url, site.sidecar.prefix
    times = []
    with closing(open_bus(BusSettings(url=url, prefix=prefix))) as reader:
        if url.startswith("redis"):
            reader.watch()
        else:
            reader.listen([site.queues.answers], batch=100)
        for body in workload.orders(resources, _ORDERS + 100):
            name = body[body.index(b"SO-") :][:11]
            started, is_answered = time.perf_counter(), False
            site.bus.publish([Outgoing(site.queues.events[0], "", body)])
            while not is_answered:
                batch = reader.receive(1)
                ended, is_answered = (
                    time.perf_counter(),
                    any(name in each.body[:400] for each in batch),
                )
                if batch and not url.startswith("redis"):
                    reader.finish(batch)
            times.append(ended - started)
            site.bus.keep_alive()
            time.sleep(0.005)
    return 1000 * quantiles(times[100:], n=100)[98]


def percentiles(broker, store):
    resources, echoes, idle, busy = workload.names(_RESOURCES), [], [], []
    with bench(broker, store) as site:
        site.plan(resources[10:], workload.SCARCE)[0].stop()
        site.plan(resources[:10])[0].stop()
        for number in range(_ROUNDS):
            with site.echo():
                echoes.append(_p99(site, resources[:10]))
            connector = site.sidecar.start("serve")
            idle.append(_p99(site, resources[:10]))
            # New settings make every plan due.
            planner = site.sidecar.start(
                "planner", env={"ATP_DEFAULTS__LATE_COST": str(4 + number)}
            )
            busy.append(_p99(site, resources[:10]))
            assert 0 < len(planner.logs("plan.solved")) < _RESOURCES, "the planner was not busy"
            planner.stop()
            time.sleep(0.5)
            connector.stop()
            site.drop_answers()
    return median(echoes), median(idle), median(busy)


def main():
    for broker in ("rabbitmq", "redis"):
        for store in ("sqlite", "redis"):
            echo, idle, busy = percentiles(broker, store)
            report(f"Round trip p99, {broker}, {store} store", idle, echo, "ms")
            report("  while the planner re-solves everything", busy, idle, "ms")
