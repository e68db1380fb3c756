"""Planners for pricing capacity, when a period's demand is X * price ** -elasticity."""

POLICIES = {
    "dynamic": "policies:solve_dynamic",
    "fixed": "policies:solve_fixed",
}
