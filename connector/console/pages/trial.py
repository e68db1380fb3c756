"""Putting an event to the engine, on the store as it stands, and keeping none of the result."""

import uuid
from collections.abc import Iterable
from functools import cache
from typing import Any

from connector.console.reading import orders_at
from connector.live.service.joint import OnDemand
from connector.live.store import formats
from connector.live.store.tables import WholeStore
from decision_engine import parse_event, step_together
from decision_engine.ledger import Movement
from decision_engine.ledger.open_book import OpenBook
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.together import Joint
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Instant


class _Records:
    """The store's, under the orders that the start of a day has changed."""

    def __init__(self, store: WholeStore, resource: str) -> None:
        self._store, self._resource = store, resource
        self._orders: dict[str, Order | None] = {}
        self._book: OpenBook | None = None

    def order(self, name: str) -> Order | None:
        if name not in self._orders:
            key = (self._resource, name)
            self._orders[name] = orders_at(self._store, [key]).get(key)
        return self._orders[name]

    def open_book(self) -> OpenBook:
        if self._book is None:
            stored = map(formats.decode_order, self._store.open_orders(self._resource))
            self._book = OpenBook((*stored, *filter(None, self._orders.values())))
        return self._book

    def movements_after(self, seq: int) -> Iterable[Movement]:
        chunks = map(formats.decode_movements, self._store.movements(self._resource, seq))
        return [movement for chunk in chunks for movement in chunk if movement.seq > seq]

    def take(self, orders: dict[str, Order]) -> None:
        self._orders |= orders
        if self._book:
            self._book.add(orders.values())


class Trial:
    """Each question meets the same state. Raises ``RefusalError`` as the sidecar would."""

    def __init__(self, plant: Plant, store: WholeStore, now: Instant) -> None:
        self._plant, self._store, self._now = plant, store, now
        self._name = uuid.uuid4().hex  # of no real order or event
        self._states: dict[str, ResourceState] = {}
        self._records = OnDemand(cache(lambda name: _Records(store, name)))

    def quote(self, resource: str, terms: dict[str, Any]) -> Answer:
        return self._answer("quote.answered", resource, {**terms, "type": "quote.requested"})

    def order(self, resource: str, terms: dict[str, Any]) -> Answer:
        """As a quote, without the search for the lowest price."""
        fields = {**terms, "type": "order.arrived", "order": self._name}
        return self._answer("order.decided", resource, fields)

    def _answer(self, kind: str, resource: str, fields: dict[str, Any]) -> Answer:
        makeup = self._plant.structure.makeups.get(resource)
        for name in (*sorted(makeup.parts if makeup else ()), resource):
            self._start_day(name)
        return next(each for each in self._step(resource, fields).answers if each["type"] == kind)

    def _start_day(self, resource: str) -> None:
        """Once, and not again in each question, where no worker has done so yet."""
        if 0 < self._state(resource).position.today < self._plant.calendar.day_at(self._now):
            for name, result in self._step(resource, {"type": "clock.advanced"}).results.items():
                self._states[name] = result.state
                self._records[name].take(result.orders)

    def _state(self, name: str) -> ResourceState:
        if name not in self._states:
            self._states[name] = formats.decode_state(self._plant, name, self._store.load(name))
        return self._states[name]

    def _step(self, resource: str, fields: dict[str, Any]) -> Joint:
        time = self._plant.calendar.local(self._now)
        event = parse_event({**fields, "id": self._name, "time": time, "resource": resource})
        return step_together(self._plant, OnDemand(self._state), self._records, event, self._now)
