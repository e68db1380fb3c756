"""What whole orders on perishable supply earn, and which of them would have earned most.

Choosing whole orders is too slow for a long history. There an order may be taken in part, which
gives an upper bound, and a close one where orders are many.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from decision_engine.ledger import Lines
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO
from planners.outcome import Run
from planners.problem import PlanningError
from planners.solvers import highs

_MOST_WHOLE_ORDERS = 200
_MOST_NODES = 2000  # a limit on time would not give the same result twice


class Window(NamedTuple):
    """The days whose capacity an order can use, and its delivery."""

    first: Day
    last: Day


def profit(run: Run[Any]) -> Decimal:
    """The margins of the orders taken. Service is reported beside it, not priced in."""
    cost = run.settings.unit_cost
    margins = ((order.terms.unit_price - cost) * order.confirmed for order in run.orders)
    return sum(margins, ZERO)


def best_run(run: Run[Any], supply: Lines, windows: Sequence[Window]) -> Run[Any]:
    taken = _best_orders(run, supply, windows) if run.orders and supply else [0] * len(windows)
    step, parts = run.settings.step, zip(windows, taken, strict=True)
    best = run.with_hindsight(
        ((each.last, steps * step),) if steps else () for each, steps in parts
    )
    # A search that hits its limit may stop short of what the run itself earned.
    return max(best, run, key=profit)


def _best_orders(run: Run[Any], supply: Lines, windows: Sequence[Window]) -> list[int]:
    """The steps taken of each order, by a flow from orders to days.

    Days are the leaves of a binary tree, so that a window needs few arcs.
    """
    step, cost, leaves = run.settings.step, run.settings.unit_cost, len(supply)
    days = np.array([day for day, _ in supply])
    spans: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, (first, last) in enumerate(windows):
        spans[int(days.searchsorted(first)), int(days.searchsorted(last, "right"))].append(index)

    # A row limits what flows into a node, less what flows on: by the day's capacity, or to none.
    limits = np.zeros(2 * leaves + len(spans))
    limits[leaves : 2 * leaves] = [float(quantity // step) for _, quantity in supply]
    arcs = [(child // 2, child) for child in range(2, 2 * leaves)]
    count = len(run.orders)
    rows = np.zeros(count, dtype=int)
    for row, (span, members) in enumerate(spans.items(), 2 * leaves):
        rows[members] = row
        arcs += [(row, node) for node in _covering(*span, leaves)]
    sizes = [float(each.terms.quantity / step) for each in run.orders]
    margins = np.array([float(each.terms.unit_price - cost) for each in run.orders]) * sizes

    solver = highs(mip_rel_gap=0.0, mip_max_nodes=_MOST_NODES)
    solver.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, [], [], [])
    costs, orders = -1000 * margins / (np.abs(margins).max() or 1), np.arange(count)
    solver.addCols(count, costs, np.zeros(count), np.ones(count), count, orders, rows, sizes)
    if count <= _MOST_WHOLE_ORDERS:
        solver.changeColsIntegrality(count, orders, np.ones(count, dtype=np.uint8))
    zeros, ends = np.zeros(len(arcs)), np.ravel(arcs).astype(int)
    matrix = len(ends), np.arange(0, len(ends), 2), ends, [-1.0, 1.0] * len(arcs)
    solver.addCols(len(arcs), zeros, zeros, zeros + np.inf, *matrix)
    solver.run()
    solution = solver.getSolution()
    if not solution.value_valid:
        raise PlanningError("hindsight found no solution; look for an absurd quantity or price")
    return [round(share * size) for share, size in zip(solution.col_value, sizes, strict=False)]


def _covering(first: int, end: int, leaves: int) -> list[int]:
    """The fewest nodes whose leaves are just those from ``first`` up to ``end``."""
    nodes, low, high = [], first + leaves, end + leaves
    while low < high:
        nodes += [low] * (low % 2) + [high - 1] * (high % 2)
        low, high = (low + 1) // 2, high // 2
    return nodes
