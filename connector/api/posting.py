"""Sending a request's events so that repeating the request is safe."""

import asyncio
import re
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from hashlib import blake2b
from typing import Any
from urllib.parse import quote

from starlette.requests import Request

from connector.api.clients import Client
from connector.api.problems import ProblemError, unavailable
from connector.api.readers import Readers
from connector.api.shops import Fields, Shop
from connector.errors import UnavailableError
from connector.live.application.exchange import (
    MOST_WAITING,
    REMEMBERED_SECONDS,
    SOURCE,
    BusyError,
    Exchange,
    Letter,
    OtherRequestError,
    Reply,
)
from connector.live.application.lookup import Lookup
from connector.live.application.recent import Recent
from connector.live.application.stamps import Stamps
from connector.live.store import NoStoreError
from connector.settings import Settings
from connector.wire import codec
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import Event, parse_event

INTERNAL_TYPES = ("plan.published", "store.accepted")
KEY_PATTERN = r'^(?:"([ !#-~]{1,255})"|([!#-~]{1,255}))$'

_KEYS_KEPT, _A_DAY = 100_000, 86_400
_PATIENT_SECONDS = 0.1  # no client repeats sooner


def _hash(data: bytes) -> str:
    return blake2b(data, digest_size=16).hexdigest()


def _sorted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return list(map(_sorted, value)) if isinstance(value, list) else value


def _key_reused() -> ProblemError:
    detail = "Idempotency-Key: came before with another content; give each request its own"
    return ProblemError("key-reused", detail)


class Posting:
    def __init__(self, settings: Settings, exchange: Exchange, readers: Readers) -> None:
        self._calendar, self._wait = settings.plant.calendar, settings.api.wait_seconds
        self._exchange, self._readers = exchange, readers
        self._stamps = Stamps(settings.plant.retention.journal_days)
        self._under_way: dict[str, str] = {}
        self._contents = Recent[str, str](_KEYS_KEPT, _A_DAY)
        # Requests with no key whose answers never reached their client: by content, and by id.
        self._stems = Recent[str, list[str]](MOST_WAITING, REMEMBERED_SECONDS)
        self._undelivered = Recent[str, bool](MOST_WAITING, REMEMBERED_SECONDS)

    async def post(
        self, request: Request, client: Client, events: Sequence[Fields]
    ) -> list[tuple[Letter, Reply]]:
        if (key := request.headers.get("idempotency-key")) is None:
            return await self.post_unkeyed(request, client, events)
        if not (found := re.match(KEY_PATTERN, key)):
            detail = 'Idempotency-Key: must be 1 to 255 ASCII characters, as in "8e03978e"'
            raise ProblemError("malformed", detail)
        stem = f"{client.name}:{_hash((found[1] or found[2]).encode())}"
        content = _hash(codec.encode(_sorted(list(events))))
        known = self._under_way.get(stem) or self._contents.get(stem)
        if known not in (None, content):
            raise _key_reused()
        if stem in self._under_way:
            detail = "Repeat the request in a moment, to get its answer."
            raise ProblemError("in-progress", detail, {"Retry-After": "1"})
        self._under_way[stem] = content
        try:
            letters = await self._letters(client, events, stem, source=f"urn:atp:{content}")
            self._contents.put(stem, content)
            return await self._send(request, client, letters, keeps_refusals=bool(known))
        except OtherRequestError:
            self._contents.pop(stem)
            raise _key_reused() from None
        finally:
            del self._under_way[stem]

    async def post_unkeyed(
        self, request: Request, client: Client, events: Sequence[Fields]
    ) -> list[tuple[Letter, Reply]]:
        """The same content is taken for a repeat only while the first has had no answer."""
        content = client.name + _hash(codec.encode(events))
        stems = [each for each in self._stems.get(content) or () if self._undelivered.get(each)]
        stem = stems[0] if stems else f"{client.name}:{uuid.uuid4().hex}"
        self._undelivered.pop(stem)
        is_owed = bool(stems)
        try:
            letters = await self._letters(client, events, stem, is_new=not stems)
            is_owed = True
            replies = await self._send(request, client, letters)
            is_owed = False
            return replies
        finally:
            if is_owed:
                others = (each for each in self._stems.get(content) or () if each != stem)
                self._stems.put(content, [stem, *filter(self._undelivered.get, others)])
                self._undelivered.put(stem, True)

    def note_delivered(self, event_id: str) -> None:
        self._undelivered.pop(event_id)

    async def _letters(
        self,
        client: Client,
        events: Sequence[Fields],
        stem: str,
        *,
        is_new: bool = False,
        source: str | None = None,
    ) -> list[Letter]:
        letters, parsed = [], []
        for number, given in enumerate(events):
            fields = client.shop.admitted(given) if client.shop else dict(given)
            fields["by"] = client.name
            for line in fields["lines"] if isinstance(fields.get("lines"), list) else ():
                if isinstance(line, dict):
                    line.pop("by", None)
            if has_no_id := fields.get("id") is None:
                fields["id"] = f"{stem}-{number}" if number else stem
                fields |= {SOURCE: source} if source else {}
            if is_stamped := fields.get("time") is None:
                fields["time"] = self._calendar.local(time.time()).isoformat()
            event, fault = self._read(fields, body := codec.encode(fields))
            if fault and client.shop:
                fault = client.shop.unprefixed(fault)
            flags = (has_no_id and is_new, is_stamped, has_no_id and bool(source))
            letters.append(Letter(event.id if event else stem, fields, body, *flags, fault))
            parsed.append(event)
        if shop := client.shop:
            return await self._readers.quick.ask(
                lambda lookup: _vetted(shop, lookup, letters, parsed)
            )
        return letters

    def _read(self, fields: Fields, body: bytes) -> tuple[Event | None, str | None]:
        if fields.get("type") in INTERNAL_TYPES:
            raise ProblemError("forbidden", f"type: only the sidecar sends {fields['type']}")
        if len(body) > codec.MOST_BYTES:
            raise ProblemError("too-large", "body: with its id and time it is over 1 MiB")
        try:
            event = parse_event(fields)
            if event.type == "clock.advanced" and self._calendar.clock == "wall":  # none waits
                self._calendar.check_plausible(self._calendar.instant(event.time), time.time())
        except RefusalError as refusal:
            return None, str(refusal)
        return event, None

    async def _send(
        self, request: Request, client: Client, letters: list[Letter], keeps_refusals: bool = False
    ) -> list[tuple[Letter, Reply]]:
        if not any(each.needs_its_stamp_kept() for each in letters):
            return (
                await self._exchanged(request, client, letters, keeps_refusals) if letters else []
            )
        name, now = _hash(b"".join(each.without_stamp() for each in letters)), time.time()

        def pin(lookup: Lookup) -> float:
            with suppress(NoStoreError), lookup.opened() as store:
                return self._stamps.pin(store, name, now)
            return now

        def drop(lookup: Lookup) -> None:
            with lookup.opened() as store:
                self._stamps.drop(store, name)

        stamp = self._calendar.local(await self._readers.writing.ask(pin)).isoformat()
        letters = [each.changed(time=stamp) if each.is_stamped else each for each in letters]
        replies = await self._exchanged(request, client, letters, keeps_refusals)
        with suppress(ProblemError):
            await self._readers.writing.ask(drop)
        return replies

    async def _exchanged(
        self, request: Request, client: Client, letters: list[Letter], keeps_refusals: bool
    ) -> list[tuple[Letter, Reply]]:
        try:
            sent = self._exchange.send(letters, keeps_refusals=keeps_refusals)
            await self._wait_while_wanted(request, sent)
            if not sent.cancel():
                return list(zip(letters, sent.result(), strict=True))
        except BusyError:
            raise unavailable(f"{MOST_WAITING} events are waiting for their answers.") from None
        except UnavailableError:
            raise unavailable() from None
        ids = [each.id.removeprefix(client.own("")) for each in letters if not each.fault]
        place = f"/v1/events/{quote(ids[0], safe='')}" if ids else "/v1/answers"
        detail = (
            f"No answer came within {self._wait:g} s, but one may still come. Repeat the request "
            f"unchanged, which does nothing twice, or get {place}."
        )
        headers = {"Location": place, "Retry-After": "1"}
        raise ProblemError("no-answer-yet", detail, headers, ids=ids)

    async def _wait_while_wanted(self, request: Request, sent: Future[Any]) -> None:
        """A client that hangs up will repeat its request, which must then be known for that."""
        loop, woken = asyncio.get_running_loop(), asyncio.Event()
        sent.add_done_callback(lambda _: loop.is_closed() or loop.call_soon_threadsafe(woken.set))
        timer = loop.call_later(min(_PATIENT_SECONDS, self._wait), woken.set)
        await woken.wait()
        timer.cancel()
        woken.clear()
        if not sent.done():
            hung_up = asyncio.ensure_future(request.receive())
            hung_up.add_done_callback(lambda _: woken.set())
            timer = loop.call_later(self._wait - _PATIENT_SECONDS, woken.set)
            await woken.wait()
            timer.cancel()
            hung_up.cancel()


def _vetted(
    shop: Shop, lookup: Lookup, letters: list[Letter], events: list[Event | None]
) -> list[Letter]:
    vetted = list(letters)
    for place, event in enumerate(events):
        try:
            if event:
                shop.vet(lookup, event)
        except RefusalError as refusal:
            vetted[place] = letters[place]._replace(fault=str(refusal))
    return vetted
