"""The default accounts policy: reward thresholds under the multiplier that meets the target.

A cycle's multiplier is found from its opening and then kept. Searching again after each order
would chase the target from every unlucky start, which is another and poorer policy.
"""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from decision_engine.models.accounts.cycles import Cycle
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.accounts.thresholds import (
    MOST_EXACT_ACCOUNTS,
    CurvePoint,
    CyclePlan,
    RewardThresholds,
    Search,
    SetTable,
)
from decision_engine.schema.calendar import iso
from planners.accounts import approximate, estimate, exact
from planners.accounts.search import BRIEF, THOROUGH, search, summary_of
from planners.accounts.season import Season, cycles_of, season_of
from planners.problem import Problem, Solution

_MOST_KINDS = 12  # of cycles in one plan
_NUMBERS_FOR_THE_NEXT = 80_000
_NUMBERS_FOR_THE_REST = 36_000
_LIGHT_WORK = 3e7


def solve(problem: Problem[AccountsSettings]) -> Solution | None:
    kinds = _kinds(problem)
    if not any(season.buyers for season, _ in kinds):
        return None
    earlier = problem.state.plan.parameters if problem.state.plan else None
    plans = earlier.cycles if isinstance(earlier, RewardThresholds) else []
    known = {plan.search.key: plan.search for plan in plans}
    target_chance, planned = problem.settings.target_chance, []
    for index, (season, alike) in enumerate(kinds):
        # A later cycle's large programme waits until that cycle is the next.
        most_work = _LIGHT_WORK if index else float("inf")
        numbers = _NUMBERS_FOR_THE_REST // (len(kinds) - 1) if index else _NUMBERS_FOR_THE_NEXT
        by_set = _is_affordable(season, most_work)
        key = f"{season.key} {target_chance} {by_set}"
        if key not in known:
            known[key] = _search(season, target_chance, key, by_set=by_set, is_next=not index)
        planned.append(_cycle_plan(season, alike, known[key], numbers, most_work))
    return Solution(_summary(planned[0], target_chance), RewardThresholds(cycles=planned))


def _kinds(problem: Problem[AccountsSettings]) -> list[tuple[Season, list[Cycle]]]:
    """Cycles that can share a plan: the next first, then those with orders, then by date."""
    cycles = cycles_of(problem)
    kinds: dict[object, tuple[Season, list[Cycle]]] = {}
    for cycle in cycles[:1] + sorted(cycles[1:], key=lambda each: not each.ordered):
        season = season_of(problem, cycle)
        kinds.setdefault((season.key, cycle.free, *cycle.ordered), (season, []))[1].append(cycle)
    return list(kinds.values())[:_MOST_KINDS]


def _is_affordable(season: Season, most_work: float) -> bool:
    if len(season.buyers) > MOST_EXACT_ACCOUNTS:
        return False
    return exact.work_of(season, exact.finest_grid(season)) <= most_work


def _search(
    season: Season, target_chance: float, key: str, *, by_set: bool, is_next: bool
) -> Search:
    if by_set:
        grid = exact.finest_grid(season)
        evaluate, is_exact = partial(exact.evaluate, season, grid), grid.cell == season.step
        effort = THOROUGH if is_next and exact.work_of(season, grid) <= _LIGHT_WORK else BRIEF
    else:
        evaluate = partial(_simulated, season, estimate.draw(season))
        effort, is_exact = BRIEF, False
    chosen, curve = search(evaluate, target_chance, season.scale, effort)
    return Search(key=key, is_exact=is_exact, chosen=chosen, curve=curve)


def _simulated(season: Season, draws: estimate.Draws, multiplier: float) -> CurvePoint:
    table = approximate.demand_table(season, multiplier, _NUMBERS_FOR_THE_NEXT)
    return estimate.estimate(season, draws, table, multiplier)


def _cycle_plan(
    opening: Season, alike: list[Cycle], found: Search, numbers: int, most_work: float
) -> CyclePlan:
    cycle, multiplier = alike[0], found.chosen.multiplier
    season = opening.without(cycle.ordered)
    by_set = None
    if _is_affordable(season, most_work):
        by_set = _set_table(season, float(cycle.free), multiplier, numbers * 7 // 8)
        numbers //= 8
    return CyclePlan(
        starts=sorted(date.fromordinal(each.start) for each in alike),
        capacity=float(cycle.capacity),
        free=float(cycle.free),
        accounts=[each.name for each in season.buyers],
        mean_sizes=[round(each.size.mean, 9) for each in season.buyers],
        search=found,
        by_set=by_set,
        by_demand=approximate.demand_table(season, multiplier, numbers),
    )


def _set_table(season: Season, free: float, multiplier: float, numbers: int) -> SetTable:
    most_cells = numbers // (len(season.buyers) + 1) - 1
    if exact.finest_grid(season, most_cells).cell != season.step:
        # Too large for a cell a step, so spend none on what only a cancellation would free.
        season = replace(season, steps=int(free / season.step + 1e-9))
    return exact.set_table(season, exact.finest_grid(season, most_cells), multiplier, numbers)


def _summary(plan: CyclePlan, target_chance: float) -> dict[str, Any]:
    found = plan.search
    best_chance = max(point.target_chance for point in found.curve)
    return {
        **summary_of(found.chosen, target_chance),
        "best_chance": round(best_chance, 6) + 0.0,
        "multiplier": found.chosen.multiplier,
        "exact": found.is_exact,
        "cycle": iso(plan.starts[0].toordinal()),
    }
