"""A batch of messages: as they came in, and what became of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from connector.live.store.base import Write
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Instant
from decision_engine.schema.events import Event
from decision_engine.schema.values import Record


class Incoming(Record, frozen=True):
    """Holds an event, or else the reason why the body is none."""

    body: bytes
    fields: dict[str, Any]
    now: Instant
    event: Event | None = None
    fault: str = ""


class Handled(Record, frozen=True):
    """What became of one message. A repeat has its stored ``bodies`` and no fresh ``answers``."""

    incoming: Incoming
    bodies: Sequence[tuple[str, bytes]] = ()  # by type
    answers: Sequence[Answer] = ()
    warnings: Sequence[str] = ()
    is_repeat: bool = False
    refusal: str = ""


class Batch(NamedTuple):
    handled: list[Handled]
    states: list[ResourceState]  # of the resources that it touched
    conflicts: int
    writes: Sequence[Write] = ()
