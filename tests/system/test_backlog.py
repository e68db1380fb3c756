"""Reviews and holds through real processes."""

import time
from datetime import UTC, datetime, timedelta

from tests.support.processes import atp, in_days, json_lines, live

PLANT = '[defaults]\npolicy = "fcfs"\n'


def supply(name, by_day, **fields):
    lines = [{"date": in_days(ahead), "quantity": size} for ahead, size in by_day.items()]
    return live(name, "atp.updated", supply=lines, **fields)


def test_a_planner_sees_and_applies_new_dates_and_a_hold_ends_after_a_restart(sidecar):
    connector, erp = sidecar.configure(PLANT).start("serve"), sidecar.erp
    erp.send(supply("s1", {2: 50}))
    erp.send(live("o", "order.arrived", order="A", quantity=40, unit_price=9, due=in_days(2)))
    erp.send(supply("s2", {2: 25, 8: 25}, through_seq=0))
    erp.wait_for(type="promise.at_risk")
    shown = sidecar.run("backlog", "-r", "PUMP").stdout
    assert f"25 on {in_days(2)}, 15 on {in_days(8)}" in shown
    [change] = json_lines(sidecar.run("backlog", "--apply", "--json").stdout)
    assert erp.wait_for(type="promise.changed") == change

    until = datetime.now(UTC) + timedelta(seconds=3)
    terms = {"quantity": 10, "unit_price": 9, "due": in_days(8), "hold_until": until.isoformat()}
    erp.send(live("q", "quote.requested", order="Q", **terms))
    erp.wait_for(type="quote.answered", confirmed=10)
    connector.kill()
    sidecar.start("serve")
    erp.wait_for(type="hold.expired", order="Q")
    assert time.time() >= until.timestamp()
    recording = sidecar.run("record").stdout
    verified = atp("replay", "-", "--verify", "-c", sidecar.config, stdin=recording)
    assert verified.returncode == 0, verified.stdout
