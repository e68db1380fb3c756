"""What the journal's entries say about orders."""

from collections.abc import Callable, Iterable, Iterator

import msgspec

from connector.console.reading import Key
from connector.live.store import Store, formats
from connector.wire import codec
from decision_engine import ledger, parse_event
from decision_engine.ledger.builds import basket_key
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO


class _Named(msgspec.Struct):
    """The fields of an answer that name an order."""

    resource: str
    order: str | None = None
    basket: str | None = None
    proposal: msgspec.Raw = msgspec.Raw()


class _Netted(msgspec.Struct):
    adopted: int = 0
    amended: int = 0


_decode = msgspec.json.Decoder(_Named).decode


def _answers(entry: formats.Entry) -> Iterator[tuple[str, _Named]]:
    for kind, body in entry.answers:
        if body and kind != "plan.published":
            yield kind, _decode(body)


def orders_changed(
    resource: str, entries: Iterable[bytes], open_before: Callable[[], Iterable[str]]
) -> list[Key]:
    """A change to an order is answered, or is its share in another's event, or a snapshot's work.

    ``open_before`` gives the orders that were open before these entries.
    """
    names: list[str | None] = []
    may_have_closed = False
    for entry in map(formats.decode_entry, entries):
        if entry.link:
            changed = formats.decode_orders(formats.decode_effect(entry.link.effect).orders)
            names += (order.name for order in changed)
        else:
            names += (
                basket_key(answer.basket or "") if kind == "basket.decided" else answer.order
                for kind, answer in _answers(entry)
            )
            if (netted := _netted(entry)) and (netted.adopted or netted.amended):
                names += _listed(entry)
                may_have_closed |= netted.amended > 0  # by leaving them out
    names += open_before() if may_have_closed else ()
    return [(resource, name) for name in dict.fromkeys(names) if name]


def _netted(entry: formats.Entry) -> _Netted | None:
    body = next((body for kind, body in entry.answers if kind == "supply.netted"), None)
    return msgspec.json.decode(body, type=_Netted) if body else None


def _listed(entry: formats.Entry) -> list[str]:
    """Read as the engine did, since a name may have come as a number."""
    lines = getattr(parse_event(codec.fields_if_any(entry.body)), "open_orders", None)
    return [line.order for line in lines or ()]


class Proposals:
    """For orders that commit 519ad3d stored, which hold no proposal: that of their last warning.

    One entry can warn thousands, so it is read once.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._warnings: dict[str, dict[Key, bytes]] = {}  # by event

    def of(self, resource: str, order: Order) -> bytes | None:
        if not order.short or order.proposal is not None:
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
    shipped = ledger.total(order.shipped)  # a warning lists these too
    if order.proposal is not None:
        left_since = max(ledger.total(order.proposal) - ledger.total(order.open), ZERO)
        if left_since > shipped:  # the order has become smaller
            return None
        lines, shipped = deliveries(ledger.split_at(order.proposal, left_since)[1]), ZERO
    passed = sum(line["quantity"] for line in lines or () if line["date"] < iso(today))
    # It rightly keeps the old dates of what has been shipped, or is covered but overdue.
    covered = ledger.total_by(order.open, today - 1) - ledger.total_by(order.short_on, today - 1)
    return None if passed > shipped + covered else lines
