"""Putting an event to the engine, on the store as it stands, and keeping none of the result."""

import uuid
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

from connector.console.reading import orders_at
from connector.live.service.joint import OnDemand
from connector.live.store import formats
from connector.live.store.tables import WholeStore
from decision_engine import parse_event, step_together
from decision_engine.ledger import Movement
from decision_engine.ledger.open_book import OpenBook
from decision_engine.ledger.orders import Order
from decision_engine.plant import Plant
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Instant


class _Records:
    def __init__(self, store: WholeStore, resource: str) -> None:
        self._store, self._resource = store, resource
        self._orders: dict[str, Order | None] = {}

    def order(self, name: str) -> Order | None:
        if name not in self._orders:
            key = (self._resource, name)
            self._orders[name] = orders_at(self._store, [key]).get(key)
        return self._orders[name]

    @cached_property
    def _book(self) -> OpenBook:
        return OpenBook(map(formats.decode_order, self._store.open_orders(self._resource)))

    def open_book(self) -> OpenBook:
        return self._book

    def movements_after(self, seq: int) -> Iterable[Movement]:
        chunks = map(formats.decode_movements, self._store.movements(self._resource, seq))
        return [movement for chunk in chunks for movement in chunk if movement.seq > seq]


class Trial:
    """Each question meets the same state. Raises ``RefusalError`` as the sidecar would."""

    def __init__(self, plant: Plant, store: WholeStore, now: Instant) -> None:
        self._plant, self._now = plant, now
        self._name = uuid.uuid4().hex  # of no real order or event
        self._states = OnDemand(
            cache(lambda name: formats.decode_state(plant, name, store.load(name)))
        )
        self._records = OnDemand(cache(lambda name: _Records(store, name)))

    def quote(self, resource: str, terms: dict[str, Any]) -> Answer:
        return self._answer("quote.answered", resource, {**terms, "type": "quote.requested"})

    def order(self, resource: str, terms: dict[str, Any]) -> Answer:
        """As a quote, without the search for the lowest price."""
        fields = {**terms, "type": "order.arrived", "order": self._name}
        return self._answer("order.decided", resource, fields)

    def _answer(self, kind: str, resource: str, fields: dict[str, Any]) -> Answer:
        time = self._plant.calendar.local(self._now)
        event = parse_event({**fields, "id": self._name, "time": time, "resource": resource})
        joint = step_together(self._plant, self._states, self._records, event, self._now)
        return next(each for each in joint.answers if each["type"] == kind)
