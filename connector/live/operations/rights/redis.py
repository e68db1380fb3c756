"""Redis tells a script whether its account may run a command, without running it."""

import json
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress

from redis.exceptions import NoPermissionError

from connector.live.bus import Queues
from connector.live.operations.rights import NotTriedError
from connector.live.redis_client import connect, failures_of
from connector.settings import BusSettings, Endpoint, Settings

# Each command as far as the server needs it to find the key, which is at the braces.
_ON_ANY_STREAM = (
    "XADD {} * data x", "XLEN {}", "EXISTS {}", "XINFO GROUPS {}", "XPENDING {} g",
    "XRANGE {} - +", "XTRIM {} MINID 0", "EVAL s 1 {}",
)  # fmt: skip
_ON_A_READ_STREAM = (
    "XGROUP CREATE {} g 0", "XGROUP DELCONSUMER {} g c", "XINFO CONSUMERS {} g",
    "XREADGROUP GROUP g c STREAMS {} >", "XAUTOCLAIM {} g c 0 0", "XACK {} g 0",
)  # fmt: skip
_ON_JOBS = ("XCLAIM {} g c 0 0",)
_ON_A_LEASE = ("EVAL s 1 {}", "GET {}", "SET {} x", "DEL {}")
_ON_A_MARK = ("GET {}", "SET {} x")
_ON_THE_ANSWER_LOG = (*_ON_ANY_STREAM, "XREVRANGE {} + -", "XREAD STREAMS {} 0")
_ON_THE_STORE = {
    "format": ("GET {}", "SET {} x"),
    "resources": ("HGETALL {}", "HSET {} f x"),
    "entries": ("EVALSHA s 1 {}", "HEXISTS {} f", "HMGET {} f", "HSET {} f x", "HDEL {} f"),
    "notes": (
        "EVAL s 1 {}", "HGETALL {}", "HMGET {} f", "HSET {} f x", "HSETNX {} f x", "HDEL {} f",
    ),
}  # fmt: skip
_ON_A_RESOURCE = {
    "state": ("HGET {} f", "HMGET {} f", "HSET {} f x"),
    "orders": ("EVAL s 1 {}", "HGET {} f", "HMGET {} f", "HSET {} f x", "HDEL {} f"),
    "open": ("EVAL s 1 {}", "SMEMBERS {}", "SADD {} x", "SREM {} x"),
    "journal": ("EVAL s 1 {}", "ZADD {} 0 x", "ZRANGEBYSCORE {} 0 0", "ZREM {} x"),
    "arrived": ("EVAL s 1 {}", "ZADD {} 0 x", "ZREVRANGEBYSCORE {} 0 0", "ZREM {} x"),
    "expires": ("EVAL s 1 {}", "ZADD {} 0 x", "ZRANGEBYSCORE {} 0 0", "ZREM {} x"),
    "movements": ("ZADD {} 0 x", "ZRANGEBYSCORE {} 0 0", "ZREMRANGEBYSCORE {} 0 0"),
}
_WITH_SUBCOMMANDS = ("XGROUP", "XINFO", "SCRIPT")
_TOO_OLD = (
    "the account's rights were not tried, since this Redis is older than version 7; the "
    "guarantees need version 7 too"
)
_PAGE = 1000  # a script holds up every other client
_REFUSED = """
if not redis.acl_check_cmd then return false end
local refused = {}
for index, command in ipairs(cjson.decode(ARGV[1])) do
  if not redis.acl_check_cmd(unpack(command)) then refused[#refused + 1] = index - 1 end
end
return refused
"""


def missing_on_bus(settings: BusSettings) -> Iterator[tuple[str, str]]:
    queues = Queues(settings)
    needs = [
        (("TIME",), [""]),
        (_ON_ANY_STREAM, queues.all),
        (_ON_A_READ_STREAM, [*queues.inputs, queues.jobs]),
        (_ON_JOBS, [queues.jobs]),
        (_ON_A_LEASE, [f"{stream}.lease" for stream in queues.events]),
        (_ON_A_MARK, list(queues.watermarks.values())),
    ]
    with (
        closing(connect("Redis", settings)) as client,
        failures_of("Redis", settings),
        suppress(NoPermissionError),
    ):
        if client.exists(queues.answer_log):  # only where the API is used
            needs.append((_ON_THE_ANSWER_LOG, [queues.answer_log]))
    return _missing("Redis", settings, needs)


def missing_on_store(settings: Settings) -> Iterator[tuple[str, str]]:
    start = f"{settings.bus.prefix}.store."
    names = [
        *settings.plant.resources,
        *settings.plant.products,
        *(["ANY-RESOURCE"] if settings.plant.defaults else []),
    ]
    needs = [
        (("SCRIPT LOAD s",), [""]),
        *((commands, [start + kind]) for kind, commands in _ON_THE_STORE.items()),
        *(
            (commands, [f"{start}{kind}:{name}" for name in names])
            for kind, commands in _ON_A_RESOURCE.items()
        ),
    ]
    return _missing("the Redis store", settings.store, needs)


def _missing(
    what: str, endpoint: Endpoint, needs: Iterable[tuple[tuple[str, ...], list[str]]]
) -> Iterator[tuple[str, str]]:
    tries = [(command, key) for commands, keys in needs for command in commands for key in keys]
    with closing(connect(what, endpoint)) as client, failures_of(what, endpoint):
        for start in range(0, len(tries), _PAGE):
            page = tries[start : start + _PAGE]
            words = [[word.format(key) for word in command.split()] for command, key in page]
            try:
                refused = client.eval(_REFUSED, 0, json.dumps(words))
            except NoPermissionError as error:
                if "'eval'" not in str(error):
                    raise
                yield "EVAL", "the server"
                return
            if refused is None:
                raise NotTriedError(_TOO_OLD)
            for command, key in (page[index] for index in refused):
                name = command.split()[: 2 if command.startswith(_WITH_SUBCOMMANDS) else 1]
                yield "|".join(name), f"key {key}" if key else "the server"
