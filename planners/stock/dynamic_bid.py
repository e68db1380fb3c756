"""Bid prices that change with time, from a value function that is affine in each lot.

Section 4.3.3 of the thesis solves the dual, P1, by column generation. This is its compact form,
in the expected stock x of each lot and the expected units u that an order of each size takes:

    max sum of F * P * u,   with x_t+1 <= x_t - sum of F * u,  u <= x_t,  sum of u <= d

All stock is charged its holding to the window's end, and P gives back what a sale saves. The
price of the stock balance after period t, less that holding, is the bid price of equation 38.
"""

from functools import lru_cache
from typing import NamedTuple

from decision_engine.models.stock.settings import StockSettings
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.bids import all_but_a_sliver, bid_plan, incremental_profits
from planners.stock.binning import binned
from planners.stock.linear import MOST_VARIABLES, Program
from planners.stock.outlook import Outlook, check_size, window_of

_MOST_SIZES = 6


class _Order(NamedTuple):
    rate: float
    size: float
    profits: tuple[float, ...]  # by lot


_Periods = tuple[tuple[_Order, ...], ...]


def solve(problem: Problem[StockSettings]) -> Solution | None:
    outlook = window_of(problem)
    if outlook is None:
        return None
    lots, periods = len(outlook.lots), outlook.periods
    sizes = sum(min(len(each.size.values), _MOST_SIZES) for each in outlook.segments)
    check_size("dynamic_bid", "variables", lots * periods * sizes, MOST_VARIABLES // 2)
    supply = all_but_a_sliver(outlook)
    held = outlook.holding_cost * (outlook.waits <= 0)
    to_the_end = held[:, ::-1].cumsum(axis=1)[:, ::-1]  # by lot and period
    profits = incremental_profits(outlook) + to_the_end[..., None]
    best = _build(_periods(outlook, profits), lots).optimum(supply)
    prices = best.prices[: (periods + 1) * lots].reshape(-1, lots)
    value = best.value + float(prices[0] @ (outlook.quantities - supply))
    value -= float(to_the_end[:, 0] @ outlook.quantities)
    return bid_plan(outlook, prices[1:].T - to_the_end, value)


def _periods(outlook: Outlook, profits: Floats) -> _Periods:
    by_period = profits.transpose(1, 2, 0).tolist()
    laws = [binned(segment.size, _MOST_SIZES) for segment in outlook.segments]
    sizes = [list(zip(law.values.tolist(), law.chances.tolist(), strict=True)) for law in laws]
    return tuple(
        tuple(
            _Order(rate * chance, size, tuple(by_period[period][segment]))
            for segment, rate in enumerate(rates)
            for size, chance in sizes[segment]
            if rate
        )
        for period, rates in enumerate(outlook.rates.tolist())
    )


@lru_cache(maxsize=16)
def _build(periods: _Periods, lot_count: int) -> Program:
    """The first constraints are the lots, then the stock balances by period and lot."""
    import pulp

    problem = pulp.LpProblem("dynamic_bids", pulp.LpMaximize)
    lots = range(lot_count)
    stock = [problem.add_variable(f"x_{lot}", lowBound=0) for lot in lots]
    balances = [pulp.LpAffineExpression(each) <= 0 for each in stock]
    profit, limits = [], []
    for index, orders in enumerate(periods):
        left = [problem.add_variable(f"x{index}_{lot}", lowBound=0) for lot in lots]
        flows = [[(left[lot], 1.0), (stock[lot], -1.0)] for lot in lots]
        for number, order in enumerate(orders):
            takes = [
                problem.add_variable(f"u{index}_{number}_{lot}", 0, order.size) for lot in lots
            ]
            if len(takes) > 1:
                limits.append(pulp.lpSum(takes) <= order.size)
            for lot, take in enumerate(takes):
                limits.append(pulp.LpAffineExpression([(take, 1), (stock[lot], -1)]) <= 0)
                flows[lot].append((take, order.rate))
                profit.append((take, order.rate * order.profits[lot]))
        balances += [pulp.LpAffineExpression(flow) <= 0 for flow in flows]
        stock = left
    problem += pulp.LpAffineExpression(profit)
    for constraint in balances + limits:
        problem += constraint
    return Program(problem, stock)
