"""One cycle's booking season as numbers, and the effect of one account's order on its worth."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple, Self

import numpy as np

from decision_engine.models.accounts.cycles import Cycle, cycles_ahead
from decision_engine.models.accounts.settings import AccountsSettings
from planners.laws import Distribution, Floats, distribution
from planners.problem import Problem

_TIE = 1e-12


class Buyer(NamedTuple):
    name: str
    margin: float
    size: Distribution


class Grid(NamedTuple):
    """Free capacity from none to ``cells`` cells."""

    cell: float
    cells: int


@dataclass(frozen=True)
class Season:
    buyers: tuple[Buyer, ...]  # yet to order
    step: float
    steps: int  # of capacity, at the most
    slack: float  # the most that may stay free with the target met

    @property
    def capacity(self) -> float:
        return self.steps * self.step

    @cached_property
    def scale(self) -> float:
        """More than any policy can earn."""
        return max((abs(each.margin) for each in self.buyers), default=0) * self.capacity or 1.0

    @cached_property
    def key(self) -> str:
        digest = blake2b(repr((self.step, self.steps, self.slack)).encode(), digest_size=8)
        for name, margin, size in self.buyers:
            digest.update(repr((name, margin)).encode())
            digest.update(size.values.tobytes() + size.chances.tobytes())
        return digest.hexdigest()

    def without(self, ordered: list[str]) -> Self:
        return replace(self, buyers=tuple(each for each in self.buyers if each.name not in ordered))

    def grid(self, most_cells: int) -> Grid:
        if self.steps <= most_cells:
            return Grid(self.step, max(self.steps, 1))
        return Grid(self.capacity / most_cells, most_cells)

    def closing(self, grid: Grid, multiplier: float) -> Floats:
        """Worth and the chance of a miss once all have ordered, by free cells (equations 19, 20).

        The paper rewards a hit. Charging a miss decides alike, and keeps likely values small.
        """
        free = np.linspace(0, grid.cells * grid.cell, grid.cells + 1)
        missed = (free > self.slack + 1e-9 * self.step).astype(float)
        return np.stack([-multiplier * missed, missed])[:, :, None]


def cycles_of(problem: Problem[AccountsSettings]) -> list[Cycle]:
    position = problem.state.position
    return cycles_ahead(
        position.uncommitted, position.model_state, problem.today, problem.settings.step
    )


def season_of(problem: Problem[AccountsSettings], cycle: Cycle) -> Season:
    """The season as it opened: all capacity free, and all accounts yet to order."""
    settings = problem.settings
    step = float(settings.step)
    buyers = tuple(
        Buyer(name, float(each.unit_price - settings.unit_cost), distribution(each.size, step))
        for name, each in sorted(problem.classes_on(cycle.start).items())
        if each.size is not None
    )
    steps = int(cycle.capacity / settings.step)
    slack = steps * step - settings.target_utilisation * float(cycle.capacity)
    return Season(buyers, step, steps, slack)


def sizes_on(buyer: Buyer, grid: Grid) -> list[tuple[int, float]]:
    """Each size that can fit, in cells, with its chance."""
    chances = buyer.size.on_grid(grid.cell, grid.cells + 1)[: grid.cells + 1]
    return [(size, chance) for size, chance in enumerate(chances.tolist()) if size and chance]


def before_order(
    after: Floats, sizes: list[tuple[int, float]], cell_margin: float, *, takes_all: bool = False
) -> Floats:
    """Worth and the chance of a miss before one account orders (equations 21 to 24).

    Arrays run over the two figures, free cells, and any number of cases.
    """
    before = after.copy()
    for size, chance in sizes:
        change = after[:, :-size] - after[:, size:]
        change[0] += cell_margin * size
        change *= chance if takes_all else chance * (change[0] >= -_TIE * abs(cell_margin))
        before[:, size:] += change
    return before
