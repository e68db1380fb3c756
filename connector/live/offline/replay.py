"""``atp replay``: the connector's own batch processing and the planner, in one process."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress

from connector.live.service.clock import DayWatch, EventClock, resources_behind, tick
from connector.live.service.intake import Incoming, Intake
from connector.live.service.planning import SolveFailedError, solve_to_message
from connector.live.service.processor import Processor
from connector.live.service.reporting import log_batch
from connector.live.store import Store
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.logs import get_logger
from decision_engine.plant import Plant
from decision_engine.schedule import PlanRequests


def replay(plant: Plant, bodies: Iterable[bytes]) -> Iterator[bytes]:
    """Every outgoing message. A plan is in force before the event that follows its cause."""
    with closing(SqliteStore(THROW_AWAY)) as store:
        run = Replay(plant, store)
        for body in bodies:
            yield from run.feed(body)


class Replay:
    def __init__(self, plant: Plant, store: Store) -> None:
        self._plant = plant
        self._store = store
        self._log = get_logger()
        self._clock = EventClock(plant.calendar)
        self._intake = Intake(plant, self._clock)
        self.processor = Processor(plant, store)
        self._requests = PlanRequests(plant)
        self._days = DayWatch(plant.calendar)

    def feed(self, body: bytes) -> Iterator[bytes]:
        incoming = self._intake.read(body)
        if today := self._days.new_day(incoming.now):
            calendar = self._plant.calendar
            for resource in resources_behind(self._plant, self._store.resources(), today):
                yield from self._process(self._intake.read(tick(calendar, resource, today)))
        yield from self._process(incoming)

    def _process(self, incoming: Incoming) -> Iterator[bytes]:
        started = time.perf_counter()
        batch = self.processor.process([incoming])
        log_batch(self._log, batch.handled, time.perf_counter() - started)
        yield from (body for _, body in batch.handled[0].bodies)
        for state in batch.states:
            if why := self._requests.due(state):
                with suppress(SolveFailedError):
                    if plan := solve_to_message(self._plant, self._store, state, why, self._log):
                        yield from self._process(self._intake.read(plan))
