"""A short form of the fault run, with each kind of fault once."""

import json
import random

import pytest

from benchmarks.faults.audit import Audit, Books
from benchmarks.faults.run import run


@pytest.mark.parametrize(("broker", "store"), [("rabbitmq", "sqlite"), ("redis", "redis")])
def test_no_order_is_lost_answered_two_ways_or_overpromised(tmp_path, broker, store):
    audit = run(tmp_path, broker, store, orders=9000, seed=7)
    assert audit.violations == {}
    assert audit.orders == 9000 + audit.spoiled_facts  # each is followed by an order
    assert audit.catalogue_changes > 0
    assert 0 < audit.whole_baskets < audit.baskets
    assert audit.decided_by_plan > 0


def test_the_audit_notices_what_it_is_for():
    def answer(event_id, seq=0, confirmed=0, kind="order.decided"):
        fields = {"type": kind, "in_reply_to": event_id, "seq": seq, "confirmed": confirmed}
        books.keep(json.dumps(fields).encode())

    audit = Audit(recording_verifies=True)
    books = Books(audit)
    books.supply["A"] = 10
    ids = [books.new_id() for _ in range(4)]
    books.awaited |= {"poison-0-0", "poison-0-1"}
    answer(ids[0], 1, 8)
    answer(ids[1], 3, 8)
    answer(ids[2], kind="event.refused")
    answer("poison-0-1", kind="event.refused")
    books.settle([{"id": each, "resource": "A"} for each in ids])
    answer(ids[0], 1, 8)
    answer(ids[0], 1, 7)
    once = ("refused", "answered_two_ways", "overpromised", "out_of_order")
    assert audit.violations == {"lost": 2} | dict.fromkeys(once, 1)


def test_the_audit_notices_half_a_basket_and_a_part_promised_twice():
    audit = Audit(recording_verifies=True)
    books = Books(audit)
    basket = books.baskets.events(random.Random(1), 0, 1)[-1] | {"complete": True}
    for number, confirmed in enumerate((9, 0, 0), 1):
        fields = {"id": f"a{number}", "in_reply_to": basket["id"], "type": "order.decided"}
        fields |= {"resource": "PART-2", "order": str(number), "seq": min(number, 2)}
        lines = [{"quantity": confirmed}]
        books.keep(json.dumps(fields | {"confirmed": confirmed, "lines": lines}).encode())
    books.settle([basket])
    assert audit.violations == {"lost": 1, "half_baskets": 1, "overpromised": 3, "out_of_order": 1}


def test_the_audit_notices_a_change_made_twice_and_an_order_for_a_retired_item():
    audit = Audit(recording_verifies=True)
    books = Books(audit)
    change, *_, order = books.catalogue.events(random.Random(1), 1, list("ABC"))
    for event, kind, version in (
        (change, "settings.changed", 1),
        (change, "settings.changed", 2),
        (order, "order.decided", None),
    ):
        fields = {"type": kind, "in_reply_to": event["id"], "version": version}
        books.keep(json.dumps(fields).encode())
    assert audit.violations == {"answered_two_ways": 1, "catalogue_off": 1}
