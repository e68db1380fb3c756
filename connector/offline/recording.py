"""A recording: the journal as JSON Lines, one resource after another.

An event's line is the event itself, with what the connector made of it under ``recorded``. Format
2 added groups of resources that share events. Format 3 adds the catalogue's changes, which come
first, and has events and fields that earlier releases do not know.
"""

import zlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from io import BufferedReader
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import msgspec

from connector.errors import UsageError
from connector.live.store import Store, formats
from connector.live.store.catalogue import changes_at, decode_change
from connector.live.store.journals import Journals
from connector.wire import codec
from connector.wire.text import marked_encoding, open_bytes
from decision_engine.catalogue import CATALOGUE, Plant
from decision_engine.catalogue.versions import Change
from decision_engine.ledger.orders import Order
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Instant
from decision_engine.schema.errors import echo
from decision_engine.schema.events import Event, parse_event

RECORDING_FORMAT = 3

_STARTED, _RESOURCE, _ENDED = "recording.started", "recording.resource", "recording.ended"
_EFFECT, _CHANGE = "recording.effect", "recording.change"
_PAGE = 500
_HEAD = 1024  # bytes
_LAST_INSTANT = datetime(9001, 1, 1, tzinfo=UTC).timestamp()

Prices: TypeAlias = dict[str, tuple[str | None, Decimal]]  # by order: its class and unit price


class Section(msgspec.Struct):
    """Starts a resource's events. A checkpoint stands for those that retention has dropped."""

    type: str
    resource: str
    settings: str  # their fingerprint
    checkpoint: msgspec.Raw = msgspec.Raw()
    with_previous: bool = False  # their events follow the last section of the group, merged


class Happened(msgspec.Struct):
    """What an event did to one resource, where the recording lacks another that it took."""

    resource: str
    effect: formats.Effect


class Recorded(NamedTuple):
    event: Event
    at: Instant
    answers: list[Answer]
    closed_orders: dict[str, list[Order]]  # as found, by resource
    edition: int = 1  # of the answers
    happened: Happened | None = None  # if it cannot be decided again
    catalogue: int = 0  # the version in force
    prices: Prices = {}  # noqa: RUF012 - never changed


def without_parameters(answer: Answer) -> Answer:
    """A plan's answer repeats its event, so the bulk of it is recorded once."""
    return {key: value for key, value in answer.items() if key != "parameters"}


def export(plant: Plant, store: Store, resources: Iterable[str]) -> Iterator[bytes]:
    journals = Journals(store.journal, resources)
    yield codec.encode({"type": _STARTED, "format": RECORDING_FORMAT})
    yield from _changes(Journals(store.journal, [CATALOGUE]))
    for group in journals.groups():
        for name in group:
            section: dict[str, Any] = {"type": _RESOURCE, "resource": name}
            section["settings"] = fingerprint_as_filed(plant, name)
            if name != group[0]:
                section["with_previous"] = True
            if (first := journals.first_entry(name)).is_checkpoint:
                section["checkpoint"] = _unpacked(first, name)
            yield codec.encode(section)
        merged = journals.merged(group)
        while page := list(islice(merged, _PAGE)):
            yield from _lines(store, page)
    yield codec.encode({"type": _ENDED})


def fingerprint_as_filed(plant: Plant, resource: str) -> str:
    """What events have changed is in the recording itself."""
    filed = plant.as_filed
    return filed.fingerprint_with_customers(resource) if filed.knows(resource) else ""


def _changes(journal: Journals) -> Iterator[bytes]:
    for group in journal.groups():
        if (first := journal.first_entry(CATALOGUE)).is_checkpoint:
            for change in changes_at(bytes(_unpacked(first, "the catalogue"))):
                yield codec.encode({"type": _CHANGE, **change._asdict()})
        for entry in (entries[CATALOGUE] for entries in journal.merged(group)):
            if entry.change:
                fields = {"at": entry.at, "event": codec.read_fields(entry.body)}
                yield codec.encode(
                    {"type": _CHANGE, **decode_change(entry.change)._asdict(), **fields}
                )


def _lines(store: Store, page: list[dict[str, formats.Entry]]) -> Iterator[bytes]:
    firsts = [next(iter(entries.items())) for entries in page]
    events = [
        codec.read_fields(x.body) if x.body and not x.is_checkpoint else {} for _, x in firsts
    ]
    keys = [key for event in events for key in _priced_by_the_settings(event)]
    stored = dict(zip(keys, store.orders(keys), strict=True))
    for (name, entry), entries, event in zip(firsts, page, events, strict=True):
        if event:
            bodies = filter(None, map(stored.get, _priced_by_the_settings(event)))
            prices = {
                order.name: (order.terms.customer_class, order.terms.unit_price)
                for order in map(formats.decode_order, bodies)
                if order.terms
            }
            yield codec.encode({**event, "recorded": _recorded_of(entry, entries, prices)})
        elif entry.link:
            yield _effect_line(name, entry.link)


def _priced_by_the_settings(event: dict[str, Any]) -> list[tuple[str, str]]:
    """The new orders whose price or class the event leaves open. The file may change later."""
    if event.get("type") not in ("order.arrived", "basket.arrived"):
        return []
    lines = event["lines"] if event["type"] == "basket.arrived" else [event]
    return [
        (str(line["resource"]), str(line["order"]))
        for line in lines
        if line.get("unit_price") is None or (line.get("customer") and not line.get("class"))
    ]


def _effect_line(resource: str, link: formats.JournalLink) -> bytes:
    fields = {"type": _EFFECT, "resource": resource, "event": link.event_id}
    return codec.encode({**fields, "effect": msgspec.Raw(link.effect)})


def _unpacked(checkpoint: formats.Entry, resource: str) -> msgspec.Raw:
    try:
        return msgspec.Raw(formats.checkpoint_json(checkpoint))
    except zlib.error as error:
        raise UsageError(f"the store's checkpoint of {resource} is damaged: {error}") from None


def _recorded_of(
    entry: formats.Entry, entries: dict[str, formats.Entry], prices: Prices
) -> dict[str, Any]:
    answers = [without_parameters(codec.decode(body)) for _, body in entry.answer_bodies()]
    recorded: dict[str, Any] = {"at": entry.at, "answers": answers}
    if entry.edition > 1:
        recorded["edition"] = entry.edition
    if entry.catalogue:
        recorded["catalogue"] = entry.catalogue
    if prices:
        recorded["prices"] = prices
    if entry.closed_order:
        recorded["closed_order"] = msgspec.Raw(entry.closed_order)
    if entry.link and len(entries) < len(entry.link.positions):
        recorded["effect"] = msgspec.Raw(entry.link.effect)
    elif entry.link:
        links = ((name, each.link) for name, each in entries.items() if each.link)
        found = {name: formats.decode_effect(each.effect).closed_orders for name, each in links}
        recorded["closed_orders"] = {
            name: raw for name, raw in found.items() if bytes(raw) != b"[]"
        }
    return recorded


def sniff(lines: Iterator[bytes]) -> tuple[bool, Iterator[bytes]]:
    """Whether these lines are a recording, and the same lines again."""
    first = list(islice(lines, 1))
    try:
        is_recording = bool(first) and codec.read_fields(first[0]).get("type") == _STARTED
    except ValueError:
        is_recording = False
    return is_recording, chain(first, lines)


def is_recording(path: Path) -> bool:
    """Leaves the file to be read. A named pipe could not be opened again, so it is never one."""
    if str(path) != "-" and not path.is_file():
        return False
    with open_bytes(path) as file:
        head = file.peek(_HEAD)[:_HEAD] if isinstance(file, BufferedReader) else b""
    text = head.decode(marked_encoding(head[:4]) or "utf-8", "replace").lstrip("\ufeff")
    return sniff(iter(text.encode().splitlines()))[0]


def read(lines: Iterable[bytes], name: str) -> Iterator[Section | Recorded | Happened | Change]:
    has_ended = False
    for number, line in enumerate(lines, 1):
        try:
            fields = codec.decode(line)
            kind = fields["type"]
            if kind == _STARTED and fields["format"] > RECORDING_FORMAT:
                raise UsageError(f"{name}: has format {fields['format']}; upgrade atp-sidecar")
            has_ended = kind == _ENDED
            if kind == _RESOURCE:
                yield _section(line)
            elif kind == _CHANGE:
                yield msgspec.convert([fields[key] for key in Change._fields], Change)
            elif kind == _EFFECT:
                yield _happened(fields["resource"], fields["effect"])
            elif kind not in (_STARTED, _ENDED):
                yield _recorded(fields)
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError) as error:
            raise UsageError(f"{name}: line {number} is damaged: {error!r:.300}") from None
    if not has_ended:
        raise UsageError(f"{name}: is cut short, since {_ENDED} is missing; record again")


def _recorded(fields: dict[str, Any]) -> Recorded:
    recorded = fields["recorded"]
    at, answers = float(recorded["at"]), recorded["answers"]
    if not 0 <= at < _LAST_INSTANT:
        raise ValueError(f"recorded.at: {at} is no time")
    if not isinstance(answers, list) or not all(isinstance(each["type"], str) for each in answers):
        raise ValueError("recorded.answers: must be a list of answers")
    event, listed = parse_event(fields), dict(recorded.get("closed_orders", {}))
    if one := recorded.get("closed_order"):
        listed[event.resource] = [one]
    closed = {str(name): formats.decode_orders(codec.encode(each)) for name, each in listed.items()}
    prices = msgspec.convert(recorded.get("prices", {}), Prices)
    _check_numbers((closed, prices))
    happened = _happened(event.resource, recorded["effect"]) if "effect" in recorded else None
    return Recorded(
        event,
        at,
        answers,
        closed,
        int(recorded.get("edition", 1)),
        happened,
        int(recorded.get("catalogue", 0)),
        prices,
    )


def _happened(resource: object, fields: object) -> Happened:
    effect = formats.decode_effect(codec.encode(fields))
    _check_numbers((effect, formats.decode_orders(effect.orders)))
    return Happened(str(resource), effect)


def _section(line: bytes) -> Section:
    section = msgspec.json.decode(line, type=Section)
    if section.checkpoint:
        stored, orders, movements = formats.decode_checkpoint(bytes(section.checkpoint))
        weeks = formats.decode_weeks(stored.weeks or b"[]")
        _check_numbers((formats.decode_head(stored.head), weeks, orders, movements))
    return section


def _check_numbers(value: object) -> None:
    """The engine trusts what it stored itself, and would compute with any number in there."""
    if isinstance(value, Decimal):
        if value.is_nan() or not codec.is_wieldy(value):
            raise ValueError(f"{echo(value)} is out of range")
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            _check_numbers(each)
