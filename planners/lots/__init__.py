"""Planners for releasing lots, after Dellaert and Melo's make-to-order lot sizing."""

from planners.lots import policies, profit
from planners.problem import Planner

PLANNER = Planner(
    policies={
        "auto": policies.solve_auto,
        "optimal": policies.solve_optimal,
        "xt": policies.solve_xt,
        "xt_refined": policies.solve_xt_refined,
        "silver_meal": policies.solve_silver_meal,
        "cyclic": policies.solve_cyclic,
    },
    profit=profit.profit,
    hindsight=None,
)
