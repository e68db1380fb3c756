"""Redis: the store that several machines can share."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from importlib.resources import files
from itertools import chain
from typing import Any

from connector.redis_client import connect, durability_warnings, failures_of
from connector.settings import Endpoint
from connector.store.base import STORE_FORMAT, ConflictError, Stored, Write, check_format
from decision_engine.calendar import Day, Instant

_PAGE = 500

_TRIM_JOURNAL = """
local ids = redis.call('ZRANGEBYSCORE', KEYS[1], 0, '(' .. ARGV[1], 'LIMIT', 0, ARGV[2])
for _, id in ipairs(ids) do
  redis.call('ZREM', KEYS[1], id)
  redis.call('HDEL', KEYS[2], id)
end
return #ids
"""
_DROP_ORDERS = """
local names = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
for _, name in ipairs(names) do
  redis.call('ZREM', KEYS[1], name)
  redis.call('ZREM', KEYS[2], name)
  redis.call('SREM', KEYS[3], name)
  redis.call('HDEL', KEYS[4], name)
end
return #names
"""
_READ_ORDERS = """
local found = {}
for index = 2, #ARGV, 2 do
  found[index / 2] = redis.call('HGET', ARGV[1] .. ARGV[index], ARGV[index + 1])
end
return found
"""


class RedisStore:
    def __init__(self, endpoint: Endpoint, prefix: str) -> None:
        self._endpoint = endpoint
        self._prefix = f"{prefix}.store."
        self._client = client = connect(endpoint)
        self._commit = client.register_script((files(__package__) / "commit.lua").read_text())
        self._read_orders = client.register_script(_READ_ORDERS)
        with self._failures():
            found = client.get(self._key("format"))
            if found is None:
                client.set(self._key("format"), STORE_FORMAT, nx=True)
        check_format(int(found or STORE_FORMAT), endpoint.url)

    def _failures(self) -> AbstractContextManager[None]:
        return failures_of("the Redis store", self._endpoint)

    def _key(self, kind: str, resource: str | None = None) -> str:
        return f"{self._prefix}{kind}" if resource is None else f"{self._prefix}{kind}:{resource}"

    def _values(self, key: str, fields: Sequence[Any]) -> list[bytes | None]:
        pages = (fields[start : start + _PAGE] for start in range(0, len(fields), _PAGE))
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
            return list(self._read_orders(args=[self._key("orders", ""), *chain(*keys)]))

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
        key, last = self._key("journal", resource), 0
        with self._failures():
            while page := self._client.zrangebyscore(key, f"({last}", "+inf", 0, _PAGE, True, int):
                entries = self._values(self._key("entries"), [event_id for event_id, _ in page])
                for (_, position), entry in zip(page, entries, strict=True):
                    if entry:
                        yield position, entry
                last = page[-1][1]

    def commit(self, writes: Sequence[Write]) -> None:
        checks: list[object] = []
        commands: list[object] = []
        for write in writes:
            checks += [self._key("state", write.resource), write.version]
            for command, key, arguments in self._commands(write) if write.entries else ():
                if arguments:
                    commands += [command, key, len(arguments), *arguments]
        ids = [event_id for write in writes for event_id, _ in write.entries]
        arguments = [len(checks), *checks, len(ids), *ids, *commands]
        with self._failures():
            if not self._commit(keys=[self._key("entries")], args=arguments):
                raise ConflictError

    def _commands(self, write: Write) -> Iterator[tuple[str, str, list[Any]]]:
        resource, orders = write.resource, write.orders
        state: list[Any] = ["version", write.version + len(write.entries), "head", write.head]
        for kind, body in (("forecasts", write.forecasts), ("plan", write.plan)):
            if body is not None:
                state += [kind, body]
        yield "HSET", self._key("state", resource), state
        yield "HSET", self._key("resources"), [resource, write.today]
        yield "HSET", self._key("entries"), [*chain(*write.entries)]
        positions = enumerate((event_id for event_id, _ in write.entries), write.version + 1)
        yield "ZADD", self._key("journal", resource), [*chain(*positions)]
        yield "HSET", self._key("orders", resource), [*chain(*((o.name, o.body) for o in orders))]
        yield (
            "ZADD",
            self._key("arrived", resource),
            [*chain(*((o.arrived, o.name) for o in orders))],
        )
        yield (
            "ZADD",
            self._key("expires", resource),
            [*chain(*((o.expires, o.name) for o in orders))],
        )
        yield "SADD", self._key("open", resource), [o.name for o in orders if o.is_open]
        yield "SREM", self._key("open", resource), [o.name for o in orders if not o.is_open]
        yield "ZADD", self._key("movements", resource), [*(write.movements or ())]
        if write.forgotten_seq:
            yield "ZREMRANGEBYSCORE", self._key("movements", resource), [0, write.forgotten_seq]

    def trim_journal(self, resource: str, before_position: int, limit: int) -> int:
        keys = (self._key("journal", resource), self._key("entries"))
        with self._failures():
            return int(self._client.eval(_TRIM_JOURNAL, len(keys), *keys, before_position, limit))

    def drop_orders(self, resource: str, expired_by: Instant, limit: int) -> int:
        keys = [self._key(kind, resource) for kind in ("expires", "arrived", "open", "orders")]
        with self._failures():
            return int(self._client.eval(_DROP_ORDERS, len(keys), *keys, expired_by, limit))

    def check_writable(self) -> None:
        with self._failures():
            self._client.set(self._key("format"), STORE_FORMAT)

    def warnings(self) -> list[str]:
        with self._failures():
            return durability_warnings(self._client, "store")

    def close(self) -> None:
        self._client.close()
