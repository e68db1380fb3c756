"""The engine and the planner over checked events, in memory: for backtests and studies.

It gives the answers of ``atp replay`` (a test holds it to that) without the cost of bytes, a
journal and logs. Event ids are not checked for repeats.
"""

from collections import defaultdict
from collections.abc import Iterator

from connector.live.service.clock import DayWatch, EventClock, resources_behind, tick
from connector.wire import codec
from decision_engine.ledger.records import MemoryRecords
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.schedule import PlanRequests
from decision_engine.step import step
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.events import Event, parse_event
from planners.solving import solve


class Simulation:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.states: dict[str, ResourceState] = {}
        self.records: dict[str, MemoryRecords] = defaultdict(MemoryRecords)
        self._clock = EventClock(plant.calendar)
        self._requests = PlanRequests(plant)
        self._days = DayWatch(plant.calendar)

    def feed(self, event: Event) -> list[Answer]:
        """The answers to one event, with those of any day that it starts and any plan it causes.

        Raises ``RefusalError`` for a bad event, and ``PlanningError`` for a failed solve.
        """
        now = self._clock.observe(event)
        answers: list[Answer] = []
        if today := self._days.new_day(now):
            calendar = self.plant.calendar
            days = {name: state.position.today for name, state in self.states.items()}
            for resource in resources_behind(self.plant, days, today):
                ticked = parse_event(codec.decode(tick(calendar, resource, today)))
                answers += self._step(resource, ticked)
        if event.resource is not None:
            answers += self._step(event.resource, event)
        return answers

    def _step(self, resource: str, event: Event) -> Iterator[Answer]:
        state, records = (
            self.states.get(resource) or ResourceState(resource),
            self.records[resource],
        )
        result = step(self.plant, state, records, event, self._clock.now())
        records.apply(result)
        self.states[resource] = state = result.state
        yield from result.answers
        if self._requests.due(state) and (plan := solve(self.plant, state, records.recent_orders)):
            yield from self._step(resource, plan)
