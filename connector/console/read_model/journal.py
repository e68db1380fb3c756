"""What the journal's entries say about orders."""

from collections.abc import Iterable, Iterator

import msgspec

from connector.console.reading import Key
from connector.live.store import Store, formats
from connector.wire import codec
from decision_engine import ledger
from decision_engine.ledger.builds import basket_key
from decision_engine.ledger.orders import Order
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day, iso


class _Named(msgspec.Struct):
    """The fields of an answer that name an order."""

    resource: str
    order: str | None = None
    basket: str | None = None
    proposal: msgspec.Raw = msgspec.Raw()


_decode = msgspec.json.Decoder(_Named).decode


def _answers(entry: formats.Entry) -> Iterator[tuple[str, _Named]]:
    for kind, body in entry.answers:
        if body and kind != "plan.published":
            yield kind, _decode(body)


def orders_changed(resource: str, entries: Iterable[bytes]) -> list[Key]:
    """Each change to what an order has is answered, or else is its share in another's event."""
    names: list[str | None] = []
    for entry in map(formats.decode_entry, entries):
        if entry.link:
            changed = formats.decode_orders(formats.decode_effect(entry.link.effect).orders)
            names += (order.name for order in changed)
        else:
            names += (
                basket_key(answer.basket or "") if kind == "basket.decided" else answer.order
                for kind, answer in _answers(entry)
            )
    return [(resource, name) for name in dict.fromkeys(names) if name]


class Proposals:
    """The dates in each order's last warning. One entry can warn thousands, so it is read once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._warnings: dict[str, dict[Key, bytes]] = {}  # by event

    def of(self, resource: str, order: Order) -> bytes | None:
        if not order.short:
            return None
        for event in reversed(order.events):
            if event not in self._warnings:
                self._warnings[event] = {
                    (answer.resource, answer.order): bytes(answer.proposal)
                    for raw in self._store.entries([event]).values()
                    for kind, answer in _answers(formats.decode_entry(raw))
                    if kind == "promise.at_risk" and answer.order
                }
            if (proposal := self._warnings[event].get((resource, order.name))) is not None:
                return proposal or None
        return None


def proposed_lines(proposal: bytes | None, order: Order, today: Day) -> list[Answer] | None:
    """Empty if no date was found. None if none was looked for, or it is lost or has passed."""
    lines: list[Answer] | None = codec.decode(proposal) if proposal else None
    passed = sum(line["quantity"] for line in lines or () if line["date"] < iso(today))
    # It rightly keeps the old dates of what has been shipped, or is covered but overdue.
    covered = ledger.total_by(order.open, today - 1) - ledger.total_by(order.short_on, today - 1)
    return None if passed > ledger.total(order.shipped) + covered else lines
