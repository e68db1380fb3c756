"""Orders under faults, and the audit of what came of them."""

import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import cycle, islice

from benchmarks.faults.erp import Erp
from benchmarks.faults.site import SHARDS, Site
from tests.support.processes import in_days, live

_RESOURCES = [f"PUMP-{number}" for number in range(10)]
_UNITS_AN_ORDER = 3  # key customers alone ask for 5, so stock runs out in every round


@dataclass
class Audit:
    orders: int = 0
    faults: Counter = field(default_factory=Counter)
    restarts: int = 0
    lost: int = 0
    answered_two_ways: int = 0
    overpromised: int = 0
    out_of_order: int = 0
    ledgers_off: int = 0
    recording_verifies: bool = False
    repeated_answers: int = 0
    decided_by_plan: int = 0
    recovery_seconds: dict = field(default_factory=dict)  # the longest, by fault

    @property
    def violations(self):
        names = ("lost", "answered_two_ways", "overpromised", "out_of_order", "ledgers_off")
        found = {name: getattr(self, name) for name in names if getattr(self, name)}
        return found | ({} if self.recording_verifies else {"recording_verifies": False})


def run(folder, broker, store, *, orders, restarts, seed, progress=lambda _: None):
    chance, audit, sent = random.Random(seed), Audit(), []
    with Site(folder, broker, store) as site, ThreadPoolExecutor(1) as saboteur:
        erp = Erp(site.broker.url, site.sidecar.prefix, SHARDS)
        kills, others = site.faults
        faults = [*islice(cycle(kills), restarts), *others * max(restarts // 10, 1)]
        chance.shuffle(faults)
        for number, fault in enumerate(faults):
            events = _round(chance, number, -(-orders // len(faults)))
            start = chance.randrange(len(events) // 2)
            erp.send(events[:start])
            failing = saboteur.submit(_after, chance.uniform(0, 0.15), fault)
            erp.send(events[start:])
            back_at = failing.result()
            sent += events
            audit.lost += len(erp.await_answers(_answered(events)))
            name, seconds = fault.__name__, round(time.monotonic() - back_at, 1)
            audit.recovery_seconds[name] = max(audit.recovery_seconds.get(name, 0), seconds)
            audit.faults[name] += 1
            audit.restarts += fault in kills
            progress(f"{number + 1}/{len(faults)} {name}: all answered {seconds} s later")
        while erp.read() or erp.read():
            pass
        free = examine(audit, sent, erp.answers)
        _compare_with_the_store(audit, site.sidecar, free)
    return audit


def _after(seconds, fault):
    time.sleep(seconds)
    fault()
    return time.monotonic()


def _answered(events):
    return [each["id"] for each in events if each["type"] != "atp.updated"]


def _round(chance, number, orders):
    """More supply, in a figure that reflects no order, and then orders and cancellations."""
    quantity = (number + 1) * orders * _UNITS_AN_ORDER // len(_RESOURCES)
    supply = [{"date": in_days(-1), "quantity": quantity}]
    events = [
        live(f"s{number}-{name}", "atp.updated", name, supply=supply, through_seq=0)
        for name in _RESOURCES
    ]
    for index in range(orders):
        name, resource = f"o{number}-{index}", chance.choice(_RESOURCES)
        terms = {"class": chance.choice(["key", "spot"]), "quantity": chance.randint(5, 15)}
        events.append(live(name, "order.arrived", resource, order=name, **terms))
        if chance.random() < 0.05:
            events.append(live(f"x-{name}", "order.cancelled", resource, order=name))
    return events


def examine(audit, sent, answers):
    """Walk the events in the order of sending. Returns what should be free of each resource."""
    supply, taken, last_seq = Counter(), Counter(), Counter()
    for event in sent:
        resource, bodies = event["resource"], answers.get(event["id"])
        if event["type"] == "atp.updated":
            supply[resource] = event["supply"][0]["quantity"]
        elif bodies:
            answer = json.loads(bodies[0])
            audit.orders += answer["type"] == "order.decided"
            audit.decided_by_plan += answer.get("plan") is not None
            audit.repeated_answers += len(bodies) - 1
            audit.answered_two_ways += len(set(bodies)) > 1
            taken[resource] += answer.get("confirmed", 0) - answer.get("quantity", 0)
            audit.overpromised += taken[resource] > supply[resource]
            audit.out_of_order += answer["seq"] != last_seq[resource] + 1
            last_seq[resource] = answer["seq"]
    return {name: supply[name] - taken[name] for name in supply}


def _compare_with_the_store(audit, sidecar, free):
    stored = json.loads(sidecar.run("status", "--json").stdout)["resources"]
    audit.ledgers_off = len(free.items() - {(each["resource"], each["free"]) for each in stored})
    recording = sidecar.folder / "recording.jsonl"
    sidecar.run("record", "-o", recording)
    audit.recording_verifies = sidecar.run("replay", recording, "--verify").returncode == 0
