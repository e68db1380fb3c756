"""A whole small ERP that has the sidecar promise its orders, over Redis. It needs only `redis`.

    python client.py receive PUMP-40 50 2027-01-04
    python client.py sell SO-1 PUMP-40 12 120
    python client.py relay
    python client.py ship SO-1
    python client.py cancel SO-1

Each command is one transaction on erp.db, and only `relay` touches the bus. It runs until all is
answered, and prints the orders. docs/other-erps.md explains each rule.
"""

import json
import os
import sqlite3
import sys
import time
import uuid
from datetime import UTC, datetime

import redis

PREFIX = os.environ.get("ATP_BUS__PREFIX", "atp")
URL = os.environ.get("ATP_BUS__URL", "redis://localhost")
PATIENCE_SECONDS = 60

db = sqlite3.connect("erp.db", timeout=30, isolation_level=None)
db.executescript("""
CREATE TABLE IF NOT EXISTS stock (resource, day, quantity);
CREATE TABLE IF NOT EXISTS resources (name PRIMARY KEY, through_seq);
CREATE TABLE IF NOT EXISTS orders (name PRIMARY KEY, resource, state, note);
CREATE TABLE IF NOT EXISTS promises (name, day, quantity);
CREATE TABLE IF NOT EXISTS outbox (id, body, awaited, sent);
""")


def tell(kind, resource, **fields):
    """An event commits with the change that it tells of, or not at all."""
    event = {"id": uuid.uuid4().hex, "type": kind, "time": datetime.now(UTC).isoformat()}
    body = json.dumps({**event, "resource": resource, **fields})
    db.execute("INSERT INTO outbox VALUES (?, ?, ?, 0)", (event["id"], body, "order" in fields))


def tell_supply(resource):
    """Stock less promises, with the seq that they stand at. Only an answer ends a promise."""
    rows = db.execute(
        """SELECT day, quantity FROM stock WHERE resource = :it UNION ALL
           SELECT day, -quantity FROM promises JOIN orders USING (name) WHERE resource = :it""",
        {"it": resource},
    )
    supply = [{"date": day, "quantity": quantity} for day, quantity in rows]
    [seq] = db.execute("SELECT through_seq FROM resources WHERE name = ?", (resource,)).fetchone()
    tell("atp.updated", resource, supply=supply, through_seq=seq)


def receive(resource, quantity, day):
    """A negative quantity corrects a count, or takes back a receipt."""
    db.execute("INSERT OR IGNORE INTO resources VALUES (?, 0)", (resource,))
    db.execute("INSERT INTO stock VALUES (?, ?, ?)", (resource, day, int(quantity)))
    tell_supply(resource)


def sell(order, resource, quantity, price):
    db.execute("INSERT OR IGNORE INTO resources VALUES (?, 0)", (resource,))
    db.execute("INSERT INTO orders VALUES (?, ?, 'waiting', '')", (order, resource))
    tell("order.arrived", resource, order=order, quantity=int(quantity), unit_price=price)


def close(order, kind):
    found = db.execute(
        "UPDATE orders SET state = 'closing' WHERE name = ? AND state = 'open' RETURNING resource",
        (order,),
    ).fetchall()
    if not found:
        sys.exit(f"{order} is not an open order")
    tell(kind, found[0][0], order=order)


def book(answer):
    """False if an earlier answer has yet to come."""
    kind, resource, order = answer["type"], answer["resource"], answer.get("order")
    known = db.execute("SELECT through_seq FROM resources WHERE name = ?", (resource,)).fetchone()
    if kind == "event.refused":
        event = json.loads(answer["body"])
        note(event.get("order"), f"refused: {answer['reason']}")
    elif kind in ("promise.at_risk", "promise.restored"):
        note(order, answer.get("reason", "Supply covers it again."))
        return True
    elif not known or "seq" not in answer:
        return True
    elif answer["seq"] > known[0] + 1 and kind != "supply.requested":
        return False
    elif answer["seq"] > known[0]:  # any other is a repeat
        db.execute("UPDATE resources SET through_seq = ? WHERE name = ?", (answer["seq"], resource))
        move(kind, resource, order, answer)
    db.execute("DELETE FROM outbox WHERE id = ?", (answer.get("in_reply_to"),))
    return True


def note(order, text):
    db.execute("UPDATE orders SET note = ? WHERE name = ?", (text, order))


def move(kind, resource, order, answer):
    db.execute("DELETE FROM promises WHERE name = ?", (order,))
    if kind == "supply.requested":
        tell_supply(resource)
    elif kind in ("order.decided", "promise.changed"):
        lines = [(order, each["date"], each["quantity"]) for each in answer["lines"]]
        db.executemany("INSERT INTO promises VALUES (?, ?, ?)", lines)
        db.execute(
            "UPDATE orders SET state = 'open' WHERE name = ? AND state = 'waiting'", (order,)
        )
        note(order, answer["reason"])
    elif kind == "shipment.recorded":
        gone = (resource, answer["time"][:10], -answer["quantity"])
        db.execute("INSERT INTO stock VALUES (?, ?, ?)", gone)
        db.execute("UPDATE orders SET state = 'shipped', note = '' WHERE name = ?", (order,))
    elif kind == "order.released":
        db.execute("UPDATE orders SET state = 'cancelled', note = '' WHERE name = ?", (order,))


def in_transaction(work, *arguments):
    db.execute("BEGIN IMMEDIATE")
    with db:
        return work(*arguments)


def relay():
    """It can be killed anywhere: an event may then go twice, and an answer come twice."""
    bus, streams = redis.Redis.from_url(URL), [f"{PREFIX}.answers", f"{PREFIX}.refused"]
    for stream in streams:
        if not bus.exists(stream) or b"erp" not in [g["name"] for g in bus.xinfo_groups(stream)]:
            bus.xgroup_create(stream, "erp", 0, mkstream=True)
    db.execute("UPDATE outbox SET sent = 0")  # the sidecar repeats an answer that was lost
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        for key, body in db.execute("SELECT id, body FROM outbox WHERE NOT sent").fetchall():
            bus.xadd(f"{PREFIX}.events", {"data": body})
            db.execute("UPDATE outbox SET sent = 1 WHERE id = ?", (key,))
        db.execute("DELETE FROM outbox WHERE sent AND NOT awaited")
        has_news = bus.xreadgroup("erp", "relay", dict.fromkeys(streams, ">"), block=500)
        # All that is not acknowledged: the news, and whatever had to wait or a crash left.
        for stream, entries in bus.xreadgroup("erp", "relay", dict.fromkeys(streams, "0")):
            for tag, fields in entries:
                if in_transaction(book, json.loads(fields[b"data"])):
                    bus.xack(stream, "erp", tag)
        if not has_news and not db.execute("SELECT 1 FROM outbox").fetchall():
            return
    sys.exit("The sidecar has not answered everything; the rest waits in the outbox")


COMMANDS = {
    "receive": receive,
    "sell": sell,
    "ship": lambda order: close(order, "order.shipped"),
    "cancel": lambda order: close(order, "order.cancelled"),
}

if sys.argv[1:] == ["relay"]:
    relay()
    for row in db.execute("SELECT name, state, note FROM orders ORDER BY name"):
        sys.stdout.write(" ".join(row).strip() + "\n")
elif sys.argv[1:] and sys.argv[1] in COMMANDS:
    in_transaction(COMMANDS[sys.argv[1]], *sys.argv[2:])
else:
    sys.exit(__doc__)
