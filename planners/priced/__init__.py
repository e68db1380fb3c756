"""Planners for pricing capacity, when a period's demand is X * price ** -elasticity."""

from planners.priced import policies, profit
from planners.problem import Planner

PLANNER = Planner(
    policies={"dynamic": policies.solve_dynamic, "fixed": policies.solve_fixed},
    profit=profit.profit,
    hindsight=None,
)
