"""The one loop without a broker: start each day, take an event, then solve if a plan is due."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

from connector.live.service.clock import DayWatch, EventClock, resources_behind, tick
from connector.live.service.waking import Alarms
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.schedule import PlanRequests
from decision_engine.vocabulary.calendar import Day, Instant

_EventT = TypeVar("_EventT")
_AnswerT = TypeVar("_AnswerT")

_NEED_NO_PLAN = ("atp.updated", "forecast.updated", "clock.advanced")


class Loop(ABC, Generic[_EventT, _AnswerT]):
    """A plan is in force before the event that follows its cause. Subclasses hold the states.

    A network's plans wait for an event that can use them, so that news of many parts is one solve.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._clock = EventClock(plant.calendar)
        self._requests = PlanRequests(plant)
        self._days = DayWatch(plant.calendar)
        self._alarms = Alarms(plant.calendar)
        self._due_networks: dict[str, tuple[str, str]] = {}  # the first member due, and why

    def _ticks(self, now: Instant, last_days: Callable[[], dict[str, Day]]) -> Iterator[bytes]:
        yield from self._alarms.ticks(now)
        if today := self._days.new_day(now):
            for resource in resources_behind(self.plant, last_days(), today):
                yield tick(self.plant.calendar, resource, today)
            yield from self._alarms.ticks(now)

    def plan_networks(self) -> Iterator[_AnswerT]:
        """Solve those that are due. After the last event, this gives the plans still owed."""
        for key, (resource, why) in list(self._due_networks.items()):
            try:
                for plan in self._solve_network(resource, why):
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
            if not (why := self._requests.due(state)):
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
