"""Random work by several users, while the relay, the sidecar and Tryton are killed in turn."""

import json
import random
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from itertools import count

from benchmarks.tryton import audit
from benchmarks.tryton.users import Worker
from connector.live.bus import open_bus
from connector.settings import load_settings

_LINES = """
SELECT line.id, coalesce(sale.atp_round, 0)
FROM sale_line line JOIN sale_sale sale ON sale.id = line.sale
WHERE sale.state IN ('confirmed', 'processing', 'done') AND line.quantity > 0
"""
_UNPROCESSED = "SELECT count(DISTINCT sale_id) FROM atp_order WHERE process_at IS NOT NULL"
_HEALED = ("drift", "gap", "store_lost")  # the ledgers must stay equal without these


def _kill_relay(site):
    site.relay.kill()
    site.launch_relay()


def _kill_sidecar(site):
    site.serving.kill()
    site.serving = site.sidecar.launch("serve")


def _kill_tryton(site):
    site.server.kill()
    site.server.start()


_KILLS = (_kill_relay, _kill_sidecar, _kill_tryton)


def _listen(bus, heard, over):
    while (batch := bus.receive(0.5)) or not over.is_set():
        heard += [json.loads(each.body) for each in batch]


def run(site, *, actions, users, kills, seed, backlog=0, say=lambda _text: None):
    """What was done, and under ``violations`` whatever must not be.

    Users who never pause outrun the relay, and find few shipments to send. Given a ``backlog``,
    they wait while that many sales have yet to get theirs.
    """
    products = [site.admin.product(name, atp_enabled=True) for name in ("A", "B", "C", "D")]
    for product in products:
        site.clerk.count(product, 25)
    steady, numbers, heard, over = {"A@WH", "B@WH"}, count(), [], threading.Event()
    workers = [
        Worker(site.sign_in("clerk"), random.Random(f"{seed}/{n}"), products[:2], products[2:])
        for n in range(users)
    ]

    def work(worker):
        while next(numbers) < actions and not over.is_set():
            while backlog and site.sql(_UNPROCESSED)[0][0] >= backlog and not over.wait(0.5):
                pass
            while not worker.act():
                pass

    bus = open_bus(load_settings(site.sidecar.config).bus)
    with closing(bus), ThreadPoolExecutor(users + 1) as threads:
        bus.watch()
        listening = threads.submit(_listen, bus, heard, over)
        try:
            site.start_relay()
            working = [threads.submit(work, each) for each in workers]
            killed, looks, twice = 0, 0, set()
            while wait(working, 1).not_done or killed < kills:
                looks, twice = looks + 1, twice | (audit.overdrawn(site) & steady)
                done = sum(sum(each.tally.copy().values()) for each in workers)
                if killed < kills and done >= (killed + 1) * actions / (kills + 1):
                    say(f"{done} actions: {_KILLS[killed % 3].__name__[1:]}")
                    _KILLS[killed % 3](site)
                    killed += 1
                for each in wait(working, 0).done:
                    each.result()
            _wind_up(site)
        finally:
            over.set()
        listening.result()
    warnings = [
        entry
        for service in site.sidecar.services
        for entry in service.logs()
        if entry["level"] == "warning" and "kind" in entry
    ]
    return {
        "actions": dict(sum((each.tally for each in workers), Counter())),
        "errors": dict(sum((each.errors for each in workers), Counter())),
        "kills": killed,
        "relay_warnings": dict(Counter(each["kind"] for each in warnings)),
        "looks_at_the_stock": looks,
        "answers": dict(Counter({each["id"]: each["type"] for each in heard}.values())),
        "repeated_answers": len(heard) - len({each["id"] for each in heard}),
        "violations": [
            *audit.differences(site),
            *(f"{name} was promised twice" for name in twice | audit.overdrawn(site)),
            *_badly_answered(site, heard),
            *(f"had to be healed: {each}" for each in warnings if each["kind"] in _HEALED),
        ],
    }


def _wind_up(site):
    """Send the shipments that a kill left half done, and let the last answers come."""
    begun = ("state", "in", ["assigned", "picked", "packed"])
    for shipment in site.clerk.rows("stock.shipment.out", "state", begun):
        site.clerk.finish(shipment["id"], shipment["state"])
    site.settle(900)
    with suppress(TimeoutError):
        site.wait_for(lambda: not audit.differences(site), 60)
    time.sleep(1)
    site.settle()


def _badly_answered(site, heard):
    decisions, seen = defaultdict(set), {}
    for answer in heard:
        if answer["type"] == "event.refused":
            yield f"refused: {answer['reason']}"
        elif seen.setdefault(answer["id"], answer) != answer:
            yield f"{answer['id']} came in two ways"
        elif (
            answer["type"] == "order.decided"
            and "changed" not in answer
            and answer["policy"] != "erp"
        ):
            decisions[answer["order"].rpartition("/")[2]].add(answer["id"])
    lines = [f"{line}.{number}" if number else str(line) for line, number in site.sql(_LINES)]
    for line in {*lines, *decisions}:
        if len(decisions[line]) != 1:
            yield f"line {line} was decided {len(decisions[line])} times"
