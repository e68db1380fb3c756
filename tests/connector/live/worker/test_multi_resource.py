"""Baskets and products in the store, between workers, and in recordings."""

import json
import random
import threading
from collections import Counter
from contextlib import closing

import pytest

from connector.live.operations.backlog import backlog_of
from connector.live.operations.display import history_lines
from connector.live.operations.inspection import histories_of
from connector.live.store import open_store
from connector.live.worker.resource_locks import ResourceLocks
from connector.live.worker.retention import tidy
from connector.offline import recording, verification
from connector.settings import Settings
from connector.workbench.backtest.recorded_orders import read_recording
from tests.support.desk import day
from tests.support.history import differences
from tests.support.worker import Worker, event, supply
from tests.support.workshop import BIKES, line

NAMES = ["FRAME", "WHEEL", "LINE", "BIKE-HAM", "BIKE", "KIT"]


@pytest.fixture
def settings(store_url, prefix):
    tables = {"store": {"url": store_url}, "bus": {"prefix": prefix}}
    return Settings.model_validate(
        {**BIKES, **tables, "calendar": {"clock": "events"}, "retention": {"journal_days": 4}}
    )


@pytest.fixture
def worker(settings):
    with closing(Worker(settings)) as worker:
        worker.handle(supply("f", 40, resource="FRAME"), supply("w", 70, resource="WHEEL"))
        yield worker


def basket(name, *lines, on=0, **terms):
    named = [{"order": f"{name}/{number}", **each} for number, each in enumerate(lines, 1)]
    fields = event(name, "basket.arrived", on=on, basket=name, lines=named, **terms)
    return {key: value for key, value in fields.items() if key != "resource"}


def a_day_of_business(on, chance):
    week = [{"date": day(on + offset), "quantity": 4} for offset in range(7)]
    name, old = f"B{on}", {"resource": "KIT", "order": f"B{on - 7}/2", "on": on}
    return [
        event(f"l{on}", "atp.updated", resource="LINE", on=on, supply=week),
        basket(name, line("WHEEL", 2), line("KIT", chance.randint(1, 3), 900), on=on),
        event(f"o{on}", "order.arrived", on=on, order=f"O{on}", **line("BIKE", 2, 900, due=on + 3)),
        event(f"s{on}", "order.shipped", resource="KIT", order=f"{name}/2", on=on),
        event(f"c{on}", "order.changed", quantity=4, **old),
        supply(f"f{on}", chance.randint(-3, 12), resource="FRAME", on=on),
        supply(f"w{on}", 30, resource="WHEEL", on=on),
        event(f"r{on}", "backlog.reviewed", resource="BIKE", apply=True, on=on),
    ]


def test_a_repeated_basket_gets_the_same_bytes_after_a_restart(worker, settings):
    sale = basket("B", line("FRAME", 1, 500), line("KIT", 2, 900))
    first = worker.bodies(sale)
    with closing(Worker(settings)) as restarted:
        assert restarted.bodies(sale) == first
        [rest] = restarted.handle(event("x", "order.arrived", order="x", **line("FRAME", 99, 500)))
    assert (len(first), rest["confirmed"]) == (3, 37)


def test_a_basket_that_is_refused_on_its_last_line_leaves_nothing(worker):
    [refused] = worker.handle(basket("B", line("FRAME", 40, 500), line("WHEEL", 0.5)))
    assert (refused["resource"], refused["reason"][:16]) == ("FRAME", "lines.1.quantity")
    assert worker.handle(basket("C", line("FRAME", 40, 500)))[0]["confirmed"] == 40


def test_workers_of_two_shards_share_parts_without_overpromising_or_starving(worker, settings):
    answers = []

    def work(name, lines):
        with closing(Worker(settings, is_alone=False)) as own:
            for number in range(30):
                answers.extend(own.handle(basket(f"{name}{number}", *lines, complete=True)))

    lines = [line("FRAME", 1, 500), line("WHEEL", 1)]
    shards = [("a", lines), ("b", lines[::-1]), ("c", [line("KIT", 1, 900)])]
    threads = [threading.Thread(target=work, args=each) for each in shards]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    taken, seqs = Counter(), {"FRAME": [], "WHEEL": []}
    for answer in answers:
        for each in answer.get("takes", [answer] if "lines" in answer else []):
            taken[each["resource"]] += sum(one["quantity"] for one in each["lines"])
            seqs[each["resource"]].append(each["seq"])
    outcomes = Counter(each["outcome"] for each in answers if each["type"] == "basket.decided")
    assert (outcomes.total(), outcomes["partial"]) == (90, 0)
    assert taken["FRAME"] == outcomes["accepted"] <= 40
    assert taken["WHEEL"] == 70 or (taken["FRAME"] == 40 and taken["WHEEL"] < 70)
    assert all(sorted(each) == list(range(1, len(each) + 1)) for each in seqs.values())
    assert worker.store.notes("way/") == {}
    assert differences(settings, recording.export(settings.plant, worker.store, NAMES)) == []


def test_a_commit_waits_for_an_older_claim_on_its_resources_only(worker, settings):
    happened, starved = [], ResourceLocks(worker.store)

    def commit(resource):
        with closing(open_store(settings)) as store:
            ResourceLocks(store).give_way([resource])
        happened.append(resource)

    with starved.for_one_batch():
        starved.claim(["FRAME"])
        rival = threading.Thread(target=commit, args=["FRAME"])
        rival.start()
        commit("WHEEL")
        rival.join(0.1)
        happened.append("the starved worker")
    rival.join()
    assert happened == ["WHEEL", "the starved worker", "FRAME"]


def test_the_claim_of_a_dead_worker_is_dropped(worker, monkeypatch):
    monkeypatch.setattr("connector.live.worker.resource_locks._PATIENCE_SECONDS", 0.01)
    ResourceLocks(worker.store).claim(["FRAME"])
    ResourceLocks(worker.store).give_way(["FRAME"])
    assert worker.store.notes("way/") == {}


def verified(settings, worker, names):
    lines, tally = list(recording.export(settings.plant, worker.store, names)), verification.Tally()
    comparisons = list(verification.rerun(settings.plant, recording.read(lines, "recording")))
    assert list(tally.differences(comparisons)) == []
    return lines, sum(each.recorded.happened is None for each in comparisons), tally.events


@pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)
def test_a_recording_verifies_whole_in_part_and_after_retention(worker, settings):
    chance = random.Random(1)
    for on in range(12):
        worker.handle(*a_day_of_business(on, chance))
    lines, decided, events = verified(settings, worker, NAMES)
    assert (json.loads(lines[0])["format"], decided) == (3, events)
    assert b"promise.changed" in b"".join(lines)
    altered = [each.replace(b'"way":"pack"', b'"way":"other"') for each in lines]
    assert differences(settings, altered)

    _, decided, events = verified(settings, worker, ["FRAME", "KIT"])
    assert 0 < decided < events
    for on in range(12, 24):
        worker.handle(*a_day_of_business(on, chance))
        for name in chance.sample(NAMES, 3):
            list(tidy(worker.store, settings.plant.retention, name, worker.processor.forget))
    lines, decided, events = verified(settings, worker, NAMES)
    assert b'"checkpoint"' in b"".join(lines)
    assert 20 < decided < events


def test_a_backtest_reads_a_baskets_lines_and_the_supply_behind_them(worker, settings, tmp_path):
    worker.handle(basket("B", line("WHEEL", 5), line("KIT", 3, 900)))
    worker.handle(supply("w2", 59, resource="WHEEL", through_seq=2))
    path = tmp_path / "recording.jsonl"
    path.write_bytes(b"\n".join(recording.export(settings.plant, worker.store, NAMES)))
    reading, receipts, *_ = read_recording(path, settings.plant)
    assert {each.resource: each.quantity for each in reading.rows} == {"WHEEL": 5, "KIT": 3}
    assert sum(each.quantity for each in receipts if each.resource == "WHEEL") == 70


def test_explain_shows_the_basket_and_what_the_line_takes(worker):
    worker.handle(basket("B", line("WHEEL", 5), line("KIT", 3, 900), complete=True))
    [history] = histories_of(worker.store, "B/2", NAMES)
    text = "\n".join(history_lines(history))
    assert f"Takes WHEEL (pack): date {day(0)}, quantity 6" in text
    assert "basket.decided" in text
    assert "B/1, resource WHEEL" not in text
    assert [each["order"] for each in histories_of(worker.store, "B", NAMES)] == ["B/1", "B/2"]


def test_the_backlog_lists_a_products_order_once_with_its_proposal(worker, settings):
    worker.handle(basket("B", line("KIT", 3, 900)))
    later = [{"date": day(2), "quantity": 9}]
    worker.handle(event("f2", "atp.updated", resource="FRAME", supply=later, through_seq=0))
    names = worker.store.resources()
    [row] = [row for name in names for row in backlog_of(settings, worker.store, name)]
    assert (row["resource"], row["order"], row["short"]) == ("KIT", "B/1", 3)
    assert row["proposal"] == [{"date": day(2), "quantity": 3}]
