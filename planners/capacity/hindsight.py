"""The whole orders that would have earned most, had all been known, whatever the service."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from decision_engine import ledger
from decision_engine.calendar import Day
from decision_engine.capacity.booking import free_days
from decision_engine.capacity.settings import CapacitySettings
from decision_engine.ledger import Lines
from decision_engine.orders import Promise
from planners.capacity.profit import profit
from planners.problem import PlanningError
from planners.run import Run

_REASON = "The best promise, had all orders been known."
_GAP = 2e-4
_MOST_NODES = 2000  # a limit on time would not give the same result twice


class Window(NamedTuple):
    """The days whose capacity an order can use, and its delivery."""

    first: Day
    last: Day


def hindsight(run: Run[CapacitySettings]) -> Run[CapacitySettings]:
    calendar = run.calendar
    windows = [
        Window(
            calendar.first_day(calendar.period_of(order.day)),
            max(order.day, order.terms.latest or order.terms.due),
        )
        for order in run.orders
    ]
    first_day = calendar.first_day(calendar.period_of(run.first_day))
    return best_run(run, free_days(ledger.surviving(run.supply, first_day)), windows)


def best_run(run: Run[Any], supply: Lines, windows: Sequence[Window]) -> Run[Any]:
    taken = _best_orders(run, supply, windows) if run.orders and supply else set()
    orders = []
    for index, (order, window) in enumerate(zip(run.orders, windows, strict=True)):
        lines = ((window.last, order.terms.quantity),) if index in taken else ()
        orders.append(replace(order, promise=Promise(lines, "hindsight", None, _REASON, {})))
    # The search stops within a small gap, which the run itself may lie in.
    return max(replace(run, orders=orders, notices=()), run, key=profit)


def _best_orders(run: Run[Any], supply: Lines, windows: Sequence[Window]) -> set[int]:
    """A flow from orders to days. Days are the leaves of a binary tree, so a window is few arcs."""
    step, cost, leaves = run.settings.step, run.settings.unit_cost, len(supply)
    days = np.array([day for day, _ in supply])
    spans: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, (first, last) in enumerate(windows):
        spans[int(days.searchsorted(first)), int(days.searchsorted(last, "right"))].append(index)

    # Each row limits what flows into a node, less what flows on. The orders' columns come first.
    entries: list[tuple[int, int, float]] = []
    arcs = [(child // 2, child) for child in range(2, 2 * leaves)]
    for row, (span, members) in enumerate(spans.items(), 2 * leaves):
        entries += [(row, each, float(run.orders[each].terms.quantity / step)) for each in members]
        arcs += [(row, node) for node in _covering(*span, leaves)]
    count = len(run.orders)
    for column, (tail, head) in enumerate(arcs, count):
        entries += [(tail, column, -1.0), (head, column, 1.0)]
    limits = np.zeros(2 * leaves + len(spans))
    limits[leaves : 2 * leaves] = [float(quantity / step) for _, quantity in supply]
    margins = [(each.terms.unit_price - cost) * each.terms.quantity for each in run.orders]
    is_order = np.arange(count + len(arcs)) < count
    rows, columns, values = zip(*entries, strict=True)
    result = milp(
        np.pad(_as_costs(margins), (0, len(arcs))),
        integrality=is_order,
        bounds=Bounds(0, np.where(is_order, 1, np.inf)),
        constraints=LinearConstraint(
            coo_array((values, (rows, columns)), (len(limits), len(is_order))), ub=limits
        ),
        options={"mip_rel_gap": _GAP, "node_limit": _MOST_NODES},
    )
    if result.x is None:
        raise PlanningError("hindsight found no solution; look for an absurd quantity or price")
    return set(np.flatnonzero(result.x[:count] > 0.5).tolist())


def _as_costs(margins: list[Decimal]) -> list[float]:
    scale = max(map(abs, margins)) or 1
    return [-1000 * float(margin / scale) for margin in margins]


def _covering(first: int, end: int, leaves: int) -> list[int]:
    """The fewest nodes whose leaves are just those from ``first`` up to ``end``."""
    nodes, low, high = [], first + leaves, end + leaves
    while low < high:
        nodes += [low] * (low % 2) + [high - 1] * (high % 2)
        low, high = (low + 1) // 2, high // 2
    return nodes
