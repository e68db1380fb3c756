"""What a large order book costs: releases while it is at risk, and a review of it.

python -m benchmarks.backlog [releases] [shipments] [reviews] [waiting]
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
from connector.live.store import formats, open_store
from connector.settings import Settings, load_settings
from tests.support.desk import Desk, day
from tests.support.processes import wait_until
from tests.support.worker import Worker, as_bytes, event
from tests.support.workshop import Workshop

_DAYS = 20
_BATCH = 100
_ROUNDS = 3
_KIT = {"KIT": {"ways": [{"uses": {"PUMP": 1, "HOSE": 1}}]}}
_LIVE_PLANT = '[calendar]\nclock = "events"\n[defaults]\npolicy = "fcfs"\n'
_LIVE_KIT = "[products.KIT]\nways = [{ uses = { PUMP = 1, HOSE = 1 } }]\n"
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


def shipping(at_risk):
    """Twenty of 400 kit orders are shipped, while the cheapest lack a part."""
    shop = Workshop({"defaults": {"policy": "fcfs"}, "products": _KIT}).stock(PUMP=400, HOSE=400)
    for number in range(400):
        shop.order("KIT", 1, 100 + number, order=f"SO-{number}")
    assert len(shop.supply("PUMP", {0: 400 - at_risk, 9: at_risk}, through_seq=0)) == at_risk

    def ship(numbers):
        for number in numbers:  # one that is short, so that each puts another at risk
            assert len(shop.send("order.shipped", "KIT", order=f"SO-{number}")) == 2

    return timed(ship, range(20)) / 20


def shipments():
    measure = "A kit's shipment with 300 orders at risk against 30"
    compare(measure, partial(shipping, 300), partial(shipping, 30), most=2)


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
    """Through ``atp serve``: an order for another resource every 20 ms, during a long event."""
    plain, last = [*book(10_000)], 10_000
    kits = [plain[0], supply("hoses", {0: 10**6}) | {"resource": "HOSE"}]
    kits += [each | {"resource": "KIT"} for each in plain[1:]]
    gone = dict.fromkeys(range(_DAYS), -2 * last // _DAYS) | {_DAYS + 5: 2 * last}
    none = supply("long", gone) | {"through_seq": last}
    review = event("long", "backlog.reviewed", apply=True, summary=True)
    _wait_during("10,000 orders go at risk", plain, none, "promise.at_risk", last)
    _wait_during("10,000 kits go at risk", kits, none, "promise.at_risk", last)
    _wait_during("a review of 10,000", [*plain, slipped(last)], review, "backlog.summary", 1)


def _wait_during(what, before, long_event, kind, count):
    with bench("redis", plant=_LIVE_PLANT + _LIVE_KIT) as site:
        site.sidecar.start("serve")
        site.send(map(as_bytes, before))
        wait_until(lambda: _is_idle(site), 600)
        with redis.Redis.from_url(site.sidecar.bus_url) as client:

            def send(message):
                return _stamp(client.xadd(site.queues.events[0], {"data": as_bytes(message)}))

            site.drop_answers()
            started, sent = send(long_event), {}
            terms = {"resource": "OTHER", "quantity": 1, "unit_price": 9}
            while len(sent) % 50 or not sent or not _is_idle(site):
                name = f"x{len(sent)}"
                sent[name] = send(event(name, "order.arrived", order=name, **terms))
                time.sleep(0.02)
            entries = client.xrange(site.queues.answers)
    found = [(_stamp(key), json.loads(fields[b"data"])) for key, fields in entries]
    ends = [at for at, each in found if each["type"] == kind and each["in_reply_to"] == "long"]
    assert len(ends) == count, len(ends)
    others = ((at, sent[each["order"]]) for at, each in found if each["resource"] == "OTHER")
    waits = [at - asked for at, asked in others if asked < ends[-1]]
    for name, wait in (("median", median(waits)), ("longest", max(waits))):
        measure = f"The {name} wait of {len(waits)} other orders while {what}, against all of it"
        report(measure, wait, ends[-1] - started, "ms", most=0.05 if count > 1 else None)


def _is_idle(site):
    time.sleep(0.05)
    with closing(open_store(load_settings(site.sidecar.config), read_only=True)) as store:
        stored = store.load("PUMP")
    is_done = stored and not formats.decode_head(stored.head).position.wakes_at()
    return is_done and not site.bus.backlog(site.queues.events[0])


def _stamp(entry_id):
    return int(entry_id.split(b"-")[0])


if __name__ == "__main__":
    for part in (releases, shipments, reviews, waiting):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
