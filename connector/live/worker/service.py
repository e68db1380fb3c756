"""``atp serve``: events first, then plans, midnight's ticks and chores."""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from math import inf

from connector.errors import UsageError
from connector.live.application.submission import submit
from connector.live.bus import Bus, Queues
from connector.live.monitoring.endpoints import Monitor
from connector.live.monitoring.metrics import MEASURE_SECONDS, ConnectorMetrics, measure
from connector.live.recovery.guard import StoreInDoubtError
from connector.live.recovery.poison import PoisonDetector
from connector.live.runner import WAIT_SECONDS, Chore, run_service
from connector.live.store import Store, formats
from connector.live.store.drafts import stored_clashes
from connector.live.worker import retention
from connector.live.worker.batches import Answering
from connector.live.worker.clock import (
    Clock,
    DayWatch,
    EventClock,
    WallClock,
    resources_behind,
    tick,
)
from connector.logs import get_logger
from connector.settings import Settings
from decision_engine.catalogue import CATALOGUE, Plant
from decision_engine.catalogue.versions import unfit_changes
from decision_engine.schema.calendar import Day

_WATCH_SECONDS = 2
_REMINDER_SECONDS = 30
_SLICE_SECONDS = 0.0005  # at least; a slice grows with the batch, so tidying keeps up under load
_EVENTS_A_PLAN = 250  # so that plans keep up under load too
_TICK_REST_SECONDS = 0.025
_BUSY_SECONDS = 0.01  # after a round this long, a little more hardly shows
_LONGEST_DEFERRAL_SECONDS = 0.1
_TICK_SLICES = 2000  # a catalogue of any size has its ticks within minutes


def serve(settings: Settings, shards: Sequence[int] = ()) -> None:
    inputs = Queues(settings.bus).events
    if wrong := [shard for shard in shards if not 0 <= shard < len(inputs)]:
        raise UsageError(f"--shard: must be from 0 to {len(inputs) - 1}, not {wrong[0]}")
    chosen = [inputs[shard] for shard in sorted(set(shards))] or inputs
    monitor = Monitor(settings.monitoring)
    metrics = ConnectorMetrics(monitor.registry)
    metrics.describe(settings, chosen)
    monitor.serve("port")
    poison = PoisonDetector()

    def start(bus: Bus, store: Store) -> Callable[[], None]:
        poison.take_back(store)
        return Connector(settings, bus, store, chosen, metrics, poison).work

    def make_room(bus: Bus, store: Store) -> None:
        bus.trim(0)
        retention.make_room(store, settings.plant.retention)

    metrics.store_in_doubt.set_function(lambda: isinstance(monitor.trouble, StoreInDoubtError))
    run_service("serve", settings, monitor, start, make_room)


class Connector:
    """Lives as long as its connections, so that nothing cached outlasts a failure."""

    def __init__(
        self,
        settings: Settings,
        bus: Bus,
        store: Store,
        inputs: Sequence[str],
        metrics: ConnectorMetrics,
        poison: PoisonDetector,
    ) -> None:
        self._settings = settings
        self._bus = bus
        self._store = store
        self._inputs, self._metrics = inputs, metrics
        self._queues = Queues(settings.bus)
        self._clock = _clock_for(settings, store)
        self._answering = Answering(settings, bus, store, inputs, self._clock, metrics, poison)
        self._days = DayWatch(settings.plant.calendar)
        self._ticks: Iterator[bool] = iter(())
        self._has_sent_ticks, self._other_work_by = False, 0.0
        self._next_ticks = 0.0
        self._waking: dict[str, bytes] = {}
        self._wait = WAIT_SECONDS
        rest = retention.rest_between_rounds(settings.plant.retention)
        self._tidying = Chore(self._tidy, rest)
        self._chores = (
            self._tidying,
            Chore(lambda: measure(settings, self._plant(), bus, store, metrics), MEASURE_SECONDS),
            Chore(self._answering.guard.watch, _WATCH_SECONDS),
            Chore(self._find_alarms, _REMINDER_SECONDS),
            Chore(self._name_clashes, inf),
        )
        bus.listen(inputs, batch=settings.bus.batch)

    def work(self) -> None:
        """Waiting events come first. One kind of other work follows, so an order waits little."""
        if today := self._days.new_day(self._clock.now()):
            self._ticks, self._wait = self._send_ticks(today), 0.0
            self._tidying.end_rest()  # a clock that follows events can outrun the rest
        answering = self._answering
        self._wake()
        wait = 0 if self._waking else self._wait
        if answering.waiting:
            self._bus.keep_alive()
        else:
            answering.take(self._bus.receive(wait))
        events = len(answering.waiting)
        spent = answering.answer_some() if events else wait
        self._wait = self._do_other_work(events, spent)

    def _do_other_work(self, events: int, spent: float) -> float:
        """Returns how long the next round may wait for events."""
        now, was_ticking = time.monotonic(), self._has_sent_ticks
        self._has_sent_ticks = now >= self._next_ticks and next(self._ticks, False)
        is_pressing = now >= self._other_work_by or spent > _BUSY_SECONDS
        is_spent = (was_ticking or self._has_sent_ticks) and not is_pressing
        has_plans = not is_spent and self._answer_plans(1 + events // _EVENTS_A_PLAN)
        if not (is_spent or has_plans) or is_pressing:
            self._other_work_by = now + _LONGEST_DEFERRAL_SECONDS
            for chore in self._chores:
                chore.work(max(spent / 4, _SLICE_SECONDS))
        return (
            0 if has_plans else 2 * _TICK_REST_SECONDS if now < self._next_ticks else WAIT_SECONDS
        )

    def _wake(self) -> None:
        """A tick for a large book waits while that is read, a little in each round."""
        self._waking.update(self._answering.alarms.ticks(self._clock.now()))
        if ready := list(takewhile(self._answering.processor.prepare, self._waking)):
            submit(self._bus, self._queues, [self._waking.pop(name) for name in ready])
        if slow := next(iter(self._waking), None):
            self._waking[slow] = self._waking.pop(slow)  # so that it holds up no other tick

    def _answer_plans(self, most: int) -> bool:
        """Whether more may be waiting."""
        answering = self._answering
        for _ in range(most):
            if answering.waiting or not (plans := self._bus.receive_plan()):
                return False
            answering.take(plans)
            answering.answer_some()
        return True

    def _plant(self) -> Plant:
        self._answering.processor.forget(CATALOGUE)  # another worker may have changed it
        return self._answering.processor.plant

    def _own(self, resources: Sequence[str]) -> list[str]:
        return [name for name in resources if self._queues.events_of(name) in self._inputs]

    def _send_ticks(self, today: Day) -> Iterator[bool]:
        """Ticks go over the bus, so that what they cause is redelivered like any other answer."""
        calendar, sender = self._settings.plant.calendar, uuid.uuid4().hex
        behind = self._own(resources_behind(self._plant(), self._store.resources(), today))
        size = max(len(behind) // _TICK_SLICES, 1)
        for start in range(0, len(behind), size):
            bodies = (tick(calendar, name, today, sender) for name in behind[start : start + size])
            submit(self._bus, self._queues, bodies)
            self._next_ticks = time.monotonic() + _TICK_REST_SECONDS
            yield True

    def _find_alarms(self) -> Iterator[None]:
        """Those from before this start, and those that another worker left."""
        for resource in self._own(list(filter(self._plant().knows, self._store.resources()))):
            if stored := self._store.load(resource):
                position = formats.decode_head(stored.head).position
                self._answering.alarms.remind(resource, position)
                self._metrics.note_doubt(resource, position)
            yield

    def _name_clashes(self) -> Iterator[None]:
        for clash in unfit_changes(self._plant()):
            get_logger().warning("the settings do not fit the store", clash=clash)
        for resource in self._own(list(self._store.resources())):
            for clash in stored_clashes(self._answering.processor.plant, self._store, resource):
                get_logger().warning("the settings do not fit the store", clash=clash)
            yield

    def _tidy(self) -> Iterator[None]:
        limits = self._settings.plant.retention
        self._bus.trim(limits.stream_hours * 3600)
        forget = self._answering.processor.forget
        for resource in self._own(list(self._store.resources())):
            yield from retention.tidy(self._store, limits, resource, forget)


def _clock_for(settings: Settings, store: Store) -> Clock:
    calendar = settings.plant.calendar
    if calendar.clock == "wall":
        return WallClock()
    last_day = max(store.resources().values(), default=0)
    return EventClock(calendar, calendar.midnight(last_day) if last_day else 0.0)
