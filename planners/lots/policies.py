"""The lot policies. Each plan's ``average_cost`` is that of the rule as the engine runs it.

Only for a large book of learned demand is the refined rule given the plain one's cost.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from decision_engine.models.lots.settings import LOT_FOR_LOT, LotsSettings
from decision_engine.models.lots.shapes import (
    Cyclic,
    LotForLot,
    LotRule,
    Optimal,
    Refined,
    SilverMeal,
    Threshold,
)
from decision_engine.schema.plans import pack
from planners.lots.chain import Chain, TooLargeError
from planners.lots.forecast import learns
from planners.lots.sampling import sampled_cost
from planners.lots.shop import Shop, shop_of
from planners.lots.threshold import best_pair
from planners.problem import Policy, Problem, Solution


def as_policy(solve_shop: Callable[[Shop], Solution]) -> Policy[LotsSettings]:
    cached = lru_cache(maxsize=256)(solve_shop)

    def solve(problem: Problem[LotsSettings]) -> Solution | None:
        shop = shop_of(problem)
        if shop is None:
            # A plan never runs out, and would keep orders waiting for a demand that has gone.
            return lot_for_lot(problem) if problem.state.plan and learns(problem) else None
        if not shop.is_learned:
            return cached(shop)
        summary, rule = solve_shop(shop)
        return Solution(summary | {"learned": True}, rule)

    return solve


def lot_for_lot(_problem: Problem[LotsSettings]) -> Solution:
    return Solution({"policy": LOT_FOR_LOT}, LotForLot())


def optimal(shop: Shop) -> Solution:
    cost, thresholds, sizes = Chain(shop).optimise()
    rule = Optimal(
        costs=shop.costs, thresholds=pack(thresholds), sizes=pack(sizes), beyond=_refined(shop)
    )
    return _solution(rule, cost)


def auto(shop: Shop) -> Solution:
    try:
        return optimal(shop)
    except TooLargeError:
        return xt_refined(shop)


def xt(shop: Shop) -> Solution:
    pair = best_pair(shop)
    rule = Threshold(costs=shop.costs, threshold=pair.threshold, periods=pair.periods)
    return _solution(rule, pair.cost)


def _refined(shop: Shop) -> Refined:
    threshold, periods, cost, _ = best_pair(shop)
    return Refined(costs=shop.costs, threshold=threshold, periods=periods, plain_cost=cost)


def xt_refined(shop: Shop) -> Solution:
    return _evaluated(shop, _refined(shop))


def silver_meal(shop: Shop) -> Solution:
    return _evaluated(shop, SilverMeal(costs=shop.costs))


def cyclic(shop: Shop) -> Solution:
    costs, chance_of_none = shop.costs, float(shop.total_demand(slice(None))[0])

    def cost_of(periods: int) -> float:
        skipped = costs.setup * chance_of_none**periods
        cycle: float = costs.of_lot(costs.expected, periods) - skipped + costs.of_pause(periods)
        return cycle / periods

    periods = min(range(1, costs.horizon + 1), key=cost_of)
    return _solution(Cyclic(costs=costs, periods=periods), cost_of(periods))


def _evaluated(shop: Shop, rule: LotRule) -> Solution:
    try:
        return _solution(rule, Chain(shop).cost_of(rule))
    except TooLargeError:
        if shop.is_learned and isinstance(rule, Refined):
            # Each plan has new laws, and simulating them would take far longer than solving.
            return _solution(rule, rule.plain_cost)
        cost, error = sampled_cost(shop, rule, best_pair(shop).cycle)
        return _solution(rule, cost, standard_error=float(f"{error:.2g}"))


def _solution(rule: LotRule, cost: float, **more: float) -> Solution:
    summary: dict[str, Any] = {"policy": rule.shape, "average_cost": float(f"{cost:.8g}"), **more}
    if isinstance(rule, Threshold | Refined):
        quantity = round(rule.threshold * rule.costs.unit, 9)
        summary["x"] = int(quantity) if quantity.is_integer() else quantity
    if isinstance(rule, Threshold | Refined | Cyclic):
        summary["T"] = rule.periods
    return Solution(summary, rule)
