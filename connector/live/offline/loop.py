"""The one loop without a broker: start each day, take an event, then solve if a plan is due."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from connector.live.service.clock import DayWatch, EventClock, resources_behind, tick
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.schedule import PlanRequests
from decision_engine.vocabulary.calendar import Day, Instant

_EventT = TypeVar("_EventT")
_AnswerT = TypeVar("_AnswerT")


class Loop(ABC, Generic[_EventT, _AnswerT]):
    """A plan is in force before the event that follows its cause. Subclasses hold the states."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._clock = EventClock(plant.calendar)
        self._requests = PlanRequests(plant)
        self._days = DayWatch(plant.calendar)

    def _start_day(self, now: Instant) -> Iterator[_AnswerT]:
        if today := self._days.new_day(now):
            for resource in resources_behind(self.plant, self._last_days(), today):
                yield from self._take(self._read(tick(self.plant.calendar, resource, today)))

    def _take(self, event: _EventT) -> Iterator[_AnswerT]:
        answers, states = self._step(event)
        yield from answers
        for state in states:
            if (why := self._requests.due(state)) and (plan := self._solve(state, why)):
                yield from self._take(plan)

    @abstractmethod
    def _read(self, body: bytes) -> _EventT: ...

    @abstractmethod
    def _last_days(self) -> dict[str, Day]: ...

    @abstractmethod
    def _step(self, event: _EventT) -> tuple[Iterable[_AnswerT], Iterable[ResourceState]]: ...

    @abstractmethod
    def _solve(self, state: ResourceState, why: str) -> _EventT | None: ...
