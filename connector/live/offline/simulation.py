"""The engine and the planner over checked events, in memory: for backtests and studies.

It gives the answers of ``atp replay`` (a test holds it to that) without the cost of bytes, a
journal and logs. Event ids are not checked for repeats.
"""

from collections import defaultdict
from itertools import chain

from connector.live.offline.loop import Loop
from connector.wire import codec
from decision_engine.ledger.records import MemoryRecords, Result
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.step import step
from decision_engine.together import is_joint, step_together
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.events import Event, parse_event
from planners.problem import PlanningError
from planners.solving import solve, solve_together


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
        before, after = self._ticks(self._now, self._last_days), self._alarms.ticks(self._now)
        events = chain(map(_parsed, before), (event,), map(_parsed, after))
        return [answer for each in events for answer in self._take(each)]

    def _last_days(self) -> dict[str, Day]:
        return {name: state.position.today for name, state in self.states.items()}

    def _step(self, event: Event) -> tuple[list[Answer], list[ResourceState]]:
        if (resource := event.resource) is None:
            return [], []
        if is_joint(self.plant, event):
            answers, results = step_together(
                self.plant, self.states, self.records, event, self._now, in_slices=True
            )
            for name, each in results.items():
                self.records[name].apply(each)
                self.states[name] = each.state
            return answers, [each.state for each in results.values()]
        state = self.states.get(resource) or ResourceState(resource)
        result = self._decide(self.plant, state, event)
        self.records[resource].apply(result)
        self.states[resource] = result.state
        return result.answers, [result.state]

    def _decide(self, plant: Plant, state: ResourceState, event: Event) -> Result:
        return step(plant, state, self.records[state.resource], event, self._now, in_slices=True)

    def _solve(self, state: ResourceState, _why: str) -> Event | None:
        return solve(self.plant, state, self.records[state.resource].recent_orders)

    def _solve_network(self, resource: str, _why: str) -> list[Event]:
        network = self.plant.structure.networks[resource]
        members = {
            name: (self.states.get(name) or ResourceState(name), self.records[name].recent_orders)
            for name in (*network.parts, *network.products)
        }
        plans: list[Event] = []
        for outcome in solve_together(self.plant, network, members).values():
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
