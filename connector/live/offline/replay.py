"""``atp replay``: the connector's own batch processing and the planner, in one process."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress

from connector.live.offline.loop import Loop
from connector.live.service.intake import Incoming, Intake
from connector.live.service.planning import (
    SolveFailedError,
    load_network,
    solve_to_message,
    solve_to_messages,
)
from connector.live.service.processor import Processor
from connector.live.service.reporting import log_batch
from connector.live.store import Store
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.logs import get_logger
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant


def replay(plant: Plant, bodies: Iterable[bytes]) -> Iterator[bytes]:
    """Every outgoing message."""
    with closing(SqliteStore(THROW_AWAY)) as store:
        run = Replay(plant, store)
        for body in bodies:
            yield from run.feed(body)
        yield from run.plan_networks()


class Replay(Loop[Incoming, bytes]):
    def __init__(self, plant: Plant, store: Store) -> None:
        super().__init__(plant)
        self._store = store
        self._log = get_logger()
        self._intake = Intake(plant, self._clock)
        self.processor = Processor(plant, store)

    def feed(self, body: bytes) -> Iterator[bytes]:
        incoming = self._intake.read(body)
        for tick in self._ticks(incoming.now, self._store.resources):
            yield from self._take(self._intake.read(tick))
        yield from self._take(incoming)
        for tick in self._alarms.ticks(incoming.now):
            yield from self._take(self._intake.read(tick))

    def _step(self, event: Incoming) -> tuple[list[bytes], list[ResourceState]]:
        started = time.perf_counter()
        batch = self.processor.process([event])
        log_batch(self._log, batch.handled, time.perf_counter() - started)
        return [body for _, body in batch.handled[0].bodies], batch.states

    def _solve(self, state: ResourceState, why: str) -> Incoming | None:
        with suppress(SolveFailedError):
            if plan := solve_to_message(self.plant, self._store, state, why, self._log):
                return self._intake.read(plan)
        return None

    def _solve_network(self, resource: str, why: str) -> Iterator[Incoming]:
        states = load_network(self.plant, self._store, self.plant.structure.networks[resource])
        plans = solve_to_messages(self.plant, self._store, states, resource, why, self._log)
        return map(self._intake.read, plans.messages.values())

    def _type_of(self, event: Incoming) -> str | None:
        return event.event.type if event.event else None
