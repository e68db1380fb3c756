"""Orders in rounds, each with one fault at a random moment."""

import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

from benchmarks.faults.audit import Audit, Books
from benchmarks.faults.baskets import ORDERS_A_BASKET
from benchmarks.faults.erp import Erp
from benchmarks.faults.poison import poison
from benchmarks.faults.site import SHARDS, Site
from tests.support.processes import in_days, live

_RESOURCES = [f"PUMP-{number}" for number in range(10)]
_UNITS_AN_ORDER = 3  # key customers alone ask for 5, so stock runs out in every round


def run(folder, broker, store, *, orders, faults=None, only=None, seed, progress=lambda _: None):
    """By default with each kind of fault once. It ends early if an event is lost."""
    chance, audit = random.Random(seed), Audit()
    books = Books(audit)
    with Site(folder, broker, store) as site, ThreadPoolExecutor(1) as saboteur:
        erp, poisoner = (Erp(site.broker.url, site.sidecar.prefix, SHARDS) for _ in range(2))

        def send_poison():
            messages = poison()
            books.awaited.update(messages)
            audit.poison_messages += len(messages)
            poisoner.send_bodies([("POISON", *each) for each in messages.values()])

        kinds = [each for each in (send_poison, *site.faults) if not only or each.__name__ in only]
        if unknown := set(only or ()) - {each.__name__ for each in kinds}:
            raise ValueError(f"this broker and store have no fault {sorted(unknown)}")
        chosen = list(islice(cycle(kinds), faults or len(kinds)))
        chance.shuffle(chosen)
        for number, (fault, events) in enumerate(
            zip(chosen, _rounds(chance, books, orders, len(chosen)), strict=True), 1
        ):
            start = chance.randrange(len(events) // 2)
            erp.send(events[:start])
            failing = saboteur.submit(_after, chance.uniform(0, 0.15), fault)
            erp.send(events[start:])
            back_at = failing.result()
            erp.read_until(lambda: not books.awaited, books.keep)
            missing = sorted(books.awaited)
            books.settle(events)
            name, seconds = fault.__name__, round(time.monotonic() - back_at, 1)
            audit.recovery_seconds[name] = max(audit.recovery_seconds.get(name, 0), seconds)
            audit.faults[name] += 1
            if missing:
                progress(f"{number}/{len(chosen)} {name}: no answer to {missing[:9]}")
                return audit
            progress(f"{number}/{len(chosen)} {name}: all answered {seconds} s later")
        while erp.read(books.keep) or erp.read(books.keep):
            pass
        progress("Comparing with the store, and replaying its recording")
        _compare_with_the_store(audit, site.sidecar, books)
    return audit


def _after(seconds, fault):
    time.sleep(seconds)
    fault()
    return time.monotonic()


def _rounds(chance, books, orders, count):
    """More supply, in a figure that lags a round behind, and then orders and cancellations."""
    reflected = latest = books.taken.copy(), books.last_seq.copy()
    for number in range(count):
        size = (orders + number) // count
        reflected, latest = latest, (books.taken.copy(), books.last_seq.copy())
        events = []
        for name in _RESOURCES:
            books.supply[name] += size * _UNITS_AN_ORDER // len(_RESOURCES)
            taken, seq = (each[name] for each in reflected)
            lines = [{"date": in_days(-1), "quantity": books.supply[name] - taken}]
            events.append(
                live(f"s{number}-{name}", "atp.updated", name, supply=lines, through_seq=seq)
            )
        spoiled_at = chance.randrange(size)
        for place in range(size):
            if place == spoiled_at:
                events += _spoiled_and_mended(chance, books, events[: len(_RESOURCES)])
            name, resource = books.new_id(), chance.choice(_RESOURCES)
            terms = {"class": chance.choice(["key", "spot"]), "quantity": chance.randint(5, 15)}
            events.append(live(name, "order.arrived", resource, order=name, **terms))
            if chance.random() < 0.05:
                events.append(live(books.new_id(), "order.cancelled", resource, order=name))
        joint = books.baskets.events(chance, number, size // ORDERS_A_BASKET)
        for place, event in enumerate(joint):
            events.insert(place * ORDERS_A_BASKET, event)
        changes = books.catalogue.events(chance, number, _RESOURCES)
        places = sorted(chance.randrange(len(events)) for _ in changes)
        for place, event in reversed(list(zip(places, changes, strict=True))):
            events.insert(place, event)
        yield events


def _spoiled_and_mended(chance, books, updates):
    """An update that cannot be read, an order that must get nothing, and the update again."""
    update, name = chance.choice(updates), books.new_id()
    resource, fields = update["resource"], {key: update[key] for key in ("supply", "through_seq")}
    spoil = chance.choice([{"supply": [{"date": in_days(0)}]}, {"through_seq": -1}, {"time": "?"}])
    books.spoil(f"{update['id']}-spoiled", name)
    return [
        live(f"{update['id']}-spoiled", "atp.updated", resource, **fields) | spoil,
        live(name, "order.arrived", resource, order=name, quantity=1, **{"class": "key"}),
        live(f"{update['id']}-mended", "atp.updated", resource, **fields),
    ]


def _compare_with_the_store(audit, sidecar, books):
    free = {
        (name, supply - each.taken[name])
        for each in (books, books.baskets)
        for name, supply in each.supply.items()
    }
    stored = json.loads(sidecar.run("status", "--json", timeout=None).stdout)["resources"]
    audit.ledgers_off = len(free - {(each["resource"], each["free"]) for each in stored})
    books.catalogue.compare_with(sidecar)
    recording = sidecar.folder / "recording.jsonl"
    steps = (("record", "-o", recording), ("replay", recording, "--verify"))
    audit.recording_verifies = all(
        sidecar.run(*each, timeout=None).returncode == 0 for each in steps
    )
