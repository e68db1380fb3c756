"""Recording format 1: the journal as JSON Lines, one resource after another.

An event's line is the event itself, with what the connector made of it under ``recorded``.
"""

import zlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from io import BufferedReader
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from connector.errors import UnavailableError, UsageError
from connector.live.store import Store, formats
from connector.wire import codec
from connector.wire.text import marked_encoding, open_bytes
from decision_engine.ledger.orders import Order
from decision_engine.plant import Plant
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Instant
from decision_engine.vocabulary.errors import echo
from decision_engine.vocabulary.events import Event, parse_event

RECORDING_FORMAT = 1

_STARTED, _RESOURCE, _ENDED = "recording.started", "recording.resource", "recording.ended"
_HEAD = 1024  # bytes
_LAST_INSTANT = datetime(9001, 1, 1, tzinfo=UTC).timestamp()


class Section(msgspec.Struct):
    """Starts a resource's events. A checkpoint stands for those that retention has dropped."""

    type: str
    resource: str
    settings: str  # their fingerprint
    checkpoint: msgspec.Raw = msgspec.Raw()


class Recorded(NamedTuple):
    event: Event
    at: Instant
    answers: list[Answer]
    closed_order: Order | None
    edition: int = 1  # of the answers


def without_parameters(answer: Answer) -> Answer:
    """A plan's answer repeats its event, so the bulk of it is recorded once."""
    return {key: value for key, value in answer.items() if key != "parameters"}


def export(plant: Plant, store: Store, resources: Iterable[str]) -> Iterator[bytes]:
    yield codec.encode({"type": _STARTED, "format": RECORDING_FORMAT})
    for resource in resources:
        section = {"type": _RESOURCE, "resource": resource, "settings": plant.fingerprint(resource)}
        expected = None
        for position, raw in store.journal(resource):
            entry = formats.decode_entry(raw)
            if expected is None:
                if entry.is_checkpoint:
                    checkpoint = _unpacked(entry, resource)
                    yield codec.encode({**section, "checkpoint": checkpoint})
                elif position == 1:
                    yield codec.encode(section)
                else:
                    continue  # on its way out
            elif position != expected:
                raise UnavailableError("the journal", resource, "it was trimmed; record again")
            expected = position + 1
            if not entry.is_checkpoint:
                yield _line(entry)
    yield codec.encode({"type": _ENDED})


def _unpacked(checkpoint: formats.Entry, resource: str) -> msgspec.Raw:
    try:
        return msgspec.Raw(formats.checkpoint_json(checkpoint))
    except zlib.error as error:
        raise UsageError(f"the store's checkpoint of {resource} is damaged: {error}") from None


def _line(entry: formats.Entry) -> bytes:
    answers = [without_parameters(codec.decode(body)) for _, body in entry.answer_bodies()]
    recorded: dict[str, Any] = {"at": entry.at, "answers": answers}
    if entry.edition > 1:
        recorded["edition"] = entry.edition
    if entry.closed_order:
        recorded["closed_order"] = msgspec.Raw(entry.closed_order)
    return codec.encode({**codec.read_fields(entry.body), "recorded": recorded})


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


def read(lines: Iterable[bytes], name: str) -> Iterator[Section | Recorded]:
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
    closed = recorded.get("closed_order")
    order = formats.decode_order(codec.encode(closed)) if closed else None
    _check_numbers(order)
    return Recorded(parse_event(fields), at, answers, order, int(recorded.get("edition", 1)))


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
