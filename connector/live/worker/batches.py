"""Commit, publish, acknowledge: in that order, in batches, and never for long at a time."""

import time
import uuid
from collections.abc import Iterator, Sequence

from connector.live.batch import Batch, Incoming
from connector.live.bus import Bus, Delivery, Outgoing, Queues
from connector.live.bus.jobs import job_for
from connector.live.monitoring.metrics import ConnectorMetrics
from connector.live.recovery.guard import StoreGuard
from connector.live.recovery.poison import MOST_TRIES, Isolation, PoisonDetector
from connector.live.recovery.watchdog import Watchdog
from connector.live.store import Store
from connector.live.worker.clock import Alarms, Clock
from connector.live.worker.intake import Intake
from connector.live.worker.log import log_batch
from connector.live.worker.processor import Processor
from connector.logs import get_logger
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine.replanning import PlanRequests
from decision_engine.step import handle

_BUDGET_SECONDS = 0.5  # well inside a lease and a heartbeat


class Answering:
    def __init__(
        self,
        settings: Settings,
        bus: Bus,
        store: Store,
        inputs: Sequence[str],
        clock: Clock,
        metrics: ConnectorMetrics,
        poison: PoisonDetector,
    ) -> None:
        self._settings, self._bus, self._store = settings, bus, store
        self._metrics, self._poison = metrics, poison
        self._queues = queues = Queues(settings.bus)
        self._log = get_logger()
        self.guard = StoreGuard(settings, bus, store, inputs)
        self.processor = Processor(
            settings.plant, store, self.guard, is_alone=settings.bus.shards == 1
        )
        self.alarms = Alarms(settings.plant.calendar, uuid.uuid4().hex)
        self._intake = Intake(settings.plant, clock)
        self._requests = PlanRequests()
        self._isolation = Isolation(store, [*inputs, *(queues.plans[each] for each in inputs)])
        self._watchdog = Watchdog(handle, Intake.read)
        self.waiting: Sequence[Delivery] = ()
        self._read: list[Incoming] = []  # the first of them; reading twice would move the clock

    def take(self, deliveries: Sequence[Delivery]) -> None:
        """Only once none is waiting."""
        self.guard.admit(deliveries)
        self.waiting = deliveries

    def answer_some(self) -> float:
        """As many of the waiting as fit into the time budget. Returns the seconds spent."""
        started = time.perf_counter()
        chosen = self._read and self.waiting[: len(self._read)]
        chosen = chosen or self._isolation.choose(self.waiting)
        with self._poison.counted(self._store, chosen) as deaths, self._watchdog.watching():
            if deaths >= MOST_TRIES:
                self._read = [self._set_aside(chosen[0], deaths)]
            self._read = self._read or self._read_some(chosen, started + _BUDGET_SECONDS)
            batch = self.processor.process(self._read, time.perf_counter() + _BUDGET_SECONDS)
            done = chosen[: len(batch.handled)]
            messages = [*self.guard.watermarks(done, batch), *self._answers(done, batch)]
            messages += self._jobs(batch)
        self._bus.finish(done, messages)
        self.waiting, self._read = self.waiting[len(done) :], self._read[len(done) :]
        seconds = time.perf_counter() - started
        log_batch(self._log, batch.handled, seconds)
        self._metrics.count(batch, seconds)
        self._metrics.count_taken(done)
        return seconds

    def _read_some(self, deliveries: Sequence[Delivery], until: float) -> list[Incoming]:
        read = []
        for delivery in deliveries:
            read.append(self._intake.read(delivery.body, delivery.fault))
            if time.perf_counter() > until:
                break
        return read

    def _set_aside(self, delivery: Delivery, deaths: int) -> Incoming:
        self._metrics.set_aside.inc()
        fault = (
            f"internal error: {deaths} workers stopped or hung on this message, so it is set "
            "aside; please report it"
        )
        incoming = self._intake.read(delivery.body, fault)
        # Reading it for its id may be what kills, so that gets one try only.
        is_readable = deaths == MOST_TRIES
        return incoming._replace(fields=codec.fields_if_any(delivery.body) if is_readable else {})

    def _answers(self, deliveries: Sequence[Delivery], batch: Batch) -> Iterator[Outgoing]:
        queues = self._queues
        for delivery, handled in zip(deliveries, batch.handled, strict=True):
            for kind, body in handled.bodies:
                queue = queues.refused if kind == REFUSED else queues.answers
                yield Outgoing(queue, kind, body, delivery.reply_to, delivery.correlation_id)

    def _jobs(self, batch: Batch) -> Iterator[Outgoing]:
        self._intake.plant = plant = self.processor.plant
        for state in batch.states:
            self.alarms.note(state.resource, state.position)
            self._metrics.note_doubt(state.resource, state.position)
            self._metrics.plan_waits.update(plant, state)
            if why := self._requests.due(plant, state):
                yield job_for(self._queues, state.resource, why)
                self._metrics.plan_waits.begin(state)
