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


class Loop(ABC, Generic[_EventT, _AnswerT]):
    """A plan is in force before the event that follows its cause. Subclasses hold the states."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._clock = EventClock(plant.calendar)
        self._requests = PlanRequests(plant)
        self._days = DayWatch(plant.calendar)
        self._alarms = Alarms(plant.calendar)

    def _ticks(self, now: Instant, last_days: Callable[[], dict[str, Day]]) -> Iterator[bytes]:
        yield from self._alarms.ticks(now)
        if today := self._days.new_day(now):
            for resource in resources_behind(self.plant, last_days(), today):
                yield tick(self.plant.calendar, resource, today)
            yield from self._alarms.ticks(now)

    def _take(self, event: _EventT) -> Iterator[_AnswerT]:
        answers, states = self._step(event)
        yield from answers
        for state in states:
            self._alarms.note(state.resource, state.position)
            if (why := self._requests.due(state)) and (plan := self._solve(state, why)):
                yield from self._take(plan)

    @abstractmethod
    def _step(self, event: _EventT) -> tuple[Iterable[_AnswerT], Iterable[ResourceState]]: ...

    @abstractmethod
    def _solve(self, state: ResourceState, why: str) -> _EventT | None: ...
