"""Putting an event to the engine, on the store as it stands, and keeping none of the result."""

import uuid
from decimal import Decimal
from typing import Any

from connector.live.store import Store
from connector.live.store.drafts import Draft, load_committed
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.backlog import actions
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Instant
from decision_engine.schema.events import Event, parse_event
from decision_engine.step import Outcome, handle
from decision_engine.unit_of_work import UnitOfWork


class Enquiry:
    """Each question meets the same state. Raises ``RefusalError`` as the sidecar would."""

    def __init__(self, plant: Plant, store: Store, now: Instant) -> None:
        self._plant, self._store, self.now = plant, store, now
        self._name = uuid.uuid4().hex  # of no real order or event
        self._drafts: dict[str, Draft] = {}

    def quote(self, resource: str, terms: dict[str, Any]) -> Answer:
        return self._answer("quote.answered", resource, {**terms, "type": "quote.requested"})

    def order(self, resource: str, terms: dict[str, Any]) -> Answer:
        """As a quote, without the search for the lowest price."""
        fields = {**terms, "type": "order.arrived", "order": self._name}
        return self._answer("order.decided", resource, fields)

    def booked(self, resource: str, terms: dict[str, Any]) -> tuple[Lines, Decimal]:
        """The deliveries that an order would get, and its unit price."""
        fields = {**terms, "type": "order.arrived", "order": self._name}
        order = self.ask(resource, fields).results[resource].orders[self._name]
        return order.open, order.terms.unit_price if order.terms else Decimal(0)

    def ask(self, resource: str, fields: dict[str, Any]) -> Outcome:
        return handle(self._unit(resource, fields))

    def stamp(self, resource: str, fields: dict[str, Any]) -> str:
        """Of what a planner's action would do, for the event's ``previewed``."""
        unit = self._unit(resource, fields)
        return actions.tried(unit, resource, unit.event)

    def take(self, outcome: Outcome) -> None:
        """Later questions meet the state that this one has left."""
        for name, result in outcome.results.items():
            self._drafts[name].take(result)

    def event(self, fields: dict[str, Any]) -> Event:
        time = self._plant.calendar.local(self.now)
        return parse_event({**fields, "id": self._name, "time": time})

    def _unit(self, resource: str, fields: dict[str, Any]) -> UnitOfWork:
        event = self.event({**fields, "resource": resource})
        return UnitOfWork(self._plant, self.load, event, self.now)

    def load(self, resource: str) -> tuple[ResourceState, Draft]:
        """A review that is under way is the worker's to finish."""
        if resource not in self._drafts:
            draft = Draft(self._store, load_committed(self._plant, self._store, resource))
            draft.state = draft.state._replace(position=draft.state.position._replace(review=None))
            self._drafts[resource] = draft
        return self._drafts[resource].state, self._drafts[resource]

    def _answer(self, kind: str, resource: str, fields: dict[str, Any]) -> Answer:
        makeup = self._plant.structure.makeups.get(resource)
        for name in (*sorted(makeup.parts if makeup else ()), resource):
            self._start_day(name)
        return next(each for each in self.ask(resource, fields).answers if each["type"] == kind)

    def _start_day(self, resource: str) -> None:
        """Once, and not again in each question, where no worker has done so yet."""
        if 0 < self.load(resource)[0].position.today < self._plant.calendar.day_at(self.now):
            self.take(self.ask(resource, {"type": "clock.advanced"}))
