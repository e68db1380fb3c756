"""Sending events for many callers at once, and telling each what became of its own.

The journal says that an event was handled, and what its answers were. The bus only tells when to
look there, and brings the refusals.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import closing, suppress
from dataclasses import dataclass, field
from hashlib import blake2b
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread
from typing import Any, NamedTuple

import msgspec

from connector.errors import UnavailableError, UsageError
from connector.live.application.lookup import Lookup
from connector.live.application.recent import Recent
from connector.live.application.submission import submit
from connector.live.bus import Bus, Queues, open_bus
from connector.live.store import NoStoreError, formats
from connector.logs import get_logger
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED, refusal_id
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import EVENT_TYPES, SNAPSHOTS, SUPPLY_FACTS, parse_event

MOST_WAITING = 10_000
REMEMBERED_SECONDS = 600
SOURCE = "source"  # the field that says from which request an event came

_BATCH = 500
_REST_SECONDS = 0.25
_FIRST_LOOK_SECONDS = 0.002
_ALWAYS_ANSWERED = ("order.", "quote.", "basket.")
_REFUSALS_KEPT, _A_DAY = 100_000, 86_400


class Letter(NamedTuple):
    """An event on its way."""

    id: str
    fields: dict[str, Any]
    body: bytes
    is_new: bool = False  # its id was made just now, so no journal has it
    is_stamped: bool = False  # its time was filled in, so a repeat has another
    is_sourced: bool = False  # its id stands for the whole request that ``SOURCE`` names
    fault: str | None = None

    @property
    def type(self) -> str:
        return str(self.fields.get("type"))

    def needs_its_stamp_kept(self) -> bool:
        return self.is_stamped and not (self.is_new or self.fault) and self.type in SUPPLY_FACTS

    def changed(self, **changes: str) -> "Letter":
        fields = self.fields | changes
        return self._replace(
            id=changes.get("id", self.id), fields=fields, body=codec.encode(fields)
        )

    def without_stamp(self) -> bytes:
        return self.changed(time="").body if self.is_stamped else self.body

    def repeats(self, body: bytes) -> bool:
        if body == self.body:
            return True
        first = codec.fields_if_any(body)
        if self.is_sourced:
            return bool(first.get(SOURCE) == self.fields[SOURCE])
        kept = {key: first.get(key) for key in (("by", "time") if self.is_stamped else ("by",))}
        try:
            return parse_event(self.fields | kept) == parse_event(first)
        except RefusalError:
            return False


class Reply(NamedTuple):
    answers: Sequence[bytes] = ()
    refusal: str | None = None


class OtherRequestError(Exception):
    """The ids belong to a request with another content. Nothing was sent."""


class BusyError(Exception):
    """Too many events wait for their answers. Nothing was sent."""


class _Call:
    def __init__(self, letters: Sequence[Letter], *, keeps_refusals: bool) -> None:
        self.letters, self.keeps_refusals = list(letters), keeps_refusals
        self.future: Future[list[Reply]] = Future()
        self._replies: dict[int, Reply] = {}

    def reply(self, place: int, reply: Reply) -> None:
        self._replies[place] = reply
        if len(self._replies) == len(self.letters):
            with suppress(InvalidStateError):  # its caller has gone
                self.future.set_result([self._replies[each] for each in range(len(self.letters))])

    def fail(self, error: Exception) -> None:
        with suppress(InvalidStateError):
            self.future.set_exception(error)


@dataclass
class _Pending:
    letter: Letter
    since: float
    next_look: float
    callers: list[tuple[_Call, int]] = field(default_factory=list)


class _Heard(msgspec.Struct):
    id: str = ""
    type: str = ""
    in_reply_to: str = ""
    reason: str = ""


_decode_heard = msgspec.json.Decoder(_Heard).decode


def reply_in(entry: formats.Entry) -> Reply:
    return Reply([body for _, body in entry.answer_bodies()])


class Exchange:
    """One thread sends, and another listens. ``report`` hears of each round, or its failure."""

    def __init__(
        self, settings: Settings, report: Callable[[UnavailableError | None], None]
    ) -> None:
        self._settings, self._queues, self._report = settings, Queues(settings.bus), report
        self._calls: SimpleQueue[_Call] = SimpleQueue()
        self._lock = Lock()
        self._pending: dict[str, _Pending] = {}
        self._refusals = Recent[str, str](_REFUSALS_KEPT, _A_DAY)
        self._next_look = 0.0
        self._stop, self._is_watching = Event(), Event()
        self._troubles: dict[str, UnavailableError] = {}
        self._threads = [
            Thread(target=self._keep_up, args=[name, work], name=name, daemon=True)
            for name, work in (("sender", self._send), ("listener", self._listen))
        ]
        for thread in self._threads:
            thread.start()

    def send(
        self, letters: Sequence[Letter], *, keeps_refusals: bool = False
    ) -> Future[list[Reply]]:
        """A reply for each. With ``keeps_refusals``, what was refused before is not tried again."""
        for trouble in list(self._troubles.values()):
            raise trouble.with_traceback(None)
        if self.waiting() + len(letters) > MOST_WAITING:
            raise BusyError
        self._calls.put(call := _Call(letters, keeps_refusals=keeps_refusals))
        return call.future

    def waiting(self) -> int:
        return len(self._pending) + self._calls.qsize()

    def awaits(self, event_id: str) -> bool:
        return event_id in self._pending

    def refusal_of(self, event_id: str) -> str | None:
        with self._lock:
            return self._refusals.get(event_id)

    def close(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(4 * _REST_SECONDS)

    def _keep_up(self, name: str, work: Callable[[Bus, Lookup], None]) -> None:
        while not self._stop.is_set():
            try:
                with (
                    closing(open_bus(self._settings.bus)) as bus,
                    closing(Lookup(self._settings)) as lookup,
                ):
                    work(bus, lookup)
            except Exception as error:  # whatever it was, callers must not be left waiting
                self._note_trouble(name, error)
                self._stop.wait(_REST_SECONDS)

    def _note_trouble(self, name: str, error: Exception) -> None:
        trouble = _as_unavailable(error)
        if str(self._troubles.get(name)) != str(trouble):
            get_logger().error(
                "unavailable; trying again",
                reason=str(trouble),
                exc_info=not isinstance(error, UnavailableError | UsageError),
            )
        self._troubles[name] = trouble
        self._report(trouble)
        with suppress(Empty):
            while True:
                self._calls.get_nowait().fail(trouble)

    def _send(self, bus: Bus, lookup: Lookup) -> None:
        bus.answers_after(None, 1, 0)  # a broker keeps answers for cursors only from now on
        _entries(lookup, ["-"])
        self._troubles.pop("sender", None)
        while not self._stop.is_set():
            if self._is_watching.wait(_REST_SECONDS) and (calls := self._next_calls()):
                try:
                    self._publish(bus, lookup, calls)
                except Exception as error:
                    for call in calls:
                        call.fail(_as_unavailable(error))
                    raise
            if time.monotonic() >= self._next_look:
                self._settle(lookup, self._due())
                bus.keep_alive()
                lookup.close_if_old()
                if not self._troubles:
                    self._report(None)

    def _next_calls(self) -> list[_Call]:
        calls: list[_Call] = []
        with suppress(Empty):
            calls.append(self._calls.get(timeout=max(self._next_look - time.monotonic(), 0)))
            while len(calls) < _BATCH:
                calls.append(self._calls.get_nowait())
        return calls

    def _publish(self, bus: Bus, lookup: Lookup, calls: Sequence[_Call]) -> None:
        sent, entries = self._earlier(lookup, calls)
        if sum(_rename_counts(call.letters, sent) for call in calls):
            sent, entries = self._earlier(lookup, calls)
        bodies: list[bytes] = []
        replies: list[tuple[_Call, int, Reply]] = []
        with self._lock:
            for call in calls:
                sourced = (each for each in call.letters if each.is_sourced and each.id in sent)
                if not all(each.repeats(sent[each.id]) for each in sourced):
                    call.fail(OtherRequestError())
                    continue
                for place in range(len(call.letters)):
                    body, reply = self._admit(call, place, sent, entries)
                    bodies += [body] if body else []
                    replies += [(call, place, reply)] if reply else []
        if bodies:
            submit(bus, self._queues, bodies)
        with self._lock:
            for call, place, reply in replies:
                call.reply(place, reply)

    def _earlier(
        self, lookup: Lookup, calls: Sequence[_Call]
    ) -> tuple[dict[str, bytes], dict[str, formats.Entry]]:
        """What was sent under their ids before, and those of it that are handled."""
        letters = (each for call in calls for each in call.letters)
        ids = [each.id for each in letters if not (each.is_new or each.fault)]
        with self._lock:  # taken first, so that no event is between these and the journal
            sent = {each: self._pending[each].letter.body for each in ids if each in self._pending}
        entries = _entries(lookup, ids)
        return sent | {event_id: entry.body for event_id, entry in entries.items()}, entries

    def _admit(
        self, call: _Call, place: int, sent: dict[str, bytes], entries: dict[str, formats.Entry]
    ) -> tuple[bytes | None, Reply | None]:
        """What to publish, and the reply if there is none to wait for."""
        letter = call.letters[place]
        kind, fault = letter.type, letter.fault
        if not fault and letter.id in sent and not letter.repeats(sent[letter.id]):
            fault = (
                f"id: {echo(letter.id)} was already used for a different event, whose answer "
                "stands; give each event its own id"
            )
        if fault:  # the worker must still hear that its supply may be less than it thinks
            is_misnamed = kind not in EVENT_TYPES and letter.fields.keys() & {"supply", "on_hand"}
            is_fact = kind in SUPPLY_FACTS or is_misnamed
            return (letter.body if is_fact else None), Reply(refusal=fault)
        if letter.id in entries:
            return None, reply_in(entries[letter.id])
        if call.keeps_refusals and (refusal := self._refusals.get(letter.id)):
            return None, Reply(refusal=refusal)
        if kind == "clock.advanced" and letter.fields.get("resource") is None:
            return letter.body, Reply()  # it enters no journal
        # A repeat goes out as it first did, so that the worker knows it for one.
        letter = letter._replace(body=sent.setdefault(letter.id, letter.body))
        self._refusals.pop(letter.id)
        now = time.monotonic()
        look = now + (_REST_SECONDS if kind.startswith(_ALWAYS_ANSWERED) else _FIRST_LOOK_SECONDS)
        pending = self._pending.setdefault(letter.id, _Pending(letter, now, look))
        pending.callers = [each for each in pending.callers if not each[0].future.done()]
        pending.callers.append((call, place))
        pending.since, self._next_look = now, min(self._next_look, look)
        return letter.body, None

    def _due(self) -> list[str]:
        """Those to look for now. The longer one has waited, the rarer that is."""
        now, due = time.monotonic(), []
        self._next_look = now + _REST_SECONDS
        with self._lock:
            for event_id, pending in list(self._pending.items()):
                if (age := now - pending.since) > REMEMBERED_SECONDS:
                    del self._pending[event_id]
                elif pending.next_look <= now + _FIRST_LOOK_SECONDS / 2:
                    due.append(event_id)
                    pending.next_look = now + min(max(age / 4, _FIRST_LOOK_SECONDS), _REST_SECONDS)
                self._next_look = min(self._next_look, pending.next_look)
        return due

    def _listen(self, bus: Bus, lookup: Lookup) -> None:
        bus.watch()
        _entries(lookup, ["-"])
        self._troubles.pop("listener", None)
        self._is_watching.set()
        try:
            while not self._stop.is_set():
                deliveries = bus.receive(_REST_SECONDS)
                if self._pending:
                    self._hear(lookup, (each.body for each in deliveries))
                lookup.close_if_old()
        finally:
            self._is_watching.clear()

    def _hear(self, lookup: Lookup, bodies: Iterable[bytes]) -> None:
        named, refusals = set(), []
        for body in bodies:
            with suppress(ValueError, RecursionError):  # anything may pass through an exchange
                if pending := self._pending.get((heard := _decode_heard(body)).in_reply_to):
                    named.add(heard.in_reply_to)
                    if heard.type == REFUSED and heard.id == refusal_id(pending.letter.body):
                        refusals.append(heard)
        # The journal first: a repeat is refused if its first copy was stamped by another process.
        self._settle(lookup, list(named))
        for heard in refusals:
            self._close(heard.in_reply_to, Reply(refusal=heard.reason))

    def _settle(self, lookup: Lookup, ids: Sequence[str]) -> None:
        for event_id, entry in _entries(lookup, ids).items():
            if (pending := self._pending.get(event_id)) and pending.letter.repeats(entry.body):
                self._close(event_id, reply_in(entry))

    def _close(self, event_id: str, reply: Reply) -> None:
        with self._lock:
            if pending := self._pending.pop(event_id, None):
                if reply.refusal:
                    self._refusals.put(event_id, reply.refusal)
                for call, place in pending.callers:
                    call.reply(place, reply)


def _rename_counts(letters: list[Letter], sent: dict[str, bytes]) -> int:
    """As on the bus, a count under a used id is taken all the same. Returns how many there were."""
    renamed, seen = 0, dict[str, bytes]()
    for place, letter in enumerate(letters):
        first = sent.get(letter.id) or seen.setdefault(letter.id, letter.body)
        is_count = letter.type in SNAPSHOTS and not (letter.fault or letter.is_sourced)
        if is_count and not letter.repeats(first):
            suffix = blake2b(letter.without_stamp(), digest_size=10).hexdigest()
            letters[place] = letter.changed(id=f"{letter.id[:200]}~{suffix}")
            renamed += 1
    return renamed


def _entries(lookup: Lookup, ids: Sequence[str]) -> dict[str, formats.Entry]:
    if ids:
        with suppress(NoStoreError), lookup.opened() as store:  # events wait for the first worker
            return {key: formats.decode_entry(raw) for key, raw in store.entries(ids).items()}
    return {}


def _as_unavailable(error: Exception) -> UnavailableError:
    if isinstance(error, UnavailableError):
        return error
    return UnavailableError("The API", "its bus and store", error)
