"""Holds and long reviews in a replay, in a recording, and in what the operator is shown."""

import json
from contextlib import closing

import pytest

from connector.live.operations import backlog, display, inspection
from connector.live.store import open_store
from connector.live.worker.retention import tidy
from connector.offline import recording
from connector.offline.replay import Replay
from connector.settings import Settings
from connector.workbench.backtest.recorded_orders import read_recording
from tests.support.desk import day
from tests.support.history import differences
from tests.support.worker import Worker, as_bytes, event, supply


class Site:
    def __init__(self, settings, store):
        self.settings, self.store, self.replay = settings, store, Replay(settings.plant, store)

    def feed(self, *events):
        answers = [json.loads(body) for each in events for body in self.replay.feed(as_bytes(each))]
        return [each for each in answers if each["type"] != "plan.published"]

    def recording(self):
        return list(recording.export(self.settings.plant, self.store, ["PUMP"]))


@pytest.fixture
def site(store_url, prefix):
    tables = {"store": {"url": store_url}, "bus": {"prefix": prefix}}
    tables |= {"defaults": {"policy": "fcfs"}, "retention": {"journal_days": 1}}
    settings = Settings.model_validate(tables)
    with closing(open_store(settings)) as store:
        yield Site(settings, store)


def order(name, quantity, **fields):
    return event(f"o{name}", "order.arrived", order=name, quantity=quantity, unit_price=9, **fields)


def hold(name, quantity, until):
    terms = {"quantity": quantity, "unit_price": 9, "hold_until": until}
    return event(f"q{name}", "quote.requested", order=name, **terms)


def test_holds_end_in_their_order_before_the_next_event_of_any_resource(site):
    ends = [f"{day(0)}T{hour}:00:00+00:00" for hour in (10, 11, 12)]
    site.feed(supply("s", 9), hold("B", 2, ends[1]), hold("A", 3, ends[0]), hold("C", 4, ends[2]))
    *expired, decided = site.feed(order("X", 1, resource="OTHER", time=ends[1]))
    assert [(each["order"], each["time"]) for each in expired] == [("A", ends[0]), ("B", ends[1])]
    assert decided["type"] == "order.decided"
    assert differences(site.settings, site.recording()) == []


def test_a_long_review_is_answered_whole_and_its_recording_verifies(site, monkeypatch):
    monkeypatch.setattr("decision_engine.lifecycle.backlog.review.SLICE", 3)
    site.feed(supply("s", 0), *(order(str(n), 1, backorder=True) for n in range(10)))
    site.feed(supply("more", 8))
    for name, apply in (("look", False), ("do", True)):
        answers = site.feed(event(name, "backlog.reviewed", apply=apply))
        assert [(each["in_reply_to"], each["order"]) for each in answers] == [
            (name, str(n)) for n in range(8)
        ]
    assert differences(site.settings, site.recording()) == []


def test_a_checkpoint_holds_the_holds_and_the_waiting_orders(site):
    site.feed(supply("s", 5), hold("Q", 5, f"{day(5)}T12:00:00"), order("W", 4, backorder=True))
    for on in (2, 4):
        site.feed(event(f"t{on}", "clock.advanced", on=on))
        list(tidy(site.store, site.settings.plant.retention, "PUMP", site.replay.processor.forget))
    answers = site.feed(event("r", "backlog.reviewed", on=6, apply=True))
    assert [each["type"] for each in answers] == ["hold.expired", "promise.changed"]
    lines = site.recording()
    assert b'"checkpoint"' in lines[1]
    assert differences(site.settings, lines) == []


def test_the_operator_and_the_backtest_tell_holds_and_waiting_units_from_promises(site, tmp_path):
    noon = f"{day(0)}T12:00:00"
    site.feed(
        supply("s", 10), hold("Q", 4, noon), hold("R", 1, noon), order("W", 9, backorder=True)
    )
    site.feed(event("c", "order.cancelled", order="R"))
    status = inspection.status_of(site.settings.plant, site.store, "PUMP")
    assert [status[key] for key in ("open_orders", "promised", "waiting", "held")] == [1, 5, 4, 4]
    [history] = inspection.histories_of(site.store, "Q", ["PUMP"])
    assert f"  Held: date {day(0)}, quantity 4" in display.history_lines(history)
    [row] = backlog.backlog_of(site.settings, site.store, "PUMP")
    assert (row["order"], row["waiting"]) == ("W", 4)

    site.feed(order("R", 1), event("r", "backlog.reviewed", time=noon, apply=True))
    site.feed(supply("again", 0, through_seq=4, time=noon))
    (tmp_path / "journal").write_bytes(b"\n".join(site.recording()))
    reading, receipts, *_ = read_recording(tmp_path / "journal", site.settings.plant)
    assert sorted(line.quantity for line in reading.rows) == [1, 9]
    assert sum(receipt.quantity for receipt in receipts) == 10


def test_a_worker_reads_a_large_book_ahead_of_its_warnings(site, monkeypatch):
    monkeypatch.setattr("decision_engine.unit_of_work.MOST_CHECKED_AT_ONCE", 5)
    monkeypatch.setattr("decision_engine.ledger.open_book._PREPARED_AT_ONCE", 10)
    with closing(Worker(site.settings)) as worker:
        worker.handle(supply("s", 40), *(order(str(n), 1) for n in range(40)))
        assert worker.handle(supply("gone", 0, through_seq=0)) == []
        rounds = next(n for n in range(99) if worker.processor.prepare("PUMP"))
        warnings = worker.handle(event("tick", "clock.advanced"))
    assert rounds > 8
    assert [(x["type"], x["in_reply_to"]) for x in warnings] == [("promise.at_risk", "gone")] * 40
    assert differences(site.settings, site.recording()) == []
