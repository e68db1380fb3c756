"""What a large order book costs: releases while it is at risk, and a review of it.

python -m benchmarks.backlog [releases] [reviews] [waiting]
"""

import gc
import json
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from functools import partial
from random import Random
from statistics import median

import redis

from benchmarks.speed.bench import bench, report
from connector.settings import Settings
from tests.support.desk import Desk, day
from tests.support.processes import wait_until
from tests.support.worker import Worker, as_bytes, event

_DAYS = 20
_BATCH = 100
_ROUNDS = 3
_PROBES = 300
_LIVE_PLANT = '[calendar]\nclock = "events"\n[defaults]\npolicy = "fcfs"\n'
_REVIEWS = (
    ("stock", "slipping"),
    ("stock", "single deliveries"),
    ("stock", "pulling in"),
    ("capacity", "slipping"),
    ("capacity", "pulling in"),
)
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


def slipped(orders):
    """The second half of each day's supply comes five days later."""
    daily = orders // _DAYS
    sizes = (daily * ((on < _DAYS) + (on >= 5)) for on in range(_DAYS + 5))
    return supply("slip", dict(enumerate(sizes)))


def reviewing(model, case, orders):
    terms = {"split": False} if case == "single deliveries" else {}
    with in_memory({"model": model, "policy": "fcfs"}) as send:
        send([*book(orders, **terms), slipped(orders)])
        if case == "pulling in":
            send([event("first", "backlog.reviewed", apply=True)])
            send([supply("back", dict.fromkeys(range(_DAYS + 5), 4 * orders // _DAYS))])
        answers = []
        review = [event("review", "backlog.reviewed", apply=True)]
        spent = timed(lambda events: answers.extend(send(events)), review)
    if sum(each["type"] == "promise.changed" for each in answers) < orders / 10:
        raise RuntimeError(f"the review moved too few of {orders} orders to be a measure")
    return spent


def reviews():
    for model, case in _REVIEWS:
        sides = (partial(reviewing, model, case, orders) for orders in (10_000, 1000))
        compare(f"A review of 10,000 open orders against 1,000, {model}, {case}", *sides, most=15)


def waiting():
    """Through ``atp serve``: an order for another resource every 20 ms, during a review."""
    with bench("redis", plant=_LIVE_PLANT) as site:
        site.sidecar.start("serve")
        ready = event("ready", "quote.requested", quantity=1, unit_price=9)
        site.send(map(as_bytes, (*book(10_000), slipped(10_000), ready)))
        with redis.Redis.from_url(site.sidecar.bus_url) as client:

            def send(message):
                return _stamp(client.xadd(site.queues.events[0], {"data": as_bytes(message)}))

            def answers(newest=None):
                entries = client.xrevrange(site.queues.answers, count=newest)
                return [(_stamp(key), json.loads(fields[b"data"])) for key, fields in entries]

            def was_answered(name):
                return any(each.get("in_reply_to") == name for _, each in answers(3))

            wait_until(lambda: was_answered("ready"), 600)
            sent = {"review": send(event("review", "backlog.reviewed", apply=True, summary=True))}
            terms = {"resource": "OTHER", "quantity": 1, "unit_price": 9}
            for name in map("x{}".format, range(_PROBES)):
                sent[name] = send(event(name, "order.arrived", order=name, **terms))
                time.sleep(0.02)
            wait_until(lambda: any(e["type"] == "backlog.summary" for _, e in answers()), 600)
            found = answers()
    ended = next(at for at, each in found if each["type"] == "backlog.summary")
    waits = [
        at - sent[each["order"]]
        for at, each in found
        if each["resource"] == "OTHER" and sent[each["order"]] < ended
    ]
    for name, wait in (("median", median(waits)), ("longest", max(waits))):
        measure = f"The {name} wait of {len(waits)} other orders against the review's length"
        report(measure, wait, ended - sent["review"], "ms")


def _stamp(entry_id):
    return int(entry_id.split(b"-")[0])


if __name__ == "__main__":
    for part in (releases, reviews, waiting):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
