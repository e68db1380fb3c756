"""Journals played again, to see each event with the supply and the orders that it found."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from connector.live.store import Store, formats
from connector.live.store.formats import Entry
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Catalogue
from decision_engine.ledger import Movement
from decision_engine.ledger.open_book import OpenBook
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Result
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.answers import FAIR_BOOK, Answer
from decision_engine.schema.errors import OverpromiseError, RefusalError
from decision_engine.schema.events import Event, OrderArrived, parse_event
from decision_engine.step import handle
from decision_engine.unit_of_work import UnitOfWork

# Settings that have changed since can make a step fail in any of these ways.
FAILURES = (RefusalError, OverpromiseError, ValueError, LookupError, ArithmeticError)


class Played:
    """One resource. It forgets a closed order, since an entry brings those that it found."""

    def __init__(self, state: ResourceState) -> None:
        self.state = state
        self.closed: dict[str, Order] = {}
        self._book = OpenBook()
        self._movements: list[Movement] = []

    def order(self, name: str) -> Order | None:
        return self._book.orders.get(name) or self.closed.get(name)

    def open_book(self) -> OpenBook:
        return self._book

    def movements_after(self, seq: int) -> Iterable[Movement]:
        return [each for each in self._movements if each.seq > seq]

    def take(self, state: ResourceState, orders: Collection[Order], moved: list[Movement]) -> None:
        snapshot = state.position.snapshot
        if snapshot and snapshot is not self.state.position.snapshot:
            self._movements = list(self.movements_after(snapshot.forgotten_seq))
        self.state, self.closed = state, {}
        self._book.add(orders)
        self._movements += moved


class Step(NamedTuple):
    event: Event | None  # None where the journal that holds it is not played
    at: float
    plant: Plant
    results: dict[str, Result]
    is_faithful: bool  # False if it could not be decided as it was


class Playback:
    def __init__(self, store: Store, catalogue: Catalogue, resources: Iterable[str]) -> None:
        self._store, self._catalogue = store, catalogue
        self.resources = {name: Played(ResourceState(name)) for name in resources}

    def start_from(self, resource: str, checkpoint: Entry) -> None:
        stored, orders, moved = formats.decode_checkpoint(formats.checkpoint_json(checkpoint))
        state = formats.decode_state(self._catalogue.plant, resource, stored)
        self.resources[resource].take(state, orders, moved)

    def step(self, entries: Mapping[str, Entry]) -> Step:
        """The resources stay as the event found them, until ``take``."""
        [(name, entry), *_] = entries.items()
        plant = self._catalogue.at(entry.catalogue)
        event = parse_event(codec.read_fields(entry.body)) if entry.body else None
        if entry.link or event is None:
            results = dict(self._effects(plant, entries))
            return Step(event, entry.at, plant, results, True)
        if entry.closed_order:
            found = formats.decode_order(entry.closed_order)
            self.resources[name].closed = {found.name: found}
        try:
            return self._decided_again(plant, name, event, entry)
        except FAILURES:
            unchanged = Result(self.resources[name].state, [], {}, [], [])
            return Step(event, entry.at, plant, {name: unchanged}, False)

    def take(self, step: Step) -> None:
        for name, result in step.results.items():
            self.resources[name].take(result.state, result.orders.values(), result.movements)

    def _effects(self, plant: Plant, entries: Mapping[str, Entry]) -> Iterator[tuple[str, Result]]:
        """An event that took several resources has stored what it did to each."""
        for name, entry in entries.items():
            if entry.link is None:
                continue
            effect, played = formats.decode_effect(entry.link.effect), self.resources[name]
            played.closed = {x.name: x for x in formats.decode_orders(effect.closed_orders)}
            state = played.state._replace(position=effect.position)
            if effect.forecasts is not None:
                state = state._replace(forecasts=effect.forecasts)
            if effect.weeks is not None:
                state = state._replace(weeks=effect.weeks)
            if plan := dict(entry.answer_bodies()).get("plan.published"):
                state = state._replace(plan=formats.decode_plan(plant, plan))
            orders = {each.name: each for each in formats.decode_orders(effect.orders)}
            yield name, Result(state, [], orders, effect.movements, [])

    def _decided_again(self, plant: Plant, name: str, event: Event, entry: Entry) -> Step:
        def decided(event: Event) -> dict[str, Result]:
            played, is_sliced = self.resources[name], entry.edition >= FAIR_BOOK
            unit = UnitOfWork(plant, lambda _: (played.state, played), event, entry.at, is_sliced)
            unit.edition = entry.edition
            return {name: handle(unit, in_slices=is_sliced).results[name]}

        if not isinstance(event, OrderArrived):
            return Step(event, entry.at, plant, decided(event), True)
        event = self._priced_as_then(event)
        results, told = decided(event), _decision(map(codec.decode, _bodies(entry)))
        again = _decision(results[name].answers)
        if not (told and again) or told["lines"] == again["lines"]:
            return Step(event, entry.at, plant, results, True)
        # The file's settings have changed since. What the customer was told stands.
        fields = event.model_dump(by_alias=True, exclude_none=True)
        adoption = parse_event(fields | {"type": "order.adopted", "lines": told["lines"]})
        return Step(event, entry.at, plant, decided(adoption), False)

    def _priced_as_then(self, event: OrderArrived) -> OrderArrived:
        """The file may give its class another price by now, or its customer another class."""
        if event.unit_price is not None:
            return event
        [body] = self._store.orders([(event.resource, event.order)])
        return on_terms_of(formats.decode_order(body) if body else None, event)


def on_terms_of(order: Order | None, event: OrderArrived) -> OrderArrived:
    if order is None or order.terms is None:
        return event
    terms = {"unit_price": order.terms.unit_price, "customer_class": order.terms.customer_class}
    return event.model_copy(update=terms)


def _bodies(entry: Entry) -> Iterator[bytes]:
    return (body for kind, body in entry.answer_bodies() if kind == "order.decided")


def _decision(answers: Iterable[Answer]) -> Answer | None:
    return next((each for each in answers if each["type"] == "order.decided"), None)
