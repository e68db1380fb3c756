"""The round trip from the midnight at which the weekly plans of 2,000 resources all fall due.

The clock follows the events, so each round's first timed order begins a new week. The round covers
the first seconds, when ticks, jobs and plans all flow, and the connector has few states cached.
"""

from itertools import chain
from statistics import median

from benchmarks.speed import workload
from benchmarks.speed.bench import STORES, bench, report
from benchmarks.speed.latency import ORDERS, ROUNDS, WARM_UP, p99
from tests.support.processes import in_days

_RESOURCES = 2000
_PLANT = '[calendar]\nclock = "events"\n' + workload.PLANT


def _orders_across_midnight(resources, week):
    return chain(
        workload.orders(resources, WARM_UP, time=f"{in_days(7 * week)}T23:59:59"),
        workload.orders(resources, ORDERS, time=f"{in_days(7 * week + 7)}T00:00:00"),
    )


def percentiles(broker, store):
    resources, ours, echoes, plans = workload.names(_RESOURCES), [], [], []
    ordered, quiet = resources[:10], resources[10:]
    with bench(broker, store, _PLANT) as site:
        site.copy_one_plan(quiet, workload.SCARCE).stop()
        site.copy_one_plan(ordered).stop()
        site.drop_jobs()
        for week in range(ROUNDS):
            with site.echo():
                echoes.append(p99(site, _orders_across_midnight(ordered, week)))
            connector, planner = site.sidecar.start_both()
            ours.append(p99(site, _orders_across_midnight(ordered, week)))
            plans.append(len(connector.logs("plan.published")))
            assert 0 < plans[-1] < _RESOURCES, "the planner was not busy"
            planner.stop()
            connector.stop()
            site.drop_answers()
    return median(ours), median(echoes), median(plans)


def main(stores=STORES):
    for broker in ("rabbitmq", "redis"):
        for store in stores:
            ours, echo, plans = percentiles(broker, store)
            measure = f"Round trip p99 while 2,000 are planned again, {broker}, {store} store"
            report(f"{measure} ({plans} plans a round)", ours, echo, "ms", most=3)
