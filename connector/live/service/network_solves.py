"""What a planner remembers of each network's last solve, so that its members' jobs share it."""

import time
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from decision_engine.ledger.state import ResourceState
from decision_engine.models.product.structure import Network
from decision_engine.schedule import situation_of
from decision_engine.vocabulary.calendar import Day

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
        if last is None or last.situations[state.resource] != _situation(state, last.today):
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
