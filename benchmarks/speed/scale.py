"""How a decision, planning and memory grow with resources and open orders."""

import time
from statistics import median

from benchmarks.speed import workload
from benchmarks.speed.bench import STORES, bench, megabytes, report

_ORDERS = 20_000
_ROUNDS = 3


def _microseconds_a_decision(site, resources, orders):
    """Through a running connector. The orders wait in the queue while it is paused."""
    connector = next(each for each in site.sidecar.services if each.process.poll() is None)
    with connector.paused():
        site.send(workload.orders(resources, orders))
    started = time.perf_counter()
    while site.answers() < orders:
        time.sleep(0.002)
    seconds = time.perf_counter() - started
    site.drop_answers()
    return 1e6 * seconds / orders


def _compare(measure, large, small, orders, most):
    pairs = [
        [_microseconds_a_decision(*each, orders) for each in (large, small)] for _ in range(_ROUNDS)
    ]
    report(measure, *map(median, zip(*pairs, strict=True)), "microseconds", most=most)


def resources(stores=STORES, share=1):
    for store in stores:
        with bench("redis", store) as large, bench("redis", store) as small:
            many, few = workload.names(10_000), workload.names(10)
            for site, names in ((large, many), (small, few)):
                site.copy_one_plan(names)
                _microseconds_a_decision(site, names, 2 * _ORDERS)
            measure = f"A decision with 10,000 resources against 10, {store} store"
            _compare(measure, (large, many), (small, few), int(share * _ORDERS), 1.4)


def open_orders():
    one = workload.names(1)
    for store in STORES:
        with bench("redis", store) as large, bench("redis", store) as small:
            for site, orders in ((large, 100_000), (small, 100)):
                site.plan(one)
                _microseconds_a_decision(site, one, orders)
            measure = f"A decision with 100,000 open orders against 100, {store} store"
            _compare(measure, (large, one), (small, one), 500, 1.5)


def planning():
    seconds = []
    for count in (10_000, 1000):
        with bench("redis") as site:
            connector, taken = site.plan(workload.names(count), workload.SCARCE)
            _microseconds_a_decision(site, workload.names(count), 5 * count)
            print(f"A connector with {count:,} plans in use: {megabytes(connector):,.0f} MB")
            seconds.append(taken)
    report("Planning 10,000 resources against 1,000", *seconds, "s")
