"""Redis: a store that several machines share, in memory."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import msgspec

from connector.live.redis_client import connect, durability_warnings, eval_even_if_full, failures_of
from connector.live.store.base import (
    STORE_FORMAT,
    ConflictError,
    NoStoreError,
    OrderRow,
    Stored,
    Write,
)
from connector.live.store.redis import row_keys
from connector.live.store.redis import scripts as scripts
from connector.live.store.tables import LongTable, Row, Table
from connector.settings import Endpoint
from decision_engine.schema.calendar import Day, Instant

_KEYS_OF_A_RESOURCE = ("state", "journal", "orders", "arrived", "expires", "open", "movements")
_pack = msgspec.msgpack.Encoder().encode


class RedisStore:
    def __init__(
        self, endpoint: Endpoint, prefix: str, *, create: bool = True, read_only: bool = False
    ) -> None:
        """Redis has no connection that only reads. ``read_only`` suits a user who may only read."""
        self._endpoint, self._runs_scripts = endpoint, not read_only
        self._prefix = f"{prefix}.store."
        self._client = client = connect("the Redis store", endpoint)
        self._commit = client.register_script(scripts.COMMIT)
        self._read_orders = client.register_script(scripts.READ_ORDERS)
        with self._failures():
            if client.get(self._key("format")) is None:
                if not create:
                    raise NoStoreError(f"the store of the prefix {prefix} at {endpoint.url}")
                self.check_writable()

    def _failures(self) -> AbstractContextManager[None]:
        return failures_of("the Redis store", self._endpoint)

    def _key(self, kind: str, resource: str | None = None) -> str:
        return f"{self._prefix}{kind}" if resource is None else f"{self._prefix}{kind}:{resource}"

    def _values(self, key: str, fields: Sequence[Any]) -> list[bytes | None]:
        pages = (
            fields[start : start + row_keys.PAGE] for start in range(0, len(fields), row_keys.PAGE)
        )
        return [value for page in pages for value in self._client.hmget(key, page)]

    def load(self, resource: str) -> Stored | None:
        with self._failures():
            version, *parts = self._client.hmget(self._key("state", resource), Stored._fields)
        return Stored(int(version), *parts) if version else None

    def resources(self) -> dict[str, Day]:
        with self._failures():
            days = self._client.hgetall(self._key("resources"))
        return {name.decode(): int(day) for name, day in days.items()}

    def entries(self, event_ids: Sequence[str]) -> dict[str, bytes]:
        with self._failures():
            found = self._values(self._key("entries"), event_ids)
        return {key: entry for key, entry in zip(event_ids, found, strict=True) if entry}

    def orders(self, keys: Sequence[tuple[str, str]]) -> list[bytes | None]:
        if not keys:
            return []
        with self._failures():
            if not self._runs_scripts:
                fields = [(self._key("orders", resource), name) for resource, name in keys]
                return row_keys.hash_fields(self._client, fields)
            return list(self._read_orders(args=[self._key("orders", ""), _pack(keys)]))

    def open_orders(self, resource: str) -> list[bytes]:
        with self._failures():
            return self._named(resource, list(self._client.smembers(self._key("open", resource))))

    def recent_orders(self, resource: str, since: Instant, limit: int) -> list[bytes]:
        with self._failures():
            key = self._key("arrived", resource)
            return self._named(
                resource, self._client.zrevrangebyscore(key, "+inf", since, 0, limit)
            )[::-1]

    def _named(self, resource: str, names: list[bytes]) -> list[bytes]:
        return [order for order in self._values(self._key("orders", resource), names) if order]

    def movements(self, resource: str, after_seq: int) -> list[bytes]:
        with self._failures():
            key = self._key("movements", resource)
            return list(self._client.zrangebyscore(key, f"({after_seq}", "+inf"))

    def journal(self, resource: str) -> Iterator[tuple[int, bytes]]:
        return ((position, entry) for _, _, position, entry in self.rows("journal", resource))

    def commit(self, writes: Sequence[Write]) -> None:
        versions = {self._key("state", write.resource): write.version for write in writes}
        changed = [write for write in writes if write.entries]
        days = [part for write in changed for part in (write.resource, write.today)]
        commands = [["HSET", self._key("resources"), *days]]
        commands += [command for write in changed for command in self._commands(write)]
        entries = [part for write in changed for entry in write.entries for part in entry]
        with self._failures():
            if not self._commit([self._key("entries")], [_pack((versions, commands)), *entries]):
                raise ConflictError

    def _commands(self, write: Write) -> list[list[Any]]:
        """Bodies go as text: they are JSON, and Lua's MessagePack has no type for bytes."""
        key, resource = self._key, write.resource
        state = ["HSET", key("state", resource), "version", write.version + len(write.entries)]
        for kind, body in (("head", write.head), *write.parts):
            state += (kind, body.decode())
        journal: list[Any] = ["ZADD", key("journal", resource)]
        for position, (event_id, _) in enumerate(write.entries, write.version + 1):
            journal += (position, event_id)
        commands = [state, journal, *self._order_commands(resource, write.orders)]
        if write.movements:
            last_seq, chunk = write.movements
            commands.append(["ZADD", key("movements", resource), last_seq, chunk.decode()])
        if write.forgotten_seq:
            commands.append(
                ["ZREMRANGEBYSCORE", key("movements", resource), 0, write.forgotten_seq]
            )
        return commands

    def _order_commands(self, resource: str, orders: Sequence[OrderRow]) -> list[list[Any]]:
        bodies: list[Any] = ["HSET", self._key("orders", resource)]
        arrivals: list[Any] = ["ZADD", self._key("arrived", resource)]
        expiries: list[Any] = ["ZADD", self._key("expires", resource)]
        opened = ["SADD", self._key("open", resource)]
        closed = ["SREM", opened[1]]
        for name, arrived, is_open, expires, body in orders:
            bodies += (name, body.decode())
            arrivals += (arrived, name)
            expiries += (expires, name)
            (opened if is_open else closed).append(name)
        return [each for each in (bodies, arrivals, expiries, opened, closed) if len(each) > 2]

    def trim_journal(self, resource: str, before_position: int, limit: int) -> int:
        keys = (self._key("journal", resource), self._key("entries"))
        with self._failures():
            return int(
                self._client.eval(scripts.TRIM_JOURNAL, len(keys), *keys, before_position, limit)
            )

    def drop_orders(self, resource: str, expired_by: Instant, limit: int) -> int:
        keys = [self._key(kind, resource) for kind in ("expires", "arrived", "open", "orders")]
        with self._failures():
            return int(self._client.eval(scripts.DROP_ORDERS, len(keys), *keys, expired_by, limit))

    def note(self, name: str) -> bytes | None:
        with self._failures():
            return self._values(self._key("notes"), [name])[0]

    def notes(self, prefix: str = "") -> dict[str, bytes]:
        with self._failures():
            found = self._client.hgetall(self._key("notes")).items()
        return {name.decode(): body for name, body in found if name.startswith(prefix.encode())}

    def set_note(self, name: str, body: bytes | None, *, only_if_absent: bool = False) -> None:
        with self._failures():
            if body is not None:
                command = "HSETNX" if only_if_absent else "HSET"
                eval_even_if_full(
                    self._client, scripts.SET_NOTE, 1, self._key("notes"), command, name, body
                )
            elif not only_if_absent:
                self._client.hdel(self._key("notes"), name)

    def check_writable(self) -> None:
        with self._failures():
            self._client.set(self._key("format"), STORE_FORMAT, nx=True)

    def warnings(self) -> list[str]:
        with self._failures():
            return durability_warnings(self._client, "store")

    def close(self) -> None:
        self._client.close()

    def versions(self) -> dict[str, int]:
        with self._failures():
            names = [name.decode() for name in self._client.hkeys(self._key("resources"))]
            fields = [(self._key("state", name), "version") for name in names]
            found = row_keys.hash_fields(self._client, fields)
        return {name: int(version) for name, version in zip(names, found, strict=True) if version}

    def journal_after(self, resource: str, position: int, limit: int) -> list[tuple[int, bytes]]:
        with self._failures():
            key = self._key("journal", resource)
            page = self._client.zrangebyscore(key, f"({position}", "+inf", 0, limit, True, int)
            entries = self._values(self._key("entries"), [event_id for event_id, _ in page])
        return [(place, entry) for (_, place), entry in zip(page, entries, strict=True) if entry]

    def stamp(self) -> int:
        with self._failures():
            return int(self._client.get(self._key("format")) or STORE_FORMAT)

    def restamp(self, old: int, new: int) -> bool:
        with self._failures():
            return bool(self._client.eval(scripts.RESTAMP, 1, self._key("format"), old, new))

    def rows(self, table: LongTable, resource: str) -> Iterator[Row]:
        with self._failures():
            yield from row_keys.READERS[table](self._client, self._key, resource)

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        with self._failures(), self._client.pipeline(transaction=False) as pipeline:
            for row in rows:
                for command in row_keys.commands(self._key, table, row):
                    pipeline.execute_command(*command)
            pipeline.execute()

    def clear(self) -> None:
        with self._failures():
            for resource in self.resources():  # a copy writes these first
                self._client.unlink(*(self._key(kind, resource) for kind in _KEYS_OF_A_RESOURCE))
            self._client.unlink(*map(self._key, ("entries", "notes", "resources")))
