"""Clients race for the last units over HTTP, with retries, while ``atp up`` is killed.

python -m benchmarks.http.race [--clients 50] [--kills 20]
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from itertools import count
from pathlib import Path
from threading import Event
from typing import NamedTuple

from tests.support.api import Api, kill_with_children, port_of
from tests.support.processes import Sidecar, wait_until
from tests.support.servers import free_port

PLANT = '[defaults]\npolicy = "fcfs"\n'
ITEMS, UNITS = 2000, 20  # each sells out in a moment, so every kill meets a race for the last
PATIENCE_SECONDS = 120


class Result(NamedTuple):
    orders: int
    repeats: int
    sold_out: int
    faults: list[str]


class Race:
    def __init__(self, api):
        self.api, self.stop = api, Event()
        self.item, self.answers, self.repeats = 0, {}, []

    def insist(self, route, body, key):
        end, is_repeat = time.monotonic() + PATIENCE_SECONDS, False
        while True:
            try:
                response = self.api.post(route, body, key)
                if response.status not in (409, 429, 503, 504):
                    assert response.status == 200, response.text
                    self.repeats += [key] * is_repeat
                    return response.json
            except (OSError, HTTPException, ValueError):
                pass
            assert time.monotonic() < end, f"{key} was never answered"
            is_repeat = True
            time.sleep(0.2)

    def client(self, number):
        chance = random.Random(number)
        for turn in count():
            if self.stop.is_set():
                return
            item, name = self.item, f"{number}-{turn}"
            order = {"order": name, "resource": f"I{item % ITEMS}", "unit_price": 9}
            order["quantity"] = chance.randint(1, 3)
            answer = self.insist("orders", order, name)
            self.answers[name] = order, answer
            if answer["outcome"] != "accepted":
                self.item = max(self.item, item + 1)

    def audit(self):
        """Against the answers on the bus, a repeat of each request, and the ledger."""
        faults, on_the_bus, sold = [], defaultdict(list), Counter()
        for answer in self.api.follow()[0]:
            if answer["type"] == "order.decided":
                on_the_bus[answer["order"]].append(answer)
        for name, (order, answer) in self.answers.items():
            sold[order["resource"]] += answer["confirmed"]
            if not (others := on_the_bus.pop(name, None)):
                faults.append(f"{name} never reached the ERP")
            elif any(each != answer for each in (*others, self.api.ok("orders", order, name))):
                faults.append(f"{name} was answered in two ways")
        faults += [f"{name} was decided, and no client knows" for name in on_the_bus]
        for item, units in sold.items():
            if units > UNITS or self.api.free(item) != UNITS - units:
                faults.append(f"{item}: {units} were promised, and {self.api.free(item)} are free")
        sold_out = sum(units == UNITS for units in sold.values())
        return Result(len(self.answers), len(self.repeats), sold_out, faults)


def run(clients, kills):
    chance, race = random.Random(0), Race(Api(port := free_port()))
    with (
        tempfile.TemporaryDirectory() as folder,
        Sidecar(Path(folder), "sqlite:///atp-bus.db", "atp") as sidecar,
        ThreadPoolExecutor(clients) as pool,
    ):
        port_of(up := sidecar.configure(PLANT).launch("up", "--port", port))
        count_of = {"type": "atp.updated", "supply": [{"date": "2020-01-01", "quantity": UNITS}]}
        for start in range(0, min(ITEMS, 100 * kills), 100):
            counts = [count_of | {"resource": f"I{start + n}"} for n in range(100)]
            race.insist("events", counts, f"stock-{start}")
        running = [pool.submit(race.client, number) for number in range(clients)]
        try:
            for turn in range(kills):
                enough = len(race.answers) + chance.randint(clients, 4 * clients)
                wait_until(lambda enough=enough: len(race.answers) >= enough, PATIENCE_SECONDS)
                if turn % 4 == 3:
                    up.kill()  # alone, so that its children overlap with the next ones
                else:
                    kill_with_children(up)
                port_of(up := sidecar.launch("up", "--port", port))
        finally:
            race.stop.set()
        for each in running:
            each.result()
        # A client can have its answer from the journal before the new worker has published it.
        # Once two more events are answered, all that was queued ahead of them is on the bus.
        for key in ("last-1", "last-2"):
            race.insist("quotes", {"resource": "I0", "quantity": 1, "unit_price": 9}, key)
        result = race.audit()
        up.stop()
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--kills", type=int, default=20)
    found = run(**vars(parser.parse_args()))
    print(f"{found.orders} orders, {found.repeats} repeated, {found.sold_out} items sold out")
    print("\n".join(found.faults) or "None was lost, answered in two ways or overpromised.")
    sys.exit(bool(found.faults))
