"""The keys of the Redis store, read and written as the rows of ``tables``."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

from connector.live.store.tables import LongTable, Row, Table

PAGE = 500

Key = Callable[..., str]  # of a kind, and of a resource if the kind has one for each


def hash_fields(client: Any, fields: Sequence[tuple[str, str]]) -> list[bytes | None]:
    """One value for each pair of key and field, a page at a time so that no commit waits long."""
    values: list[bytes | None] = []
    for start in range(0, len(fields), PAGE):
        with client.pipeline(transaction=False) as pipeline:
            for key, field in fields[start : start + PAGE]:
                pipeline.hget(key, field)
            values += pipeline.execute()
    return values


def _by_score(client: Any, key: str) -> Iterator[list[tuple[bytes, int]]]:
    last = 0
    while page := client.zrangebyscore(key, f"({last}", "+inf", 0, PAGE, True, int):
        yield page
        last = page[-1][1]


def _journal(client: Any, key: Key, resource: str) -> Iterator[Row]:
    for page in _by_score(client, key("journal", resource)):
        entries = client.hmget(key("entries"), [event_id for event_id, _ in page])
        for (event_id, position), entry in zip(page, entries, strict=True):
            if entry is not None:
                yield event_id.decode(), resource, position, entry


def _orders(client: Any, key: Key, resource: str) -> Iterator[Row]:
    for start in count(0, PAGE):  # by rank, since many can arrive at one instant
        page = client.zrange(key("arrived", resource), start, start + PAGE - 1, withscores=True)
        if not page:
            return
        names = [name for name, _ in page]
        flags = client.smismember(key("open", resource), names)
        expiries = client.zmscore(key("expires", resource), names)
        bodies = client.hmget(key("orders", resource), names)
        for (name, arrived), flag, expires, body in zip(page, flags, expiries, bodies, strict=True):
            if expires is not None and body is not None:
                yield resource, name.decode(), arrived, bool(flag), expires, body


def _movements(client: Any, key: Key, resource: str) -> Iterator[Row]:
    for page in _by_score(client, key("movements", resource)):
        yield from ((resource, last_seq, chunk) for chunk, last_seq in page)


READERS: dict[LongTable, Callable[[Any, Key, str], Iterator[Row]]] = {
    "journal": _journal,
    "orders": _orders,
    "movements": _movements,
}


def commands(key: Key, table: Table, row: Row) -> Iterator[Row]:
    """Those that add one row."""
    match table:
        case "resources":
            resource, version, today, head = row
            yield "HSET", key("resources"), resource, today
            yield "HSET", key("state", resource), "version", version, "head", head
        case "parts":
            resource, kind, body = row
            yield "HSET", key("state", resource), kind, body
        case "journal":
            event_id, resource, position, entry = row
            yield "HSET", key("entries"), event_id, entry
            yield "ZADD", key("journal", resource), position, event_id
        case "orders":
            resource, name, arrived, is_open, expires, body = row
            yield "HSET", key("orders", resource), name, body
            yield "ZADD", key("arrived", resource), arrived, name
            yield "ZADD", key("expires", resource), expires, name
            if is_open:
                yield "SADD", key("open", resource), name
        case "movements":
            resource, last_seq, chunk = row
            yield "ZADD", key("movements", resource), last_seq, chunk
