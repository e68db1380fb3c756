"""One resource during one batch: the store's records, overlaid with what is not yet committed."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec

from connector.live.store import formats
from connector.live.store.base import Store, Write
from connector.wire import codec
from decision_engine.catalogue import EARNINGS, NO_RESOURCES, Plant
from decision_engine.catalogue.clashes import clashes
from decision_engine.ledger import Movement
from decision_engine.ledger.open_book import OpenBook
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Result
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.answers import EDITION
from decision_engine.schema.calendar import Instant


class Committed(NamedTuple):
    version: int
    state: ResourceState
    checkpoints: tuple[formats.CheckpointAt, ...]
    books: list[OpenBook]  # one or none; a draft takes it, so that one which fails leaves none


def load_committed(plant: Plant, store: Store, resource: str) -> Committed:
    stored = store.load(resource)
    state = formats.decode_state(plant, resource, stored)
    if stored is None:
        return Committed(0, state, (), [])
    return Committed(stored.version, state, formats.decode_head(stored.head).checkpoints, [])


def heads(store: Store) -> Iterator[tuple[str, int, formats.Head]]:
    """Each resource, and the catalogue, with its version."""
    for resource in store.resources():
        if resource != EARNINGS and (stored := store.load(resource)):
            yield resource, stored.version, formats.decode_head(stored.head)


def stored_clashes(plant: Plant, store: Store, resource: str) -> list[str]:
    if resource in NO_RESOURCES:
        return []
    draft = Draft(store, load_committed(plant, store, resource))
    return list(clashes(plant, draft.state, draft.open_orders))


class Draft:
    def __init__(self, store: Store, committed: Committed) -> None:
        self._store = store
        self._version, self._before, self._checkpoints, books = committed
        self._book = books.pop() if books else None
        self.state = committed.state
        self.fetched: dict[str, Order | None] = {}
        self._orders: dict[str, Order] = {}
        self._movements: list[Movement] = []
        self._entries: list[tuple[str, bytes]] = []
        self._plan: bytes | None = None

    def order(self, name: str) -> Order | None:
        if name in self._orders:
            return self._orders[name]
        if name not in self.fetched:
            if self._book and (known := self._book.known(name)):
                return known
            [body] = self._store.orders([(self.state.resource, name)])
            self.fetched[name] = formats.decode_order(body) if body else None
        return self.fetched[name]

    def open_book(self) -> OpenBook:
        if self._book is None:
            stored = map(formats.decode_order, self._store.open_orders(self.state.resource))
            self._book = OpenBook(stored)
            self._book.add(self._orders.values())
        return self._book

    def open_orders(self) -> list[Order]:
        return list(self.open_book().orders.values())

    def movements_after(self, seq: int) -> Iterable[Movement]:
        chunks = map(formats.decode_movements, self._store.movements(self.state.resource, seq))
        every = (each for chunk in (*chunks, self._movements) for each in chunk)
        return [movement for movement in every if movement.seq > seq]

    def link_for(
        self, event_id: str, positions: dict[str, int], result: Result, named: Iterable[str]
    ) -> formats.JournalLink:
        """Before ``apply``. ``named`` are the orders that it may have read and not changed."""
        old, new = self.state, result.state
        read = (name for name, order in result.orders.items() if order.terms or order.peg)
        found = filter(None, map(self.order, dict.fromkeys((*named, *read))))
        effect = formats.Effect(
            new.position,
            msgspec.Raw(codec.encode(list(result.orders.values()))),
            result.movements,
            msgspec.Raw(codec.encode([order for order in found if not order.is_pending()])),
            None if new.weeks is old.weeks else new.weeks,
            None if new.forecasts is old.forecasts else new.forecasts,
        )
        return formats.JournalLink(event_id, positions, formats.encode(effect))

    @property
    def next_position(self) -> int:
        return self._version + len(self._entries) + 1

    def apply(
        self,
        event_id: str,
        order_name: str | None,
        body: bytes,
        at: Instant,
        result: Result,
        link: formats.JournalLink | None = None,
        catalogue: int = 0,
    ) -> formats.Entry:
        """Take on a step's result, and return its journal entry."""
        found = self.order(order_name) if order_name else None
        answers: list[tuple[str, bytes | None]] = []
        for answer in result.answers:
            encoded = codec.encode(answer)
            answers.append((answer["type"], None if encoded == body else encoded))
            if answer["type"] == "plan.published":
                self._plan = encoded
        closed = codec.encode(found) if found and not found.is_pending() else None
        entry = formats.Entry(
            at, body, answers, closed, edition=EDITION, link=link, catalogue=catalogue
        )
        self._entries.append((event_id, formats.encode_entry(entry)))
        self._checkpoints = self._checkpoints or ((0, at),)
        self.take(result)
        return entry

    def take(self, result: Result) -> None:
        self.state = result.state
        self._orders.update(result.orders)
        if self._book:
            self._book.add(result.orders.values())
        self._movements += result.movements

    def write(self) -> Write:
        state, before = self.state, self._before
        if not self._entries:
            return Write(state.resource, self._version)
        movements, snapshot = self._movements, state.position.snapshot
        return Write(
            state.resource,
            self._version,
            self._entries,
            state.position.today,
            formats.encode(formats.Head(state.position, self._checkpoints)),
            None if state.forecasts is before.forecasts else formats.encode(state.forecasts),
            self._plan,
            [formats.order_row(order) for order in self._orders.values()],
            (movements[-1].seq, formats.encode(movements)) if movements else None,
            snapshot.forgotten_seq if snapshot and snapshot is not before.position.snapshot else 0,
            None if state.weeks is before.weeks else formats.encode(state.weeks),
        )

    def committed(self) -> Committed:
        """The open orders stay in memory while reviews use them, or until the next day."""
        book, books = self._book, []
        position = self.state.position
        is_needed = (
            position.at_risk or position.wakes_at() or self._before.position.today == position.today
        )
        if book and book.is_worth_keeping and is_needed:
            books.append(book)
        return Committed(self._version + len(self._entries), self.state, self._checkpoints, books)
