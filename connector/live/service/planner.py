"""``atp planner``: takes jobs from the bus, solves, and publishes plans."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

from connector.live.bus import Bus, Outgoing, Queues
from connector.live.service.clock import configured
from connector.live.service.draft import load_committed
from connector.live.service.jobs import job_for, resource_of
from connector.live.service.metrics import PlannerMetrics
from connector.live.service.monitoring import Monitor
from connector.live.service.planning import SolveFailedError, solve_to_message
from connector.live.service.runner import WAIT_SECONDS, run_service
from connector.live.store import Store
from connector.logs import get_logger
from connector.settings import Settings
from decision_engine.ledger.state import ResourceState
from decision_engine.schedule import plan_due, situation_of

_T = TypeVar("_T")

_NICENESS = 10
_KEEP_ALIVE_SECONDS = 0.5
_ON_THE_BUS_SECONDS = 10


def run_planner(settings: Settings) -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)  # on a shared machine, orders come first
    monitor = Monitor(settings.monitoring)
    with ThreadPoolExecutor(1, "solver") as solver:
        planner = _Planner(settings, monitor, solver)
        monitor.serve("planner_port")
        run_service("planner", settings, monitor, planner.start)


class _Planner:
    def __init__(self, settings: Settings, monitor: Monitor, solver: ThreadPoolExecutor) -> None:
        self._settings = settings
        self._monitor = monitor
        self._solver = solver
        self._queues = Queues(settings.bus)
        self._log = get_logger()
        self._has_surveyed = False
        self._last_solved: dict[str, tuple[object, float]] = {}
        self._metrics = PlannerMetrics(monitor.registry)

    def start(self, bus: Bus, store: Store) -> Callable[[], None]:
        self._last_solved.clear()  # the last plan may not have reached the bus
        if not self._has_surveyed:
            # Connectors ask for plans; only this process knows that its own settings are new.
            due = self._off_thread(bus, lambda: self._due_resources(store))
            bus.publish([job_for(self._queues, resource) for resource in due])
            self._has_surveyed = True
        bus.listen([self._queues.jobs], batch=1)
        return lambda: self._work(bus, store)

    def _due_resources(self, store: Store) -> list[str]:
        settings = self._settings
        names = configured(settings, store.resources())
        return [n for n in names if plan_due(settings, load_committed(settings, store, n).state)]

    def _work(self, bus: Bus, store: Store) -> None:
        jobs = bus.receive(WAIT_SECONDS)
        for job in jobs:
            resource = resource_of(job.body)
            if resource is None or not configured(self._settings, [resource]):
                self._log.warning("skipped a job for an unknown resource", resource=resource)
            elif plan := self._off_thread(bus, partial(self._solve, store, resource)):
                bus.publish([Outgoing(self._queues.events_of(resource), "plan.published", plan)])
        if jobs:
            bus.finish(jobs)

    def _off_thread(self, bus: Bus, task: Callable[[], _T]) -> _T:
        """A long solve must not cost the connection its heartbeat, nor the job its claim."""
        future = self._solver.submit(task)
        try:
            while not wait([future], _KEEP_ALIVE_SECONDS).done:
                bus.keep_alive()
                self._monitor.progress()
        finally:
            wait([future])  # it uses the store, which a failure of the bus is about to close
        return future.result()

    def _is_just_solved(self, resource: str, state: ResourceState) -> bool:
        """Two jobs can name one solve, while the first one's plan is still on the bus."""
        now, situation = time.monotonic(), situation_of(state)
        last, when = self._last_solved.get(resource, (None, 0.0))
        if last == situation and now - when < _ON_THE_BUS_SECONDS:
            return True
        self._last_solved[resource] = (situation, now)
        return False

    def _solve(self, store: Store, resource: str) -> bytes | None:
        committed = load_committed(self._settings, store, resource)
        if not committed.version:
            self._log.warning(
                "a job names a resource that is not in this store; do atp serve and atp planner "
                "have the same store.url?",
                resource=resource,
            )
            return None
        why = plan_due(self._settings, committed.state)
        if why is None or self._is_just_solved(resource, committed.state):
            return None
        try:
            with self._metrics.seconds.time():
                plan = solve_to_message(self._settings, store, committed.state, why, self._log)
        except SolveFailedError:
            self._metrics.solves.labels("failed").inc()
            return None
        self._metrics.solves.labels("published" if plan else "no_forecast").inc()
        return plan
