"""Store format 1: the engine's records as bytes. Records are arrays, in their fields' order."""

import zlib
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import msgspec

from connector.live.store.base import OrderRow, Stored
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.ledger import Movement
from decision_engine.ledger.builds import Peg
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import Forecast, Position, ResourceState
from decision_engine.ledger.weeks import Week
from decision_engine.replanning import read_plan
from decision_engine.schema.calendar import Instant
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import PlanPublished, parse_event
from decision_engine.schema.plans import Plan
from decision_engine.schema.values import Record

CheckpointAt = tuple[int, Instant]  # a journal position from which a replay can start, and its time


class Head(NamedTuple):
    position: Position
    checkpoints: tuple[CheckpointAt, ...]


class JournalLink(NamedTuple):
    """One resource's part in an event that took several."""

    event_id: str
    positions: dict[str, int]  # of its entries in their journals, the event's own resource first
    effect: bytes


class Effect(NamedTuple):
    """What such an event did to the resource, for a replay that lacks some of the others."""

    position: Position
    orders: msgspec.Raw
    movements: list[Movement]
    closed_orders: msgspec.Raw  # as found
    weeks: tuple[Week, ...] | None  # None if they stay
    forecasts: tuple[Forecast, ...] | None


class Entry(Record, frozen=True):
    """An event as it came, with its answers as they went; or else a checkpoint.

    An event that came for another resource has only its ``share`` here.
    """

    at: Instant
    body: bytes
    answers: Sequence[tuple[str, bytes | None]] = ()  # by type; None repeats the body
    closed_order: bytes | None = None  # as found; a checkpoint holds open orders only
    is_checkpoint: bool = False
    edition: int = 1  # of the answers
    link: JournalLink | None = None
    catalogue: int = 0  # the version by which it was decided
    change: bytes | None = None  # what it made of the catalogue

    def answer_bodies(self) -> list[tuple[str, bytes]]:
        return [(kind, body or self.body) for kind, body in self.answers]


class Checkpoint(NamedTuple):
    """All that a replay needs of a resource's past, as stored."""

    head: msgspec.Raw
    forecasts: msgspec.Raw
    plan: msgspec.Raw
    open_orders: list[msgspec.Raw]
    movements: list[msgspec.Raw]
    weeks: msgspec.Raw = msgspec.Raw(b"null")


# Quantities as text, so that the floats in a model's book stay floats.
encode = msgspec.json.Encoder().encode
encode_entry = msgspec.msgpack.Encoder().encode
decode_entry = msgspec.msgpack.Decoder(Entry).decode
decode_head = msgspec.json.Decoder(Head).decode
decode_forecasts = msgspec.json.Decoder(tuple[Forecast, ...]).decode
decode_weeks = msgspec.json.Decoder(tuple[Week, ...]).decode
decode_movements = msgspec.json.Decoder(list[Movement]).decode
decode_effect = msgspec.json.Decoder(Effect).decode
_decode_order = msgspec.json.Decoder(Order, float_hook=Decimal).decode
_decode_orders = msgspec.json.Decoder(list[Order], float_hook=Decimal).decode


def decode_order(body: bytes | msgspec.Raw) -> Order:
    return _with_peg(_decode_order(body))


def decode_orders(body: bytes | msgspec.Raw) -> list[Order]:
    return list(map(_with_peg, _decode_orders(body)))


def _with_peg(order: Order) -> Order:
    """Up to commit 519ad3d, only its name said what an order on a part served."""
    peg = order.peg or Peg.in_key(order.name)
    return order if peg is order.peg else order._replace(peg=peg)


def order_row(order: Order) -> OrderRow:
    return OrderRow(
        order.name, order.arrived, order.is_pending(), order.expires, codec.encode(order)
    )


def decode_state(plant: Plant, resource: str, stored: Stored | None) -> ResourceState:
    if stored is None:
        return ResourceState(resource)
    return ResourceState(
        resource,
        decode_head(stored.head).position,
        decode_forecasts(stored.forecasts) if stored.forecasts else (),
        decode_plan(plant, stored.plan) if stored.plan else None,
        decode_weeks(stored.weeks) if stored.weeks else (),
    )


def decode_plan(plant: Plant, body: bytes) -> Plan | None:
    try:
        event = parse_event(codec.read_fields(body))
        return read_plan(plant, event) if isinstance(event, PlanPublished) else None
    except RefusalError:
        return None  # the resource's model has changed, which the step reports


def encode_checkpoint(stored: Stored, open_orders: list[bytes], movements: list[bytes]) -> bytes:
    head, forecasts, plan, weeks = (msgspec.Raw(part or b"null") for part in stored[1:])
    orders, chunks = list(map(msgspec.Raw, open_orders)), list(map(msgspec.Raw, movements))
    return zlib.compress(encode(Checkpoint(head, forecasts, plan, orders, chunks, weeks)), 1)


def checkpoint_json(entry: Entry) -> bytes:
    return zlib.decompress(entry.body)


def decode_checkpoint(text: bytes) -> tuple[Stored, list[Order], list[Movement]]:
    checkpoint = msgspec.json.decode(text, type=Checkpoint)
    forecasts, plan, weeks = (
        None if bytes(part) == b"null" else bytes(part)
        for part in (checkpoint.forecasts, checkpoint.plan, checkpoint.weeks)
    )
    return (
        Stored(0, bytes(checkpoint.head), forecasts, plan, weeks),
        [decode_order(order) for order in checkpoint.open_orders],
        [movement for chunk in checkpoint.movements for movement in decode_movements(chunk)],
    )
