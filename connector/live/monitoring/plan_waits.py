"""How long resources have waited for a plan that is due."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from connector.live.store import Store
from connector.live.store.drafts import load_committed
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import ResourceState
from decision_engine.replanning import plan_due


class _Wait(NamedTuple):
    since: float
    version: int  # of the plan in force then; 0 for none


class PlanWaits:
    def __init__(self) -> None:
        self._waits: dict[str, _Wait] = {}  # the oldest first

    def begin(self, state: ResourceState) -> None:
        version = state.plan.version if state.plan else 0
        self._waits.setdefault(state.resource, _Wait(time.monotonic(), version))

    def end(self, resource: str) -> None:
        self._waits.pop(resource, None)

    def update(self, plant: Plant, state: ResourceState) -> None:
        """A newer plan ends a wait, unless it was solved under other settings."""
        wait, plan = self._waits.get(state.resource), state.plan
        if not plant.fits(state):
            self.end(state.resource)
        elif plan and not plant.has_fingerprint(state.resource, plan.basis.settings):
            since = wait.since if wait else time.monotonic()
            self._waits[state.resource] = _Wait(since, plan.version)
        elif wait and ((plan and plan.version > wait.version) or not plan_due(plant, state)):
            self.end(state.resource)

    def end_first_plans(self) -> None:
        for resource in [name for name, wait in self._waits.items() if not wait.version]:
            self.end(resource)

    def review(self, plant: Plant, store: Store) -> Iterator[None]:
        """Another worker may have seen to a plan. Only the oldest wait shows, so stop there."""
        while oldest := next(iter(self._waits), None):
            if (committed := load_committed(plant, store, oldest)).version:
                self.update(plant, committed.state)
            if oldest in self._waits:
                return
            yield

    def longest(self) -> float:
        now = time.monotonic()
        return now - min((wait.since for wait in self._waits.copy().values()), default=now)
