"""What one job comes to: a resource's plan, those of its whole network, or nothing new."""

import time
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from structlog.typing import FilteringBoundLogger

from connector.live.monitoring.metrics import PlannerMetrics
from connector.live.planner.solves import (
    SolveFailedError,
    load_network,
    solve_to_message,
    solve_to_messages,
)
from connector.live.planner.suppliers import StoredSuppliers
from connector.live.store import Store
from connector.live.store.drafts import load_committed
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import ResourceState
from decision_engine.models.product.structure import Network
from decision_engine.replanning import plan_due, situation_of
from decision_engine.schema.calendar import Day

ON_THE_BUS_SECONDS = 10  # a plan that is not in force by then is taken to be lost
_MORE_SECONDS_A_PLAN = 0.1


class _Solve(NamedTuple):
    today: Day
    situations: dict[str, object]
    planned: frozenset[str]
    on_the_bus: list[tuple[str, int]]  # with the version that each plan replaces
    lost_at: float


class NetworkSolves:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last: dict[str, _Solve] = {}

    def forget(self) -> None:
        self._last.clear()

    def note(
        self, network: Network, states: Mapping[str, ResourceState], planned: Collection[str]
    ) -> None:
        today = max(state.position.today for state in states.values())
        self._last[network.products[0]] = _Solve(
            today,
            {name: _situation(state, today) for name, state in states.items()},
            frozenset(planned),
            [(name, _version(states[name])) for name in planned],
            self._clock() + ON_THE_BUS_SECONDS + _MORE_SECONDS_A_PLAN * len(planned),
        )

    def has_answered(self, network: Network, state: ResourceState) -> bool:
        """Whether the last solve saw this member as it is. It may have found no plan for it."""
        last = self._last.get(network.products[0])
        if last is None or last.situations.get(state.resource) != _situation(state, last.today):
            return False
        return state.resource not in last.planned or self._clock() < last.lost_at

    def is_on_the_bus(self, network: Network, load: Callable[[str], ResourceState]) -> bool:
        """A further solve would give its plans the same versions, and they would be dropped."""
        last = self._last.get(network.products[0])
        if last is None or self._clock() >= last.lost_at:
            return False
        while last.on_the_bus:
            name, replaced = last.on_the_bus[-1]
            if _version(load(name)) <= replaced:
                return True
            last.on_the_bus.pop()
        return False


def _version(state: ResourceState) -> int:
    return state.plan.version if state.plan else 0


def _situation(state: ResourceState, today: Day) -> object:
    """A solve takes all members to its own day, so a tick that came later is no news."""
    position = state.position._replace(today=max(state.position.today, today))
    return situation_of(state._replace(position=position))


class Solved(NamedTuple):
    plans: Mapping[str, bytes] = {}  # by resource
    must_wait: bool = False  # until the network's last plans are in force


class Solver:
    def __init__(self, plant: Plant, metrics: PlannerMetrics, log: FilteringBoundLogger) -> None:
        self._plant, self._metrics, self._log = plant, metrics, log
        self._waits = metrics.plan_waits
        self._last_solved: dict[str, tuple[object, float]] = {}
        self._networks = NetworkSolves()
        self._suppliers = StoredSuppliers()

    def use(self, plant: Plant) -> None:
        """Under another catalogue, no solve is a repeat."""
        if plant is not self._plant:
            self._plant = plant
            self.forget()

    def forget(self) -> None:
        self._last_solved.clear()
        self._networks.forget()

    def solve(self, store: Store, resource: str) -> Solved:
        committed = load_committed(self._plant, store, resource)
        if not committed.version and resource not in self._plant.products:  # it may have no order
            self._waits.begin(committed.state)
            self._log.warning(
                "a job names a resource that is not in this store; do atp serve and atp planner "
                "have the same store.url?",
                resource=resource,
            )
            return Solved()
        if (why := plan_due(self._plant, committed.state)) is None:
            return Solved()
        if network := self._plant.structure.networks.get(resource):
            return self._together(store, network, committed.state, why)
        return self._alone(store, committed.state, why)

    def give_up(self, store: Store, resource: str) -> None:
        """The other members' jobs would stop as many planners again."""
        self._waits.begin(load_committed(self._plant, store, resource).state)
        self._metrics.solves.labels("failed").inc()
        if network := self._plant.structure.networks.get(resource):
            self._networks.note(network, load_network(self._plant, store, network), ())

    def _alone(self, store: Store, state: ResourceState, why: str) -> Solved:
        if self._is_just_solved(state):
            return Solved()
        self._waits.begin(state)
        try:
            with self._metrics.seconds.time():
                suppliers = self._suppliers.needed_by([state], store)
                plan = solve_to_message(self._plant, store, state, why, self._log, suppliers)
        except SolveFailedError:
            self._metrics.solves.labels("failed").inc()
            return Solved()
        self._waits.end(state.resource)
        self._metrics.solves.labels("published" if plan else "no_forecast").inc()
        return Solved({state.resource: plan} if plan else {})

    def _is_just_solved(self, state: ResourceState) -> bool:
        """Two jobs can name one solve, while the first one's plan is still on the bus."""
        now, situation = time.monotonic(), situation_of(state)
        last, when = self._last_solved.get(state.resource, (None, 0.0))
        if last == situation and now - when < ON_THE_BUS_SECONDS:
            return True
        self._last_solved[state.resource] = (situation, now)
        return False

    def _together(self, store: Store, network: Network, state: ResourceState, why: str) -> Solved:
        plant, resource = self._plant, state.resource
        if self._networks.has_answered(network, state):
            return Solved()
        self._waits.begin(state)
        if self._networks.is_on_the_bus(
            network, lambda name: load_committed(plant, store, name).state
        ):
            return Solved(must_wait=True)
        with self._metrics.seconds.time():
            states = load_network(plant, store, network)
            suppliers = self._suppliers.needed_by(states.values(), store)
            plans, failed = solve_to_messages(
                plant, store, states, resource, why, self._log, suppliers
            )
        self._networks.note(network, states, plans)
        for name in states.keys() - failed:
            self._waits.end(name)
        outcome = "failed" if failed else "published" if plans else "no_forecast"
        self._metrics.solves.labels(outcome).inc()
        # Its own plan goes last: if the planner stops on the way, the job is still due.
        return Solved(dict(sorted(plans.items(), key=lambda each: each[0] == resource)))
