"""Putting previewed actions on the bus, and learning what became of them."""

from collections.abc import Sequence
from contextlib import closing
from datetime import datetime
from typing import NamedTuple

from connector.live.application.actions.events import LONGEST_NOTE, Fields
from connector.live.application.submission import Sender
from connector.live.bus import open_bus
from connector.live.store import formats, open_store
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine.schema.answers import Answer
from decision_engine.schema.errors import RefusalError


class Signature(NamedTuple):
    key: str  # of the action, so that sending it twice does it once
    by: str
    note: str
    time: datetime


class Report(NamedTuple):
    done: int  # events
    answers: list[Answer]
    refusals: list[str]
    unanswered: int = 0  # they wait on the bus, and are done later if their preview still holds


def ids_of(events: Sequence[Fields], key: str) -> list[str]:
    return [f"act-{key}-{number}" for number in range(1, len(events) + 1)]


def journaled(settings: Settings, ids: Sequence[str]) -> dict[str, list[Answer]]:
    with closing(open_store(settings, create=False, read_only=True)) as store:
        entries = store.entries(ids)
    return {
        key: [codec.decode(body) for _, body in formats.decode_entry(raw).answer_bodies()]
        for key, raw in entries.items()
    }


def send(settings: Settings, events: Sequence[Fields], signed: Signature, wait: float) -> Report:
    if len(signed.note) > LONGEST_NOTE:
        raise RefusalError(f"note: has at most {LONGEST_NOTE} characters")
    ids = ids_of(events, signed.key)
    envelope = {"time": signed.time.isoformat(), "by": signed.by}
    envelope |= {"note": signed.note} if signed.note else {}
    done, refusals = journaled(settings, ids), dict[str, str]()
    bodies = [
        codec.encode({"id": key, **fields, **envelope})
        for key, fields in zip(ids, events, strict=True)
        if key not in done
    ]
    if bodies:
        with closing(open_bus(settings.bus)) as bus:
            for answer in map(codec.decode, Sender(settings, bus).send(bodies, wait)):
                if answer["type"] == REFUSED:
                    refusals[answer["in_reply_to"]] = answer["reason"]
        done = journaled(settings, ids)  # a second click is refused, though the first was done
    reasons = [reason for key, reason in refusals.items() if key not in done]
    answers = [answer for key in ids for answer in done.get(key, ())]
    return Report(len(done), answers, reasons, len(ids) - len(done) - len(reasons))
