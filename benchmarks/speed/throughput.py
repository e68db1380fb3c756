"""Decisions a second while draining a full queue, against the echo loop in the same run."""

import time
from statistics import median

from benchmarks.speed import workload
from benchmarks.speed.bench import STORES, bench, report

_ROUNDS = 3
_ORDERS = {"rabbitmq": 20_000, "redis": 60_000}
_TARGETS = {"rabbitmq": 0.65, "redis": 0.2}


def drain_rate(site, orders):
    """From the first tenth on, which leaves out the start of the process."""
    marks = []
    for share in (0.1, 0.95):
        while (done := site.answers()) < share * orders:
            time.sleep(0.02)
        marks.append((done, time.perf_counter()))
    site.await_answers(orders)
    time.sleep(0.2)  # for the last acknowledgement
    site.drop_answers()
    return (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1])


def _decision_rate(site, resources, orders):
    site.send(workload.orders(resources, orders))
    connector = site.sidecar.launch("serve")
    rate = drain_rate(site, orders)
    connector.stop()
    return rate


def rates(broker, store, orders):
    resources, ours, echoes = workload.names(10), [], []
    with bench(broker, store) as site:
        site.plan(resources)[0].stop()
        for _ in range(_ROUNDS):
            site.send(workload.orders(resources, orders))
            with site.echo():
                echoes.append(drain_rate(site, orders))
            ours.append(_decision_rate(site, resources, orders))
    return median(ours), median(echoes)


def main(stores=STORES, share=1):
    for broker, orders in _ORDERS.items():
        for store in stores:
            both = rates(broker, store, int(share * orders))
            report(f"Decisions, {broker}, {store} store", *both, "a second", least=_TARGETS[broker])


def postgres(orders=8000):
    """The two stores take turns, so that both meet the same machine."""
    resources = workload.names(10)
    found = {"postgres": [], "sqlite": []}
    for store in [*found] * _ROUNDS:
        with bench("rabbitmq", store) as site:
            site.copy_one_plan(resources).stop()
            found[store].append(_decision_rate(site, resources, orders))
    medians = map(median, found.values())
    report("Decisions, rabbitmq, postgres store against sqlite", *medians, "a second", least=0.7)
