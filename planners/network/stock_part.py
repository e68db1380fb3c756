"""A stocked part: the stock ``dp`` on its own orders and the products', and that run forward."""

from dataclasses import replace

import numpy as np

from decision_engine.models.stock.settings import StockSettings
from planners.laws import Floats
from planners.network.demand import Source, sold_directly, stock_source
from planners.network.prospects import Prospect
from planners.network.recipes import Recipe
from planners.network.record import User, learned_sizes, with_products
from planners.problem import Problem, Solution
from planners.stock import dp
from planners.stock.futures import Future, futures_of
from planners.stock.grid import Fineness
from planners.stock.line import recurse
from planners.stock.lookback import stored_orders
from planners.stock.outlook import Outlook, Segment, outlook_for
from planners.stock.replenishment import belief_of
from planners.stock.shortage_evidence import Seen

_QUICK = Fineness(96, 0.5)
_TIE = 1e-9


class StockPart:
    def __init__(self, problem: Problem[StockSettings], recipes: list[Recipe]) -> None:
        self.problem = problem
        self.source: Source = stock_source(sold_directly(problem), recipes)
        self._own, self._demand = self.source.segments, self.source.check
        self._supply = outlook_for(problem, dp.periods_ahead(problem), [])
        self._belief = belief_of(problem, is_learning=False)
        self._record, self._sizes, self._is_learned = problem, np.zeros(0), False

    @property
    def supply(self) -> float:
        """What limits the sales of one window."""
        if self._belief.chance == 1:
            return np.inf
        return self._supply.supply_within(self.problem.planning.window)

    def learn(self, users: list[User]) -> None:
        """What its supply does, now that it is known who draws on it."""
        sources = [each.source for each in users]
        self._record, self._sizes = with_products(self.problem, users), learned_sizes(users)
        self._is_learned = all(each.learned_from is not None for each in sources)
        self._belief = belief_of(self._record, is_learning=self._is_learned)
        if all(each.is_one_per_period for each in sources):
            self._supply = replace(self._supply, one_per_period=True)

    def weigh(self, tiers: list[Segment]) -> Floats | float:
        """How far to trust the learned forecasts: a factor on them, by period."""
        if not self._sizes.size:
            return 1.0
        outlook = self._outlook(tiers)
        if not outlook.demand:
            return 1.0
        seen = Seen(self._sizes, stored_orders(sold_directly(self.problem)))
        evidence = dp.cautious_demand(self._record, outlook, seen, self._belief)
        self._demand = self._demand._replace(summary=evidence.summary | self._demand.summary)
        beyond = 2 * self.problem.planning.window - outlook.periods
        factors: Floats = np.pad(evidence.factors, (0, beyond), "edge")
        if self.source.learned_from is not None:
            self._own = [replace(each, rates=each.rates * factors) for each in self._own]
        return factors

    def prospect(self, tiers: list[Segment], *, is_priced: bool) -> Prospect:
        futures = futures_of(self.problem, self._outlook(tiers), self._belief, _QUICK)
        window = range(self.problem.planning.window)
        prospects = []
        for future in futures:
            bids = np.vstack([recurse(future.line, window, future.at_end).bids, future.later_bids])
            prospects.append(_run_forward(future, bids * is_priced))
        return Prospect(*map(np.hstack, zip(*prospects, strict=True)))

    def solve(self, tiers: list[Segment]) -> Solution | None:
        if not tiers and not self._own:
            return None
        outlook = self._outlook(tiers)
        return dp.plan_for(
            self.problem, outlook, self._belief, self._demand, is_learned=self._is_learned
        )

    def _outlook(self, tiers: list[Segment]) -> Outlook:
        periods = self._supply.periods
        segments = [
            replace(
                each,
                rates=each.rates[:periods],
                shift=None if each.shift is None else each.shift[:periods],
            )
            for each in (*self._own, *tiers)
        ]
        outlook = replace(self._supply, segments=segments)
        is_single = outlook.one_per_period and outlook.rates.sum(axis=1).max() < 1 + 1e-6
        return replace(outlook, one_per_period=bool(is_single))


def _run_forward(future: Future, bids: Floats) -> Prospect:
    """The chances of each number of cells gone, in the middle of each period."""
    line, grid = future.line, future.line.grid
    cells, reach = grid.cells, max(map(len, grid.survival))
    survival = np.array([np.pad(each, (0, reach - len(each)))[::-1] for each in grid.survival])
    padded = np.zeros(reach + cells)
    now = padded[reach - 1 :]
    now[cells if future.is_imagined else 0] = 1
    # Row c holds the chances of the states from which an order can reach cell c.
    behind = np.lib.stride_tricks.sliding_window_view(padded, reach)[:cells]
    chances = np.empty((len(bids), cells + 1))
    for period, steps in enumerate(grid.steps):
        chances[period] = now
        if not steps:
            continue
        gains = line.gains(period)
        shown = gains.shape[1]
        least = (bids[period, :shown] + line.otherwise[period, :, None]) * grid.cell
        taken = (gains >= least - _TIE).T @ (survival * (grid.rates[period, :, None] / steps))
        for step in range(steps):
            if step == steps // 2:
                chances[period] = now
            flow = np.einsum("ij,ij->i", behind[:shown], taken)
            now[:shown] -= flow
            now[1 : shown + 1] += flow
        if now.min() < 0:  # an order was let past a cell that does not pay
            now[:] = np.maximum(now, 0) / np.maximum(now, 0).sum()
    in_line, replenished = line.waits()
    prices = np.pad(bids, ((0, 0), (0, 1))) * (in_line <= replenished)
    return Prospect(chances * future.chance, prices, np.minimum(in_line, replenished))
