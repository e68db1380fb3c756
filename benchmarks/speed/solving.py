"""In process: a dp decision against an fcfs one, and a dp plan against PuLP's solve of the DLP."""

import random
import time

import pulp

from benchmarks.speed.bench import report
from decision_engine import step
from planners import solve
from tests.support.desk import Desk
from tests.support.plants import THESIS_SUPPLY, thesis

_SCENARIO = (4 / 3, (100, 80, 60), 0.22, (1, 1, 1), (10, 8, 6))


def _best_times(*tasks, rounds):
    """The tasks take turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            started = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def _desk(policy):
    desk = Desk(**thesis(*_SCENARIO, policy=policy))
    desk.supply(THESIS_SUPPLY)
    desk.solve()
    return desk


def _thousand_decisions(policy):
    desk, chance = _desk(policy), random.Random(1)
    events = [
        desk.event(
            "order.arrived", order="o", quantity=chance.randint(1, 60), **{"class": f"c{n % 3}"}
        )
        for n in range(1000)
    ]
    return lambda: [step(desk.plant, desk.state, desk.records, event) for event in events]


def _pulp_dlp():
    """The thesis's equations 2 to 6, built and solved."""
    _, prices, no_order, mix, late_costs = _SCENARIO
    problem = pulp.LpProblem("dlp", pulp.LpMinimize)
    keys = [(lot, c, period) for lot in THESIS_SUPPLY for c in range(3) for period in range(14)]
    y = {key: problem.add_variable("y_{}_{}_{}".format(*key), 0) for key in keys}
    problem += pulp.lpSum(
        (late_costs[c] * max(lot - period, 0) + max(period - lot, 0) - prices[c])
        * y[lot, c, period]
        for lot, c, period in keys
    )
    for _, c, period in keys[: len(keys) // 2]:
        demand = 12 * (1 - no_order) * mix[c] / sum(mix)
        problem += pulp.lpSum(y[lot, c, period] for lot in THESIS_SUPPLY) <= demand
    for lot, quantity in THESIS_SUPPLY.items():
        problem += pulp.lpSum(y[key] for key in keys if key[0] == lot) <= quantity
    assert problem.solve(pulp.HiGHS(msg=False)) == pulp.LpStatusOptimal


def main():
    dp, fcfs = _best_times(_thousand_decisions("dp"), _thousand_decisions("fcfs"), rounds=15)
    report("One dp decision", 1000 * dp, 1000 * fcfs, "microseconds for fcfs")
    desk = _desk("dp")
    dp, dlp = _best_times(lambda: solve(desk.plant, desk.state), _pulp_dlp, rounds=50)
    report("One dp plan", 1000 * dp, 1000 * dlp, "ms for PuLP")
