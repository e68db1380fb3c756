"""The 99th percentile of the round trip at a light load: one order at a time, 5 ms apart."""

import time
from contextlib import closing
from statistics import median, quantiles

from benchmarks.speed import workload
from benchmarks.speed.bench import STORES, bench, report
from connector.live.bus import Outgoing, open_bus
from connector.settings import BusSettings

ROUNDS = 3
WARM_UP = 100
ORDERS = 600


def p99(site, orders):
    url, prefix = site.sidecar.bus_url, site.sidecar.prefix
    times = []
    with closing(open_bus(BusSettings(url=url, prefix=prefix))) as reader:
        if url.startswith("redis"):
            reader.watch()
        else:
            reader.listen([site.queues.answers], batch=100)
        for body in orders:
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
    return 1000 * quantiles(times[WARM_UP:], n=100)[98]


def percentiles(broker, store):
    resources, echoes, ours = workload.names(10), [], []
    with bench(broker, store) as site:
        site.plan(resources)[0].stop()
        for _ in range(ROUNDS):
            with site.echo():
                echoes.append(p99(site, workload.orders(resources, WARM_UP + ORDERS)))
            connector = site.sidecar.start("serve")
            ours.append(p99(site, workload.orders(resources, WARM_UP + ORDERS)))
            connector.stop()
            site.drop_answers()
    return median(ours), median(echoes)


def main():
    for broker in ("rabbitmq", "redis"):
        for store in STORES:
            measure = f"Round trip p99, {broker}, {store} store"
            report(measure, *percentiles(broker, store), "ms", most=3)
