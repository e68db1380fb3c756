"""The pricing policies. Each plan prices any capacity, so it stays right as supply changes."""

from math import isfinite
from typing import Any

from decision_engine.models.priced.settings import PricedSettings
from decision_engine.models.priced.shapes import Factors, Pricing
from planners.priced import factors
from planners.priced.demand import demands_of
from planners.priced.ladder import ladders_of, short
from planners.priced.table import price_table
from planners.problem import PlanningError, Problem, Solution


def solve_dynamic(problem: Problem[PricedSettings]) -> Solution:
    demands, elasticities = demands_of(problem.settings), problem.settings.elasticity
    if len(set(elasticities)) > 1:
        return _solution(problem, price_table(demands, elasticities))
    return _solution(problem, factors.dynamic_factors(demands, elasticities[0]))


def solve_fixed(problem: Problem[PricedSettings]) -> Solution:
    demands, elasticities = demands_of(problem.settings), problem.settings.elasticity
    if len(set(elasticities)) > 1:
        raise PlanningError("policy: fixed needs one elasticity for all periods; use dynamic")
    return _solution(problem, factors.fixed_factors(demands, elasticities[0]))


def _solution(problem: Problem[PricedSettings], plan: Pricing) -> Solution:
    summary = _factor_summary(problem.settings, plan) if isinstance(plan, Factors) else {}
    revenue = 0.0
    for day, free in problem.state.position.uncommitted:
        stage = plan.stage_at(problem.periods_until(day))
        revenue += plan.revenue(stage, max(float(free), 0.0))
    summary["expected_revenue"] = short(revenue)
    return Solution(summary, plan.model_copy(update={"ladders": ladders_of(problem, plan)}))


def _factor_summary(settings: PricedSettings, plan: Factors) -> dict[str, Any]:
    capacities = {}
    if unit_cost := float(settings.unit_cost + settings.capacity_cost):
        capacities["best_capacity"] = factors.best_capacity(plan, unit_cost)
    if fixed_cost := float(settings.fixed_cost):
        capacities["best_unit_capacity"] = factors.best_unit_capacity(plan, fixed_cost)
    return {
        "z": list(plan.stocking),
        "r": list(plan.earning),
        "split": list(map(short, factors.best_split(demands_of(settings), plan.elasticity))),
        **{name: short(each) for name, each in capacities.items() if isfinite(each)},
    }
