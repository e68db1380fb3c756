"""A short form of the fault run, with each kind of fault once."""

import json

import pytest

from benchmarks.faults.run import Audit, examine, run


@pytest.mark.parametrize(("broker", "store"), [("rabbitmq", "sqlite"), ("redis", "redis")])
def test_no_order_is_lost_answered_two_ways_or_overpromised(tmp_path, broker, store):
    restarts = 5 if store == "redis" else 4
    audit = run(tmp_path, broker, store, orders=9000, restarts=restarts, seed=7)
    assert audit.violations == {}
    assert audit.orders >= 9000
    assert audit.decided_by_plan > 0


def test_the_audit_notices_what_it_is_for():
    def decided(seq, confirmed):
        return json.dumps({"type": "order.decided", "seq": seq, "confirmed": confirmed})

    sent = [{"id": "s", "type": "atp.updated", "resource": "A", "supply": [{"quantity": 10}]}]
    sent += [{"id": name, "type": "order.arrived", "resource": "A"} for name in "ab"]
    audit = Audit(recording_verifies=True)
    examine(audit, sent, {"a": [decided(1, 8), decided(1, 7)], "b": [decided(3, 8)]})
    assert audit.violations == {"answered_two_ways": 1, "overpromised": 1, "out_of_order": 1}
