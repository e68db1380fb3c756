"""The promises that would have earned most, had all orders been known: a flow of greatest gain.

Stock flows forwards from lot to lot, and leaves for an order on the first day that it may.
Late units flow backwards, along a backlog that all orders with the same late cost and the same
last usable lot share. An order so adds one arc, however many lots could serve it.

Every order may be served in part and in several deliveries. Where ``partial`` or ``split`` is
false, the result is therefore an upper bound; otherwise it is the exact optimum.
"""

from bisect import bisect_right
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Terms
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO
from planners.outcome import Run
from planners.problem import PlanningError
from planners.solvers import highs, is_optimal
from planners.stock.profit import late_cost_of, unit_gain, waiting_cost


class _Backlog(NamedTuple):
    late_cost: Decimal
    last_lot: int


class _Queue(NamedTuple):
    """Orders that the same lots can serve, at the same cost of waiting."""

    first_day: Day
    backlog: _Backlog


class _Program:
    """A linear program in whole steps. It is a network, so its corners are whole numbers."""

    def __init__(self) -> None:
        self._supplies: list[int] = []
        self._gains: list[float] = []
        self._limits: list[float] = []
        self._starts: list[int] = []
        self._rows: list[int] = []
        self._signs: list[float] = []

    def node(self, supply: int = 0) -> int:
        """Arcs may take ``supply`` more from it than they bring."""
        self._supplies.append(supply)
        return len(self._supplies) - 1

    def arc(self, tail: int, head: int | None, gain: Decimal = ZERO, limit: float = np.inf) -> int:
        """One without a head is a sale."""
        self._gains.append(float(gain))
        self._limits.append(limit)
        self._starts.append(len(self._rows))
        self._rows += [tail] if head is None else [tail, head]
        self._signs += [1.0] if head is None else [1.0, -1.0]
        return len(self._gains) - 1

    def best_flows(self) -> list[int]:
        arcs, nodes, costs = len(self._gains), len(self._supplies), -np.array(self._gains)
        if not (costs < 0).any():
            return [0] * arcs
        solver = highs(presolve="off", dual_feasibility_tolerance=1e-10)  # presolve is slower
        solver.addRows(nodes, np.full(nodes, -np.inf), self._supplies, 0, [], [], [])
        matrix = len(self._rows), self._starts, self._rows, self._signs
        solver.addCols(arcs, costs / -costs.min(), np.zeros(arcs), self._limits, *matrix)
        solver.run()
        if not is_optimal(solver):
            raise PlanningError("hindsight found no optimum; look for an absurd quantity or price")
        return [round(flow) for flow in solver.getSolution().col_value]


class _Network:
    def __init__(self, run: Run[StockSettings]) -> None:
        self._run, self._program = run, _Program()
        lots = ledger.free_lots(ledger.merged(run.supply, run.first_day), run.settings.step)
        self._days = [day for day, _ in lots]
        self._stock = [self._program.node(int(size / run.settings.step)) for _, size in lots]
        for earlier, later in zip(self._stock, self._stock[1:], strict=False):
            self._program.arc(earlier, later)
        self._backlogs: dict[_Backlog, list[int]] = defaultdict(list)  # nodes, last lot first
        self._draws: dict[_Backlog, list[int]] = defaultdict(list)  # arcs from stock, likewise
        self._queues: dict[_Queue, int] = {}  # nodes
        self._on_time: dict[_Queue, int] = {}  # arcs
        self._late: dict[_Queue, int] = {}
        self._sales = [self._add_order(order.day, order.terms) for order in run.orders]

    def _add_order(self, day: Day, terms: Terms) -> tuple[_Queue, int]:
        run = self._run
        usable = len(self._days) if terms.latest is None else bisect_right(self._days, terms.latest)
        queue = _Queue(max(day, terms.due), _Backlog(late_cost_of(run.settings, terms), usable - 1))
        if queue not in self._queues:
            self._add_queue(queue)
        gain, steps = unit_gain(run, terms, queue.first_day), terms.quantity / run.settings.step
        return queue, self._program.arc(self._queues[queue], None, gain, int(steps))

    def _add_queue(self, queue: _Queue) -> None:
        program, (first_day, backlog) = self._program, queue
        node = self._queues[queue] = program.node()
        next_lot = bisect_right(self._days, first_day)
        if next_lot:
            self._on_time[queue] = program.arc(self._stock[next_lot - 1], node)
        if next_lot <= backlog.last_lot:
            cost = waiting_cost(self._run, backlog.late_cost, first_day, self._days[next_lot])
            self._late[queue] = program.arc(self._backlog_node(backlog, next_lot), node, -cost)

    def _backlog_node(self, backlog: _Backlog, lot: int) -> int:
        """Where those wait whose first chance is ``lot``. A backlog grows as far back as asked."""
        program, nodes = self._program, self._backlogs[backlog]
        for earlier in range(backlog.last_lot - len(nodes), lot - 1, -1):
            node = program.node()
            self._draws[backlog].append(program.arc(self._stock[earlier], node))
            if nodes:
                cost = waiting_cost(
                    self._run, backlog.late_cost, *self._days[earlier : earlier + 2]
                )
                program.arc(nodes[-1], node, -cost)
            nodes.append(node)
        return nodes[backlog.last_lot - lot]

    def best_lines(self) -> list[Lines]:
        """Each order's deliveries."""
        flows, step = self._program.best_flows(), self._run.settings.step
        deliveries: dict[_Queue, list[Line]] = defaultdict(list)
        for queue, arc in self._on_time.items():
            deliveries[queue].append((queue.first_day, flows[arc] * step))
        drawn = {
            backlog: [
                (self._days[backlog.last_lot - back], flows[arc] * step)
                for back, arc in enumerate(arcs)
            ]
            for backlog, arcs in self._draws.items()
        }
        # Those who came last have the fewest lots to choose from, and get the last ones.
        for queue in sorted(self._late, reverse=True):
            deliveries[queue] += _take(drawn[queue.backlog], flows[self._late[queue]] * step)
        return [_take(deliveries[queue], flows[arc] * step) for queue, arc in self._sales]


def _take(lines: list[Line], quantity: Decimal) -> Lines:
    """Remove the first ``quantity`` units from ``lines``, and return them."""
    taken, lines[:] = ledger.split_at(tuple(lines), quantity)
    return ledger.merged(taken)


def hindsight(run: Run[StockSettings]) -> Run[StockSettings]:
    return run.with_hindsight(_Network(run).best_lines())
