"""The policies that rest on Meyr's allocation program (equations 2 to 6 of the thesis).

``dlp`` publishes its solution, ``dlp_bid`` the prices of its supply constraints, and ``rlp_bid``
their mean over sampled demands (equation 24). Allocations are not forced to be whole period by
period, which would round a slow seller's demand down to nothing.
"""

from functools import lru_cache
from zlib import crc32

import numpy as np

from decision_engine.models.stock.allocations import Allocations
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.plans import pack
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.bids import all_but_a_sliver, bid_plan, sunk_holding
from planners.stock.linear import MOST_VARIABLES, Program
from planners.stock.outlook import Outlook, check_size, window_of

_SAMPLES = 30
_MANY_ORDERS = 100  # in one period; their sum is as good as normal


def solve_dlp(problem: Problem[StockSettings]) -> Solution | None:
    outlook = window_of(problem)
    if outlook is None:
        return None
    limits = np.append(outlook.quantities, outlook.volumes)
    best = _program_of(problem, outlook).optimum(limits)
    by_class = best.levels.reshape(len(outlook.lots), outlook.periods, -1).sum(axis=1).T
    # Rounding the running total keeps each lot's sum.
    through = np.round(by_class.cumsum(axis=0) / outlook.step) * outlook.step
    allocated = pack(np.diff(through, axis=0, prepend=0))
    summary = {"upper_bound": round(best.value, 2) + 0.0, "supply": float(outlook.quantities.sum())}
    plan = Allocations(**outlook.class_fields(), periods=outlook.periods, allocated=allocated)
    return Solution(summary, plan)


def solve_dlp_bid(problem: Problem[StockSettings]) -> Solution | None:
    outlook = window_of(problem)
    return _static_bids(problem, outlook, outlook.volumes[None]) if outlook else None


def solve_rlp_bid(problem: Problem[StockSettings]) -> Solution | None:
    outlook = window_of(problem)
    return _static_bids(problem, outlook, _sampled_demands(outlook)) if outlook else None


def _static_bids(problem: Problem[StockSettings], outlook: Outlook, demands: Floats) -> Solution:
    supply = all_but_a_sliver(outlook)
    limits = (np.append(supply, demand) for demand in demands)
    optima = list(_program_of(problem, outlook).optima(limits))
    prices = np.mean([each.prices[: len(supply)] for each in optima], axis=0)
    value = np.mean([each.value for each in optima]) + prices @ (outlook.quantities - supply)
    # Equation 23 charges the order for the holding so far; the plan adds it to the bid instead.
    return bid_plan(outlook, prices[:, None] + sunk_holding(outlook), float(value))


def _sampled_demands(outlook: Outlook) -> Floats:
    """By sample, period and segment."""
    rates = outlook.rates
    # The same forecast gets the same samples, but one unlucky draw is not shared by all resources.
    forecast = [(each.margin, each.late_cost, each.size.second_moment) for each in outlook.segments]
    random = np.random.default_rng(crc32(np.append(rates, forecast).round(6).tobytes()))
    if outlook.one_per_period:
        draws, through = random.random((_SAMPLES, outlook.periods, 1)), rates.cumsum(axis=1)
        counts = ((through - rates <= draws) & (draws < through)).astype(np.int64)
    else:
        counts = random.poisson(rates, (_SAMPLES, *rates.shape))
    demands = np.empty(counts.shape)
    for index, segment in enumerate(outlook.segments):
        size, count = segment.size, counts[..., index].ravel()
        few = np.where(count < _MANY_ORDERS, count, 0)
        sizes = size.sample(random, int(few.sum()))
        drawn = np.bincount(np.repeat(np.arange(len(few)), few), sizes, len(few))
        many, variance = count - few, max(size.second_moment - size.mean**2, 0)
        rest = np.maximum(random.normal(many * size.mean, np.sqrt(many * variance)), 0)
        demands[..., index] = (drawn + rest).reshape(_SAMPLES, -1)
    return demands


def _program_of(problem: Problem[StockSettings], outlook: Outlook) -> Program:
    variables = len(outlook.lots) * outlook.periods * len(outlook.segments)
    check_size(problem.settings.policy, "variables", variables, MOST_VARIABLES)
    return allocation_program(outlook.profits(outlook.waits))


def allocation_program(profits: Floats) -> Program:
    """For profits by lot, period and segment. Its limits are the lots, then the demands."""
    return _build(profits.tobytes(), len(profits))


@lru_cache(maxsize=64)
def _build(packed_profits: bytes, lots: int) -> Program:
    import pulp

    profits = np.frombuffer(packed_profits)
    problem = pulp.LpProblem("allocation", pulp.LpMaximize)
    sales = [problem.add_variable(f"y{index}", lowBound=0) for index in range(len(profits))]
    problem += pulp.LpAffineExpression(zip(sales, profits.tolist(), strict=True))
    demands = len(sales) // lots
    for lot in range(lots):
        problem += pulp.lpSum(sales[lot * demands : (lot + 1) * demands]) <= 0
    for demand in range(demands):
        problem += pulp.lpSum(sales[demand::demands]) <= 0
    return Program(problem, sales)
