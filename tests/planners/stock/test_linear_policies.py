"""``dlp``, ``dlp_bid``, ``rlp_bid`` and ``dynamic_bid``."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import poisson

from planners import PlanningError
from tests.support.desk import Desk
from tests.support.plants import two_classes
from tests.support.stock import expected_profit, possible_orders, small_case


def solved(supply, window, **resource):
    desk = Desk(plant={"planning": {"window": window}}, **two_classes(**resource))
    desk.supply(supply)
    return desk.solve().summary, desk.state.plan.parameters


def test_dlp_gives_the_dearest_class_its_mean_demand_and_the_rest_to_the_next():
    summary, plan = solved({0: 35, 2: 25}, 4, policy="dlp", holding_cost=1, late_cost=50)
    assert plan.allocated.tolist() == [[20, 20], [15, 5]]
    assert summary["upper_bound"] == 40 * 100 + 20 * 20 - 25


@pytest.mark.parametrize(("supply", "bid"), [(45, 18), (50, 18), (55, 17), (90, 0)])
def test_dlp_bid_prices_the_last_unit_and_adds_the_holding_so_far(supply, bid):
    # Key customers take 40, and spot orders 10 a period, each period 1 cheaper than the last.
    _, plan = solved({0: supply + 20}, 4, policy="dlp_bid", holding_cost=1)
    assert plan.bids[:, 0] == pytest.approx(bid + np.arange(4))


def test_rlp_bid_is_near_the_margin_times_the_chance_of_selling_out():
    size = {"law": "table", "values": [1], "chances": [1]}
    bids, chances = [], []
    for rate in (18, 19, 20, 21, 22, 200):
        classes = {"only": {"unit_price": 100, "orders_per_period": rate, "size": size}}
        supply = 200 if rate == 200 else 20
        bids.append(solved({0: supply}, 1, policy="rlp_bid", classes=classes)[0]["bid_price"])
        chances.append(100 * poisson.sf(supply - 1, rate))
    assert np.mean(bids) == pytest.approx(np.mean(chances), abs=10)  # 180 samples: 2.7 sd


def affine_program(periods, supply, resource):
    """D1 (equations 27 and 28) with every state's constraint: what column generation solves."""
    arrivals, lots = np.array(list(supply)), len(supply)
    takes = np.array(list(product(*(range(size + 1) for size in supply.values()))))
    orders = list(possible_orders(resource))
    # Variables: by period, an offset and a price for each lot; then each order's best gain.
    affine = (periods + 1) * (lots + 1)
    width = affine + periods * len(takes) * len(orders)
    rows, limits, extra = [], [], affine
    for period, state in product(range(periods), takes):
        now, later = period * (lots + 1), (period + 1) * (lots + 1)
        holding = resource["holding_cost"] * (arrivals <= period)
        bellman = np.zeros(width)
        bellman[now : later + lots + 1] = [-1, *-state, 1, *state]
        for _, each, size, chance in orders:
            gains = each["unit_price"] - each["late_cost"] * np.maximum(arrivals - period, 0)
            for take in takes[(takes <= state).all(axis=1) & (takes.sum(axis=1) <= size)]:
                rows.append(np.zeros(width))
                rows[-1][later + 1 : later + lots + 1], rows[-1][extra] = -take, -1
                limits.append(-(gains + holding) @ take)
            bellman[extra], extra = chance, extra + 1
        rows.append(bellman)
        limits.append(holding @ state)
    bounds = [(None, None)] * width
    bounds[affine - lots - 1 : affine] = [(0, 0)] * (lots + 1)
    costs = np.zeros(width)
    costs[: lots + 1] = [1, *supply.values()]
    return linprog(costs, np.array(rows), limits, bounds=bounds).fun


@pytest.mark.parametrize("seed", range(6))
def test_the_compact_program_has_the_optimum_of_column_generation(seed):
    periods, _, resource = small_case(seed)
    supply = {0: 2, 1: 2}
    desk = Desk(**resource, policy="dynamic_bid")
    desk.supply(supply)
    bound = desk.solve().summary["upper_bound"]
    assert bound == pytest.approx(affine_program(periods, supply, resource), abs=0.02)
    assert bound >= expected_profit(supply, **resource, policy="sdp") - 0.01


@pytest.mark.parametrize("policy", ["dlp", "dlp_bid", "rlp_bid", "dynamic_bid", "sm1"])
def test_too_large_a_problem_is_refused_with_a_pointer_to_dp(policy):
    with pytest.raises(PlanningError, match=f'{policy} would need .* use policy = "dp"'):
        solved(dict.fromkeys(range(400), 10), 400, policy=policy)
