"""One solve of a whole network: a solution for each member, or the reason why it has none."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from decision_engine.catalogue import Plant
from decision_engine.lifecycle.orders.policies import FirstCome
from decision_engine.models.product.structure import Network
from planners.network.capacity_part import CapacityPart
from planners.network.demand import product_source, sold_directly
from planners.network.findings import Findings, without_demand
from planners.network.recipes import Recipes
from planners.network.rounds import Part, Rounds
from planners.network.stock_part import StockPart
from planners.network.web import Web
from planners.problem import PlanningError, Policy, Problem, Solution

Solved: TypeAlias = Solution | PlanningError | None

_FIRST_COME = Solution({}, FirstCome())


def solve_network(
    plant: Plant, network: Network, problems: Mapping[str, Problem[Any]], alone: Policy[Any]
) -> dict[str, Solved]:
    """``problems`` has every product, all on one day; a part that it lacks is taken to be ample.

    ``alone`` solves a member whose policy is not ``dp``. A part with no snapshot is left out.
    """
    recipes = Recipes(plant)
    parts = {
        name: _part(problems[name], recipes) if name in problems else None for name in network.parts
    }
    sources = [product_source(problems[name], recipes.of(name)) for name in network.products]
    sources += [part.source for part in parts.values() if part]
    web = Web(sources, network.parts, plant.planning.window, plant.calendar.days_a_period)
    rounds = findings = None
    if web.segments:
        rounds = Rounds(web, list(parts.values()))
        rounds.run()
        findings = Findings(rounds, network.parts)

    def of_product(index: int, problem: Problem[Any]) -> Solution | None:
        if problem.settings.policy != "dp":
            return alone(problem)
        if findings:
            return findings.product(index)
        has_news = problem.state.plan or sources[index].segments
        return without_demand(sources[index]) if has_news else None

    def of_part(index: int, part: Part) -> Solution | None:
        if part.problem.settings.policy != "dp":
            return alone(sold_directly(part.problem))
        solution = part.solve(rounds.tiers_of(index) if rounds else [])
        if solution and findings:
            solution.summary["network_bottleneck"] = findings.bottleneck
        return solution

    solved: dict[str, Solved] = {}
    for index, (name, part) in enumerate(parts.items()):
        if part and part.problem.state.position.snapshot:
            # With no plan it would keep its old prices, and be due again each day.
            unpriced = _FIRST_COME if rounds or part.problem.state.plan else None
            solved[name] = _tried(of_part, index, part) or unpriced
    for index, name in enumerate(network.products):
        solved[name] = _tried(of_product, index, problems[name])
    return solved


def _part(problem: Problem[Any], recipes: Recipes) -> Part:
    kind = CapacityPart if problem.settings.model == "capacity" else StockPart
    return kind(problem, recipes.of(problem.state.resource))


def _tried(solve: Callable[[int, Any], Solution | None], index: int, member: object) -> Solved:
    try:
        return solve(index, member)
    except PlanningError as error:
        return error
