"""The loop without a broker: start each day, take an event, then solve if a plan is due.

A ``Simulation`` runs it in memory, for backtests and studies. It gives the answers of ``atp
replay`` without the cost of bytes, a journal and logs, and does not check event ids for repeats.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Generic, TypeVar

from connector.live.worker.clock import Alarms, DayWatch, EventClock, resources_behind, tick
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.ledger.records import MemoryRecords
from decision_engine.ledger.state import ResourceState
from decision_engine.replanning import PlanRequests
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.events import MASTER_DATA, SNAPSHOTS, Event, parse_event
from decision_engine.step import Outcome, step_together
from planners.fitting.suppliers import Suppliers
from planners.problem import PlanningError
from planners.solving import solve, solve_together

_EventT = TypeVar("_EventT")
_AnswerT = TypeVar("_AnswerT")

_NEED_NO_PLAN = (*SNAPSHOTS, *MASTER_DATA, "forecast.updated", "clock.advanced")


class Loop(ABC, Generic[_EventT, _AnswerT]):
    """A plan is in force before the event that follows its cause. Subclasses hold the states.

    A network's plans wait for an event that can use them, so that news of many parts is one solve.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._clock = EventClock(plant.calendar)
        self._requests = PlanRequests()
        self._suppliers = Suppliers()
        self._days = DayWatch(plant.calendar)
        self._alarms = Alarms(plant.calendar)
        self._due_networks: dict[str, tuple[str, str]] = {}  # the first member due, and why

    def _ticks(self, now: Instant, last_days: Callable[[], dict[str, Day]]) -> Iterator[bytes]:
        yield from self._wakings(now)
        if today := self._days.new_day(now):
            for resource in resources_behind(self.plant, last_days(), today):
                yield tick(self.plant.calendar, resource, today)
            yield from self._wakings(now)

    def _wakings(self, now: Instant) -> Iterator[bytes]:
        return (body for _, body in self._alarms.ticks(now))

    def plan_networks(self) -> Iterator[_AnswerT]:
        """Solve those that are due. After the last event, this gives the plans still owed."""
        for key, (resource, why) in list(self._due_networks.items()):
            try:
                is_still_one = resource in self.plant.structure.networks
                for plan in self._solve_network(resource, why) if is_still_one else ():
                    yield from self._answer(plan)
            finally:
                del self._due_networks[key]

    def _take(self, event: _EventT) -> Iterator[_AnswerT]:
        if self._due_networks and self._type_of(event) not in _NEED_NO_PLAN:
            yield from self.plan_networks()
        yield from self._answer(event)

    def _answer(self, event: _EventT) -> Iterator[_AnswerT]:
        answers, states = self._step(event)
        yield from answers
        for state in states:
            self._alarms.note(state.resource, state.position)
            self._suppliers.note(state.resource, state.position.punctuality)
            if not (why := self._requests.due(self.plant, state)):
                continue
            if network := self.plant.structure.networks.get(state.resource):
                self._due_networks.setdefault(network.products[0], (state.resource, why))
            elif plan := self._solve(state, why):
                yield from self._answer(plan)

    @abstractmethod
    def _type_of(self, event: _EventT) -> str | None: ...

    @abstractmethod
    def _solve_network(self, resource: str, why: str) -> Iterable[_EventT]: ...

    @abstractmethod
    def _step(self, event: _EventT) -> tuple[Iterable[_AnswerT], Iterable[ResourceState]]: ...

    @abstractmethod
    def _solve(self, state: ResourceState, why: str) -> _EventT | None: ...


def _parsed(tick: bytes) -> Event:
    return parse_event(codec.decode(tick))


class Simulation(Loop[Event, Answer]):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.states: dict[str, ResourceState] = {}
        self.records: dict[str, MemoryRecords] = defaultdict(MemoryRecords)
        self._now = 0.0

    def feed(self, event: Event) -> list[Answer]:
        """The answers to one event, with those of any day that it starts and any plan it causes.

        Raises ``RefusalError`` for a bad event, and ``PlanningError`` for a failed solve.
        """
        self._now = self._clock.observe(event)
        before, after = self._ticks(self._now, self._last_days), self._wakings(self._now)
        events = chain(map(_parsed, before), (event,), map(_parsed, after))
        return [answer for each in events for answer in self._take(each)]

    def _last_days(self) -> dict[str, Day]:
        return {name: state.position.today for name, state in self.states.items()}

    def _step(self, event: Event) -> tuple[list[Answer], list[ResourceState]]:
        answers, results = self._decide(self.plant, event)
        for name, result in results.items():
            self.records[name].apply(result)
            self.states[name] = result.state
        return answers, [result.state for result in results.values()]

    def _decide(self, plant: Plant, event: Event) -> Outcome:
        return step_together(plant, self.states, self.records, event, self._now, in_slices=True)

    def _solve(self, state: ResourceState, _why: str) -> Event | None:
        return solve(
            self.plant, state, self.records[state.resource].recent_orders, None, self._suppliers
        )

    def _solve_network(self, resource: str, _why: str) -> list[Event]:
        network = self.plant.structure.networks[resource]
        members = {
            name: (self.states.get(name) or ResourceState(name), self.records[name].recent_orders)
            for name in (*network.parts, *network.products)
        }
        plans: list[Event] = []
        for outcome in solve_together(self.plant, network, members, self._suppliers).values():
            if isinstance(outcome, PlanningError):
                raise outcome
            if outcome:
                plans.append(outcome)
        return plans

    def _type_of(self, event: Event) -> str:
        return event.type


class Unplanned(Simulation):
    """Only the events themselves, with no ticks and no plans.

    First come gives stock the same promises without either, unless reviews move them.
    """

    def feed(self, event: Event) -> list[Answer]:
        self._now = self._clock.observe(event)
        answers, _ = self._step(event)
        return answers
