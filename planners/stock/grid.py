"""The line of units that ``dp`` works on, cut into cells, and its periods cut into steps."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from planners.laws import Floats
from planners.stock.outlook import Outlook

_FEWEST_CELLS = 32
_AMPLE_CELLS = 128  # for a busy item, if a large order also spans a few of them
_CELLS_AN_ORDER = 3
_BUSY_ORDERS = 100
_MOST_STEPS = 6000
_AMPLE_STEPS = 500
_HIGHEST_CHANCE = 0.5  # of an order in one step
_VARIANCE_LOST = 0.1  # by long steps, where cells have made the answer approximate anyway
_SATURATION = 3  # a class that wants the whole line this often a period is as good as endless
_NEGLIGIBLE = 1e-9


class Fineness(NamedTuple):
    cells: int
    chance: float  # of an order in one step, where there is time for so many steps


EXACT, ROUGH = Fineness(400, 0.05), Fineness(128, 0.3)


@dataclass(frozen=True)
class Grid:
    cell: float  # units in a cell
    cells: int
    useful_cells: int  # demand cannot reach past these
    survival: list[Floats]  # by segment: the chance that an order reaches each further cell
    rates: Floats  # by period and segment: orders that take at least one cell
    steps: list[int]  # by period; at most one order arrives in a step

    @property
    def edges(self) -> Floats:
        return np.arange(self.cells + 1, dtype=np.float64) * self.cell


def grid_of(outlook: Outlook, fineness: Fineness, most_cells: int) -> Grid:
    """One cell a unit where that is cheap, and else as fine as the work allows."""
    most_cells = min(most_cells, fineness.cells)
    supply = max(sum(lot.quantity for lot in outlook.lots), outlook.step)
    units = round(supply / outlook.step)
    reach = _reach(outlook) if units > most_cells else supply
    length = min(supply, 2 * reach)
    cells = min(ceil(round(length / outlook.step, 6)), most_cells)
    if units > most_cells and outlook.rates.sum() > _BUSY_ORDERS:
        cells = min(cells, max(ceil(_CELLS_AN_ORDER * length / _usual_size(outlook)), _AMPLE_CELLS))
    while True:
        cell = max(length / cells, outlook.step)
        survival, rates = _orders_in_cells(outlook, cell, cells)
        if outlook.one_per_period or rates.sum() <= _MOST_STEPS or cells <= _FEWEST_CELLS:
            break
        cells = max(int(cells * 0.9 * _MOST_STEPS / rates.sum()), _FEWEST_CELLS)
    useful = cells if length == supply else ceil(cells / 2)
    steps = _steps(outlook, cell, survival, rates, fineness.chance)
    return Grid(cell, cells, useful, survival, rates, steps)


def _variance(outlook: Outlook) -> float:
    """Of the demand of all periods."""
    return sum(float(each.rates.sum()) * each.size.second_moment for each in outlook.segments)


def _usual_size(outlook: Outlook) -> float:
    """The mean size of the order that a unit belongs to."""
    return max(_variance(outlook) / max(outlook.demand, _NEGLIGIBLE), outlook.step)


def _reach(outlook: Outlook) -> float:
    """More than the orders of all periods will plausibly add up to."""
    large = max(each.size.second_moment / max(each.size.mean, 1e-9) for each in outlook.segments)
    return outlook.demand + 6 * float(np.sqrt(_variance(outlook))) + 4 * large + outlook.step


def _orders_in_cells(outlook: Outlook, cell: float, cells: int) -> tuple[list[Floats], Floats]:
    """An order smaller than a cell becomes a rarer order of one cell, with the same mean."""
    rates = outlook.rates
    if outlook.one_per_period:
        rates = rates / np.maximum(rates.sum(axis=1, keepdims=True), 1)
    survival = []
    for index, segment in enumerate(outlook.segments):
        beyond = segment.size.on_grid(cell, cells)[:0:-1].cumsum()[::-1]
        nonzero = beyond[0] if len(beyond) else 0.0
        beyond = beyond[beyond > _NEGLIGIBLE * nonzero] / nonzero if nonzero else np.ones(1)
        survival.append(beyond)
        rates[:, index] = np.minimum(
            rates[:, index] * nonzero, _SATURATION * (cells / beyond.sum() + 4)
        )
    return survival, rates


def _steps(
    outlook: Outlook, cell: float, survival: list[Floats], rates: Floats, chance: float
) -> list[int]:
    """Short steps approach Poisson arrivals. Long ones cancel the variance that cells add."""
    if outlook.one_per_period:
        return [1] * outlook.periods
    orders = rates.sum(axis=1)
    mean = rates @ [cell * each.sum() for each in survival]
    variance = rates @ [cell**2 * np.arange(1.0, 2 * len(each), 2) @ each for each in survival]
    excess = variance - outlook.rates @ [each.size.second_moment for each in outlook.segments]
    if cell > outlook.step:
        excess += _VARIANCE_LOST * variance
    matching = mean**2 / np.maximum(excess, 1e-9 * mean**2 + 1e-300)
    chance = min(max(orders.sum() / _AMPLE_STEPS, chance), _HIGHEST_CHANCE)
    steps: list[int] = np.ceil(matching.clip(orders, orders / chance)).astype(int).tolist()
    return steps
