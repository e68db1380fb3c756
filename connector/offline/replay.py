"""``atp replay``: the connector's own batch processing and the planner, in one process."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import tee
from typing import Any

from connector.live.batch import Incoming
from connector.live.planner.solves import (
    SolveFailedError,
    load_network,
    solve_to_message,
    solve_to_messages,
)
from connector.live.store import Store
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.live.worker.intake import Intake
from connector.live.worker.log import log_batch
from connector.live.worker.processor import Processor
from connector.logs import get_logger
from connector.offline.simulation import Loop
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import AtpUpdated, parse_event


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
        self.plant = self.processor.plant

    def feed(self, body: bytes) -> Iterator[bytes]:
        incoming = self._intake.read(body)
        for tick in self._ticks(incoming.now, self._store.resources):
            yield from self._take(self._intake.read(tick))
        yield from self._take(incoming)
        for tick in self._wakings(incoming.now):
            yield from self._take(self._intake.read(tick))

    def _step(self, event: Incoming) -> tuple[list[bytes], list[ResourceState]]:
        started = time.perf_counter()
        batch = self.processor.process([event])
        self.plant = self._intake.plant = self.processor.plant
        log_batch(self._log, batch.handled, time.perf_counter() - started)
        return [body for _, body in batch.handled[0].bodies], batch.states

    def _solve(self, state: ResourceState, why: str) -> Incoming | None:
        with suppress(SolveFailedError):
            if plan := solve_to_message(
                self.plant, self._store, state, why, self._log, self._suppliers
            ):
                return self._intake.read(plan)
        return None

    def _solve_network(self, resource: str, why: str) -> Iterator[Incoming]:
        states = load_network(self.plant, self._store, self.plant.structure.networks[resource])
        plans = solve_to_messages(
            self.plant, self._store, states, resource, why, self._log, self._suppliers
        )
        return map(self._intake.read, plans.messages.values())

    def _type_of(self, event: Incoming) -> str | None:
        return event.event.type if event.event else None


_ANY_DAY = "2027-01-04"


def stamped(bodies: Iterable[bytes], start: str | None = None) -> Iterator[bytes]:
    """An event with no time has that of the one before it, and the first has ``start``."""
    bodies, ahead = tee(bodies)
    time = start or _start(map(codec.fields_if_any, ahead))
    del ahead  # or it would keep every line
    for number, body in enumerate(bodies, 1):
        fields = codec.fields_if_any(body)  # an unreadable body goes on, to be refused
        time = fields.get("time", time)
        lacks_one = fields and not fields.keys() >= {"id", "time"}
        yield codec.encode({"id": f"line {number}", "time": time, **fields}) if lacks_one else body


def _start(events: Iterable[dict[str, Any]]) -> object:
    """The first time that is stated; else the start of the first day of supply."""
    days: list[str] = []
    for fields in events:
        if "time" in fields:
            return fields["time"]
        with suppress(RefusalError):
            event = parse_event({"id": "any", "time": f"{_ANY_DAY}T00:00:00", **fields})
            if isinstance(event, AtpUpdated):
                days += (f"{line.date:%Y-%m-%d}" for line in event.supply)
    return f"{min(days, default=_ANY_DAY)}T00:00:00"
