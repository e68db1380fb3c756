"""The resources that one event has opened, each on its own turn."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from typing import Any, Self, TypeAlias

from decision_engine.ledger.records import Records
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.product.holding import follow_hold
from decision_engine.models.product.parts import Parts
from decision_engine.models.product.rules import bound_to
from decision_engine.plant import Plant
from decision_engine.step import handle, open_turn
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Instant
from decision_engine.vocabulary.events import Basket, ClockAdvanced, Event

Opened: TypeAlias = tuple[Rules[Any], Turn[Any]]


class Desk:
    def __init__(
        self,
        plant: Plant,
        states: Mapping[str, ResourceState],
        records: Mapping[str, Records],
        event: Event,
        now: Instant | None,
    ) -> None:
        self.plant, self.event = plant, event
        self._states, self._records, self._now = states, records, now
        self._parent: Desk | None = None
        self.opened: dict[str, Opened] = {}
        self.answers: list[Answer] = []  # of all turns, in the order in which they came about
        self._gathered: dict[str, int] = {}
        self._read: dict[str, None] = {}  # by any desk of this event

    def open(self, resource: str) -> Opened:
        if resource not in self.opened:
            if self._parent:
                rules, turn = self._parent.open(resource)
                twin = turn.fork()
                twin.answers, twin.warnings = turn.answers.copy(), turn.warnings.copy()
                self.opened[resource], self._gathered[resource] = (rules, twin), len(twin.answers)
            else:
                self.opened[resource], self._gathered[resource] = self._first_turn(resource), 0
                self.gather(resource)
        return self.opened[resource]

    def _first_turn(self, resource: str) -> Opened:
        """What is meant for one resource only passes the time on the others."""
        event, self._read[resource] = self.event, None
        is_demand = isinstance(event, Basket) or hasattr(event, "order")
        if resource != event.resource and not is_demand:
            event = ClockAdvanced.model_construct(
                id=event.id, type="clock.advanced", time=event.time
            )
        state = self._states.get(resource) or ResourceState(resource)
        return open_turn(self.plant, state, self._records[resource], event, self._now)

    def has_open(self, resource: str) -> bool:
        return resource in self.opened or bool(self._parent and self._parent.has_open(resource))

    def turns(self) -> Iterator[Turn[Any]]:
        return (turn for _, turn in list(self.opened.values()))

    def gather(self, *resources: str) -> None:
        """Take up what these turns have said since; by default, all."""
        for resource in resources or self.opened:
            said = self.opened[resource][1].answers
            self.answers += said[self._gathered[resource] :]
            self._gathered[resource] = len(said)

    def fork(self) -> Self:
        """A desk to try things on. Leave this one alone until the fork is dropped."""
        twin = copy(self)
        twin._parent, twin.opened, twin.answers, twin._gathered = self, {}, [], {}
        return twin

    def afresh(self) -> "Desk":
        """As this one was before it opened anything, which costs less than a fork."""
        twin = Desk(self.plant, self._states, self._records, self.event, self._now)
        twin._read = self._read
        return twin

    def adopt(self, twin: "Desk") -> None:
        """Go on from a desk that started ``afresh``."""
        self.opened, self._gathered, self.answers = twin.opened, twin._gathered, twin.answers

    def open_all_read(self) -> None:
        """A try that was dropped has shaped the answer too, so what it read must stay as it is."""
        for resource in list(self._read):
            self.open(resource)

    def parts(self) -> Parts:
        return Parts(self.plant.products, self.open)

    def handle(
        self, event: Event, adjust: Callable[[Rules[Any]], Rules[Any]] | None = None
    ) -> Turn[Any]:
        """Act on an event for one resource, by its model's rules or adjusted ones."""
        resource, name = str(event.resource), getattr(event, "order", None)
        rules, turn = self.open(resource)
        makeup = self.plant.structure.makeups.get(resource)
        if makeup is None:
            handle(adjust(rules) if adjust else rules, turn, event)
            self.gather(resource)
        if makeup is None or event.type == "backlog.reviewed":  # see ``products.review``
            return turn
        known = turn.order(name) if name else None
        parts = self.parts()._replace(replaced=known)
        rules = bound_to(parts, makeup)
        handle(adjust(rules) if adjust else rules, turn, event)
        if name and (changed := turn.changed.get(name)):
            old = known.hold if known else None
            if changed.hold is not old:
                follow_hold(parts, resource, name, old, changed.hold)
        self.gather(resource)
        self.gather()
        return turn
