"""For more accounts than sets can be counted: worth by the demand still expected.

The programme runs along a few fixed sequences of the accounts, whose every tail holds cheap and
dear ones in the mix of the whole.
"""

import numpy as np

from decision_engine.models.accounts.thresholds import DemandTable
from decision_engine.schema.plans import pack
from planners.accounts.season import Buyer, Season, before_order, sizes_on
from planners.laws import Floats

_SEQUENCES = 6
_MOST_CELLS = 1200
_MOST_ROWS = 100
_GOLDEN = (5**0.5 - 1) / 2


def demand_table(season: Season, multiplier: float, most_numbers: int) -> DemandTable:
    grid = season.grid(_MOST_CELLS)
    demand = sum(each.size.mean for each in season.buyers) or season.step
    rows = min(2 * len(season.buyers) + 2, _MOST_ROWS)
    row_demands = demand * np.linspace(0, 1, rows) ** 2
    sizes = {each.name: sizes_on(each, grid) for each in season.buyers}
    worth = np.zeros((rows, grid.cells + 1))
    for sequence in _sequences(season):
        figures = [season.closing(grid, multiplier)[:1]]
        for each in sequence:
            figures.append(before_order(figures[-1], sizes[each.name], each.margin * grid.cell))
        demands = np.cumsum([0, *(each.size.mean for each in sequence)])
        places = np.interp(row_demands, demands, np.arange(len(demands)))
        worth += _rows_at(np.concatenate(figures)[:, :, 0], places) / _SEQUENCES
    cells = max(min(grid.cells, most_numbers // rows - 1), 1)
    thinned = _rows_at(worth.T, np.linspace(0, grid.cells, cells + 1)).T
    return DemandTable(demand=demand, cell=grid.cell * grid.cells / cells, worth=pack(thinned))


def _sequences(season: Season) -> list[list[Buyer]]:
    by_margin = sorted(season.buyers, key=lambda each: each.margin)
    spread = np.arange(len(by_margin)) * _GOLDEN
    orders = (np.argsort((spread + turn / _SEQUENCES) % 1) for turn in range(_SEQUENCES))
    return [[by_margin[index] for index in order] for order in orders]


def _rows_at(table: Floats, places: Floats) -> Floats:
    below = places.astype(int)
    share = (places - below)[:, None]
    rows: Floats = table[below] * (1 - share) + table[np.minimum(below + 1, len(table) - 1)] * share
    return rows
