"""First come, first served. Its plan decides nothing, but says what to expect of it."""

from decision_engine.lifecycle.orders.policies import FirstCome
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.accounts.thresholds import MOST_EXACT_ACCOUNTS
from decision_engine.schema.calendar import iso
from planners.accounts import estimate, exact
from planners.accounts.search import summary_of
from planners.accounts.season import cycles_of, season_of
from planners.problem import Problem, Solution


def solve(problem: Problem[AccountsSettings]) -> Solution:
    cycles = cycles_of(problem)
    season = season_of(problem, cycles[0]) if cycles else None
    if season is None or not season.buyers:
        return Solution({}, FirstCome())
    if len(season.buyers) <= MOST_EXACT_ACCOUNTS:
        point = exact.evaluate(season, exact.finest_grid(season), 0, takes_all=True)
    else:
        point = estimate.estimate(season, estimate.draw(season), None, 0)
    summary = summary_of(point, problem.settings.target_chance)
    return Solution({**summary, "cycle": iso(cycles[0].start)}, FirstCome())
