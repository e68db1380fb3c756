"""``atp planner``: takes jobs from the bus, solves, and publishes plans."""

import os
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

from connector.live.bus import Bus, Delivery, Outgoing, Queues
from connector.live.bus.jobs import ROUTINE, job_for, read_job
from connector.live.earnings import books
from connector.live.monitoring.endpoints import Monitor
from connector.live.monitoring.metrics import MEASURE_SECONDS, PlannerMetrics
from connector.live.planner.bookkeeping import bookkeeping
from connector.live.planner.jobs import Solver
from connector.live.recovery.poison import MOST_TRIES, PoisonDetector
from connector.live.runner import WAIT_SECONDS, Chore, run_service
from connector.live.store import Store
from connector.live.store.catalogue import StoredCatalogue
from connector.live.store.drafts import load_committed
from connector.logs import get_logger
from connector.settings import Settings
from decision_engine.replanning import plan_due

_T = TypeVar("_T")

_NICENESS = 10
_KEEP_ALIVE_SECONDS = 0.5
_ROUTINE_REST_SECONDS = 0.2
_REVIEW_SLICE_SECONDS = 0.01
_SPREAD_SECONDS = 600  # a longer list than fits into this gets shorter rests


def run_planner(settings: Settings) -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)  # on a shared machine, orders come first
    monitor = Monitor(settings.monitoring)
    with ThreadPoolExecutor(1, "solver") as thread, bookkeeping(settings):
        planner = _Planner(settings, monitor, thread)
        monitor.serve("planner_port")
        run_service("planner", settings, monitor, planner.start)


class _Planner:
    def __init__(self, settings: Settings, monitor: Monitor, thread: ThreadPoolExecutor) -> None:
        self._settings = settings
        self._monitor = monitor
        self._thread = thread
        self._queues = Queues(settings.bus)
        self._log = get_logger()
        self._has_surveyed = False
        self._catalogue = StoredCatalogue(settings.plant)
        self._poison = PoisonDetector()
        # Memory is enough: the survey at a start, or the next day's tick, finds these again.
        self._routine: dict[str, None] = {}
        self._next_routine = 0.0
        self._metrics = PlannerMetrics(monitor.registry)
        self._metrics.describe(settings)
        self._waits = self._metrics.plan_waits
        self._solver = Solver(settings.plant, self._metrics, self._log)

    def start(self, bus: Bus, store: Store) -> Callable[[], None]:
        self._poison.take_back(store)
        books.note_counting(store)
        self._solver.forget()  # the last plan may not have reached the bus
        if not self._has_surveyed:
            # Connectors ask for plans; only this process knows that its own settings are new.
            due = self._off_thread(bus, lambda: self._due_resources(store))
            self._routine = {name: None for name, why in due if why in ROUTINE}
            bus.publish([job_for(self._queues, *each) for each in due if each[1] not in ROUTINE])
            self._has_surveyed = True
        bus.listen([self._queues.jobs], batch=1)
        review = Chore(lambda: self._waits.review(self._catalogue.plant, store), MEASURE_SECONDS)
        return lambda: self._work(bus, store, review)

    def _due_resources(self, store: Store) -> list[tuple[str, str]]:
        plant = self._catalogue.follow(store)
        names = list(filter(plant.knows, store.resources()))
        random.shuffle(names)  # so that planners which start together share the work
        states = (load_committed(plant, store, name).state for name in names)
        return [(state.resource, why) for state in states if (why := plan_due(plant, state))]

    def _work(self, bus: Bus, store: Store, review: Chore) -> None:
        review.work(_REVIEW_SLICE_SECONDS)
        rest = self._next_routine - time.monotonic() if self._routine else WAIT_SECONDS
        jobs = bus.receive(max(rest, 0))
        if jobs or self._routine:
            self._solver.use(self._catalogue.follow(store))
        for job in jobs:
            resource, is_routine = read_job(job.body)
            if resource is None or not self._catalogue.plant.knows(resource):
                self._log.warning("skipped a job for an unknown resource", resource=resource)
            elif is_routine:
                self._routine[resource] = None
            else:
                self._plan_unless_deadly(bus, store, job, resource)
        if jobs:
            bus.finish(jobs)
        if self._routine and time.monotonic() >= self._next_routine:
            self._plan_routine(bus, store)

    def _plan_unless_deadly(self, bus: Bus, store: Store, job: Delivery, resource: str) -> None:
        with self._poison.counted(store, [job]) as deaths:
            if deaths < MOST_TRIES:
                self._plan(bus, store, resource)
                return
        self._off_thread(bus, partial(self._solver.give_up, store, resource))
        self._log.error(
            "solve failed", resource=resource, reason=f"{deaths} planners stopped on it"
        )

    def _plan_routine(self, bus: Bus, store: Store) -> None:
        """One at a time and never onto a backlog, so that an urgent plan finds its way clear."""
        resource = next(iter(self._routine))
        rest = min(_ROUTINE_REST_SECONDS, _SPREAD_SECONDS / len(self._routine))
        if bus.backlog(self._queues.plans_of(resource)):
            self._routine[resource] = self._routine.pop(resource)  # other shards may be clear
        else:
            self._plan(bus, store, resource)
        self._next_routine = time.monotonic() + rest

    def _plan(self, bus: Bus, store: Store, resource: str) -> None:
        solved = self._off_thread(bus, partial(self._solver.solve, store, resource))
        queue_of, plans = self._queues.plans_of, solved.plans.items()
        if plans:
            bus.publish([Outgoing(queue_of(name), "plan.published", plan) for name, plan in plans])
        for name in (resource, *solved.plans):
            self._routine.pop(name, None)
        if solved.must_wait:
            self._routine[resource] = None

    def _off_thread(self, bus: Bus, task: Callable[[], _T]) -> _T:
        """A long solve must not cost the connection its heartbeat, nor the job its claim."""
        future = self._thread.submit(task)
        try:
            while not wait([future], _KEEP_ALIVE_SECONDS).done:
                bus.keep_alive()
                self._monitor.progress()
        finally:
            wait([future])  # it uses the store, which a failure of the bus is about to close
        return future.result()
