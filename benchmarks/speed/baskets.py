"""What a line costs in a basket, against a single order on the same bus."""

import json
from itertools import count
from statistics import median

from benchmarks.speed import workload
from benchmarks.speed.bench import bench, report
from benchmarks.speed.throughput import drain_rate
from tests.support.processes import live

_ROUNDS, _LINES = 3, 10
_numbers = count()


def _baskets(resources, lines, **terms):
    orders = list(map(json.loads, workload.orders(resources, lines)))
    for number, order in enumerate(orders):
        order["resource"] = resources[number % _LINES]
        del order["id"], order["type"], order["time"]
    for start in range(0, lines, _LINES):
        name, own = f"B{next(_numbers)}", orders[start : start + _LINES]
        event = live(name, "basket.arrived", basket=name, lines=own, **terms)
        del event["resource"]
        yield json.dumps(event).encode()


def _microseconds_a_line(site, bodies, lines, answers):
    site.send(bodies)
    connector = site.sidecar.launch("serve")
    rate = drain_rate(site, answers)
    connector.stop()
    return 1e6 * answers / lines / rate


def main(lines=10_000):
    resources, with_baskets = workload.names(_LINES), lines + lines // _LINES
    kinds = {
        "singly": (lambda: workload.orders(resources, lines), lines),
        "plain": (lambda: _baskets(resources, lines), with_baskets),
        "complete and together": (
            lambda: _baskets(resources, lines, complete=True, together=True),
            with_baskets,
        ),
    }
    for broker in ("rabbitmq", "redis"):
        found = {name: [] for name in kinds}
        with bench(broker) as site:
            site.copy_one_plan(resources).stop()
            for name, (bodies, answers) in [*kinds.items()] * _ROUNDS:
                found[name].append(_microseconds_a_line(site, bodies(), lines, answers))
        single = median(found.pop("singly"))
        for name, times in found.items():
            report(f"A basket of ten, {name}, {broker}", median(times), single, "µs a line", most=1)
