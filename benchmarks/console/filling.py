"""A large store, made of copies of two resources whose orders were really decided."""

import random
from contextlib import closing

from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.offline.replay import Replay
from connector.wire import codec
from tests.support.desk import day

ORDERS_EACH = 100
_DAYS = 80
_ENTRIES_KEPT = 20  # about the two weeks of the journal's retention
_NUMBER, _GROUP = "@@@@@", "####"  # each copy has its own number, and ten share their customers
_ITEM = f"ITEM-{_NUMBER}"


def _events(is_short):
    chance = random.Random(1)
    receipts = [{"date": day(offset), "quantity": 170} for offset in range(0, 140, 14)]
    yield 0, "atp.updated", {"supply": receipts}
    for number in range(ORDERS_EACH):
        on = number * _DAYS // ORDERS_EACH
        terms = {"order": f"SO-{_NUMBER}-{number:02}", "customer": f"K-{_GROUP}-{number % 10}"}
        terms |= {"class": chance.choice(["key", "trade", "spot"]), "due": day(on + 7)}
        yield on, "order.arrived", terms | {"quantity": chance.randint(1, 24)}
    if is_short:
        late = [{"date": day(_DAYS), "quantity": -40}, {"date": day(_DAYS + 12), "quantity": 300}]
        yield _DAYS - 1, "atp.updated", {"supply": late}


def _original(settings, *, is_short):
    with closing(SqliteStore(THROW_AWAY)) as store:
        replay = Replay(settings.plant, store)
        for number, (on, kind, fields) in enumerate(_events(is_short)):
            event = {"id": f"e{number}-{_NUMBER}", "type": kind, "resource": _ITEM, **fields}
            list(replay.feed(codec.encode(event | {"time": f"{day(on)}T09:00:00.{number:06}"})))
        stored, journal = store.load(_ITEM), list(store.rows("journal", _ITEM))
        return {
            "resources": [(_ITEM, stored.version, store.resources()[_ITEM], stored.head)],
            "parts": [(_ITEM, "plan", stored.plan), (_ITEM, "weeks", stored.weeks)],
            "orders": list(store.rows("orders", _ITEM)),
            "journal": [row for row in journal if _NUMBER in row[0]][-_ENTRIES_KEPT:],
        }


def _copied(value, number, group):
    if isinstance(value, str):
        return value.replace(_NUMBER, number)
    if isinstance(value, bytes):
        value = value.replace(_NUMBER.encode(), number.encode())
        return value.replace(_GROUP.encode(), group.encode())
    return value


def originals(settings):
    return [_original(settings, is_short=flag) for flag in (False, True)]


def fill(store, both, resources):
    """Every tenth resource has promises at risk."""
    for first in range(0, resources, 50):
        numbers = range(first, min(first + 50, resources))
        for table in both[0]:
            rows = [
                tuple(_copied(value, f"{number:05}", f"{number // 10:04}") for value in row)
                for number in numbers
                for row in both[number % 10 == 0][table]
            ]
            store.insert(table, rows)
