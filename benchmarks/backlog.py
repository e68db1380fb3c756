"""What a large order book costs: releases while it is at risk, and a review of it.

python -m benchmarks.backlog
"""

import gc
import tempfile
import time
from contextlib import closing, contextmanager
from functools import partial
from random import Random
from statistics import median

from benchmarks.speed.bench import report
from connector.settings import Settings
from tests.support.desk import Desk, day
from tests.support.worker import Worker, event

_DAYS = 20
_BATCH = 100
_ROUNDS = 3
_RELEASES = {
    "cancellations": ("order.cancelled", {}),
    "shipments": ("order.shipped", {}),
    "changes": ("order.changed", {"quantity": 1}),
}


def supply(name, by_day):
    lines = [{"date": day(on), "quantity": quantity} for on, quantity in by_day.items()]
    return event(name, "atp.updated", supply=lines, through_seq=0)


def book(orders, **terms):
    """Orders for 2 units at 50 prices, spread evenly over 20 days, with just enough supply."""
    random = Random(1)
    yield supply("full", dict.fromkeys(range(_DAYS), 2 * orders // _DAYS))
    for n in range(orders):
        own = {"quantity": 2, "unit_price": random.randint(50, 99), "due": day(n % _DAYS)}
        yield event(f"o{n}", "order.arrived", order=f"SO-{n}", **own, **terms)


@contextmanager
def in_memory(resource):
    desk = Desk(**resource)
    yield lambda events: [answer for each in events for answer in desk.send(each["type"], **each)]


@contextmanager
def on_sqlite(resource):
    with tempfile.TemporaryDirectory() as folder:
        store = {"url": f"sqlite:///{folder}/atp.db"}
        settings = Settings.model_validate({"store": store, "defaults": resource})
        with closing(Worker(settings)) as worker:
            yield lambda events: [
                body
                for start in range(0, len(events), _BATCH)
                for body in worker.bodies(*events[start : start + _BATCH])
            ]


def timed(send, events):
    gc.collect()
    started = time.process_time()
    send(events)
    return 1000 * (time.process_time() - started)


def releasing(site, model, kind, fields, daily):
    """6,000 open orders need 600 units a day and get ``daily``; then 1,000 are released."""
    with site({"model": model, "policy": "fcfs"}) as send:
        send([*book(6000), supply("slip", dict.fromkeys(range(_DAYS), daily))])
        chosen = Random(2).sample(range(6000), 1000)
        return timed(send, [event(f"r{n}", kind, order=f"SO-{n}", **fields) for n in chosen])


def compare(measure, ours, baseline, most):
    pairs = [(ours(), baseline()) for _ in range(_ROUNDS)]
    report(measure, *map(median, zip(*pairs, strict=True)), "ms of CPU", most=most)


def releases():
    for site in (in_memory, on_sqlite):
        for name, release in _RELEASES.items():
            case = (site, "stock", *release)
            compare(
                f"1,000 {name} with 3,000 orders at risk against none, {site.__name__}",
                partial(releasing, *case, 300),
                partial(releasing, *case, 3000),
                most=5,
            )


if __name__ == "__main__":
    releases()
