"""Redis Streams, read through one consumer group.

A group would deal a stream's entries out among its consumers, and so reorder a resource's events.
Each events stream therefore has a lease, and only its holder reads it and its shard's plans. A new
holder first claims whatever the last one left unacknowledged.
"""

import math
import socket
import time
import uuid
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any

from redis import ResponseError
from redis.exceptions import NoPermissionError

from connector.errors import UnavailableError
from connector.live.bus.base import Delivery, Outgoing, Queues
from connector.live.bus.cursors import read_cursor
from connector.live.bus.redis import answer_log
from connector.live.bus.redis import scripts as scripts
from connector.live.redis_client import connect, durability_warnings, eval_even_if_full, failures_of
from connector.settings import BusSettings
from connector.wire.codec import encode

GROUP = "atp-sidecar"

_LEASE_MILLISECONDS = 3000
_RENEW_SECONDS = 0.5
_FORGET_CONSUMER_MILLISECONDS = 60_000
_PAGE = 500
_MOST_COUNTED = 50_000
_LAST_MILLISECOND = 2**64 - 1


class RedisBus:
    def __init__(self, settings: BusSettings) -> None:
        self._settings = settings
        self._queues = Queues(settings)
        self._client = connect("Redis", settings)
        self._consumer = f"{socket.gethostname()}-{uuid.uuid4().hex[:12]}"
        self._count = settings.batch
        self._leased: list[str] = []
        self._shared: list[str] = []
        self._readable: list[str] = []
        self._plans: list[str] = []
        self._to_claim: list[str] = []
        self._in_hand: Sequence[Delivery] = ()
        self._watched: dict[str, bytes] = {}
        self._next_renewal = 0.0
        self._create_groups([*self._queues.inputs, self._queues.jobs])

    def _create_groups(self, streams: Sequence[str]) -> None:
        with self._failures():
            for stream in streams:
                try:
                    eval_even_if_full(self._client, scripts.CREATE_GROUP, 1, stream, GROUP)
                except ResponseError as error:
                    if "BUSYGROUP" not in str(error):
                        raise

    def _failures(self) -> AbstractContextManager[None]:
        return failures_of("Redis", self._settings)

    def listen(self, queues: Sequence[str], *, batch: int) -> None:
        self._count = batch
        self._leased = [stream for stream in queues if stream != self._queues.jobs]
        self._shared = [stream for stream in queues if stream == self._queues.jobs]
        # Only a bridge to an ERP reads the answers, and a group that nobody reads stops trimming.
        self._create_groups([each for each in self._leased if each not in self._queues.events])

    def watch(self) -> None:
        with self._failures():
            for stream in (self._queues.answers, self._queues.refused):
                last = self._client.xrevrange(stream, count=1)
                self._watched[stream] = last[0][0] if last else b"0"

    def receive(self, timeout: float) -> list[Delivery]:
        block = math.ceil(timeout * 1000) or None  # to Redis, 0 is for ever
        with self._failures():
            if self._watched:
                batch = _deliveries(self._client.xread(self._watched, self._count, block))
                self._watched.update({each.queue: each.tag for each in batch})
                return batch
            self._renew()
            self._in_hand = batch = self._claim()
            if not batch and self._readable:
                self._in_hand = batch = self._read(self._readable, self._count, block)
            elif not batch:
                time.sleep(timeout)
        return batch

    def receive_plan(self) -> list[Delivery]:
        with self._failures():
            return self._read(self._plans, 1, None) if self._plans else []

    def _read(self, streams: list[str], count: int, block: int | None) -> list[Delivery]:
        unread = dict.fromkeys(streams, ">")
        return _deliveries(self._client.xreadgroup(GROUP, self._consumer, unread, count, block))

    def _renew(self) -> None:
        if time.monotonic() < self._next_renewal:
            return
        self._next_renewal = time.monotonic() + _RENEW_SECONDS
        held = self._on_leases(scripts.HOLD_LEASES, _LEASE_MILLISECONDS)
        mine = [stream for stream, is_held in zip(self._leased, held, strict=True) if is_held]
        self._readable = mine + self._shared
        self._plans = [
            self._queues.plans[stream] for stream in mine if stream in self._queues.plans
        ]
        self._to_claim = self._readable + self._plans

    def _on_leases(self, script: str, *arguments: object) -> Any:
        keys = [f"{stream}.lease" for stream in self._leased]
        return eval_even_if_full(self._client, script, len(keys), *keys, self._consumer, *arguments)

    def _claim(self) -> list[Delivery]:
        while self._to_claim:
            stream = self._to_claim[0]
            idle = _LEASE_MILLISECONDS if stream in self._shared else 0
            found = self._client.xautoclaim(stream, GROUP, self._consumer, idle, count=self._count)
            if batch := _deliveries([(stream.encode(), found[1])]):
                return [each._replace(redelivered=True) for each in batch]
            self._to_claim.pop(0)
        return []

    def answers_after(
        self, cursor: str | None, limit: int, timeout: float
    ) -> list[tuple[str, bytes]]:
        place, name = read_cursor(cursor), self._queues.answer_log
        with self._failures():
            return answer_log.read_answers(self._client, name, place, limit, timeout)

    def publish(self, messages: Sequence[Outgoing]) -> None:
        queues = self._queues
        names = (f"{queues.prefix}.marks", queues.answers, queues.refused, queues.answer_log)
        with self._failures():
            for start in range(0, len(messages), _PAGE):
                page = messages[start : start + _PAGE]
                pairs = [part for message in page for part in (message.queue, message.body)]
                self._client.eval(scripts.ADD_ALL, 0, *names, answer_log.MOST_BYTES, *pairs)

    def finish(self, deliveries: Sequence[Delivery], messages: Sequence[Outgoing] = ()) -> None:
        self.publish(messages)
        with self._failures():
            for stream, tags in _tags_by_stream(deliveries).items():
                self._client.xack(stream, GROUP, *tags)
        self._in_hand = self._in_hand[len(deliveries) :]

    def read_watermark(self, name: str) -> bytes | None:
        with self._failures():
            mark: bytes | None = self._client.get(name)
        return mark

    def keep_alive(self) -> None:
        with self._failures():
            self._renew()
            for stream, tags in _tags_by_stream(self._in_hand).items():
                if stream in self._shared:  # claiming anew resets the idle time
                    self._client.xclaim(stream, GROUP, self._consumer, 0, tags, justid=True)

    def browse(self, queue: str) -> Generator[Delivery, None, None]:
        with self._failures():
            last = self._client.xrevrange(queue, count=1)
            start = b"-"
            while last and (page := self._client.xrange(queue, start, last[0][0], _PAGE)):
                yield from _deliveries([(queue.encode(), page)])
                start = b"(" + page[-1][0]

    def why_not_browse(self, queue: str) -> str | None:
        """Reading a stream changes nothing."""

    def remove(self, delivery: Delivery) -> None:
        with self._failures():
            self._client.xdel(delivery.queue, delivery.tag)

    def backlog(self, queue: str) -> int:
        with self._failures():
            length: int = self._client.xlen(queue)
            owed = [self._lag(queue, group) + group["pending"] for group in self._groups(queue)]
        return min(max(owed, default=length), length)  # deleted entries may still be counted

    def _lag(self, stream: str, group: dict[str, Any]) -> int:
        if group.get("lag") is not None:
            return int(group["lag"])
        # Redis has no count after a deletion, nor for a group that began in mid-stream.
        total, last = 0, group["last-delivered-id"]
        while last and total < _MOST_COUNTED:
            count, last = self._client.eval(scripts.COUNT_PAGE, 1, stream, last, _PAGE)
            total += count
        return total

    def _groups(self, stream: str) -> list[dict[str, Any]]:
        return list(self._client.xinfo_groups(stream)) if self._client.exists(stream) else []

    def trim(self, keep_seconds: float) -> None:
        """Only what every group has acknowledged counts as read; with no group, nothing does."""
        with self._failures():
            seconds, microseconds = self._client.time()
            oldest_kept = (max(int((seconds - keep_seconds) * 1000) + microseconds // 1000, 0), 0)
            if not keep_seconds:
                oldest_kept = (_LAST_MILLISECOND, 0)  # an entry's id may be ahead of the clock
                with suppress(NoPermissionError):  # such an account keeps no log
                    self._client.xtrim(self._queues.answer_log, maxlen=1, approximate=False)
            for stream in self._queues.all:
                if needed := [self._first_needed(stream, each) for each in self._groups(stream)]:
                    first = min(oldest_kept, *needed)
                    self._client.xtrim(stream, minid=f"{first[0]}-{first[1]}", approximate=False)
            for stream in (*self._queues.inputs, self._queues.jobs):
                for consumer in self._client.xinfo_consumers(stream, GROUP):
                    if consumer["idle"] > _FORGET_CONSUMER_MILLISECONDS:
                        self._client.eval(
                            scripts.FORGET_CONSUMER, 1, stream, GROUP, consumer["name"]
                        )

    def _first_needed(self, stream: str, group: dict[str, Any]) -> tuple[int, int]:
        milliseconds, sequence = _entry_id(group["last-delivered-id"])
        unread = (milliseconds, sequence + 1)
        pending = self._client.xpending(stream, group["name"])["min"]
        return min(unread, _entry_id(pending)) if pending else unread

    def warnings(self) -> list[str]:
        with self._failures():
            return durability_warnings(self._client, "bus")

    def close(self) -> None:
        with suppress(UnavailableError), self._failures():
            if self._leased:
                self._on_leases(scripts.RELEASE_LEASES)
        self._client.close()


def _entry_id(text: bytes) -> tuple[int, int]:
    milliseconds, sequence = text.split(b"-")
    return int(milliseconds), int(sequence)


def _tags_by_stream(deliveries: Sequence[Delivery]) -> dict[str, list[bytes]]:
    tags: dict[str, list[bytes]] = {}
    for delivery in deliveries:
        tags.setdefault(delivery.queue, []).append(delivery.tag)
    return tags


def _deliveries(found: Any) -> list[Delivery]:
    batch = []
    for name, entries in found or ():
        stream = name.decode()
        for tag, fields in entries:
            if fields and b"data" in fields:
                batch.append(Delivery(fields[b"data"], stream, tag))
            elif tag:
                batch.append(_without_data(stream, tag, fields or {}))
    return batch


def _without_data(stream: str, tag: bytes, fields: dict[bytes, bytes]) -> Delivery:
    text = {key.decode(errors="replace"): fields[key].decode(errors="replace") for key in fields}
    fault = "data: the stream entry must hold its JSON in a field of this name"
    return Delivery(encode(text), stream, tag, fault=fault)
