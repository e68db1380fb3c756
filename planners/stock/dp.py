"""The default stock policy: bid prices by period and place in the line of all units.

``line`` has the recursion. This module chooses what demand and supply it is run on.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decision_engine.models.stock.settings import StockSettings
from decision_engine.models.stock.value_table import ValueTable
from decision_engine.schema.calendar import iso
from decision_engine.schema.plans import pack
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.checking import share_that_came, silent_since
from planners.stock.customer_minimums import with_customers_behind
from planners.stock.fill_rates import meet_fill_rates
from planners.stock.forecast import Forecast
from planners.stock.futures import futures_of, unit_end_value
from planners.stock.grid import EXACT, ROUGH
from planners.stock.lateness import expected_periods
from planners.stock.line import Pass, recurse
from planners.stock.outlook import Outlook, outlook_of, under_quotas
from planners.stock.replenishment import Belief, belief_of
from planners.stock.shortage_evidence import Seen, evidence_of


class Demand(NamedTuple):
    """What the evidence leaves of the forecast."""

    factors: Floats | float = 1.0
    summary: dict[str, Any] = {}  # noqa: RUF012 - never changed
    warning: str = ""


def solve(problem: Problem[StockSettings]) -> Solution | None:
    forecast = Forecast(problem)
    outlook = _outlook(problem, forecast)
    if outlook is None:
        return None
    is_learned = forecast.is_learned
    belief = belief_of(problem, is_learning=is_learned)
    demand = _demand(problem, forecast, outlook, belief)
    return plan_for(problem, outlook.scaled(demand.factors), belief, demand, is_learned=is_learned)


def plan_for(
    problem: Problem[StockSettings],
    outlook: Outlook,
    belief: Belief,
    demand: Demand,
    *,
    is_learned: bool,
) -> Solution:
    """``outlook`` holds what ``demand`` leaves of the forecast."""
    window, outlook = problem.planning.window, under_quotas(problem, outlook)
    outlook, debts = with_customers_behind(problem, outlook)
    # A rough grid is fine enough for a learned forecast, and much quicker.
    futures = futures_of(
        problem, as_expected(problem, outlook), belief, ROUGH if is_learned else EXACT
    )

    def with_bonuses(bonuses: Floats) -> Pass:
        passes = [recurse(each.line, range(window), each.at_end, bonuses) for each in futures]
        if len(passes) == 1:
            return passes[0]
        chances = [each.chance for each in futures]
        return Pass(*(np.average(part, 0, chances) for part in zip(*passes, strict=True)))

    best = with_bonuses(np.zeros(len(outlook.segments)))
    summary: dict[str, Any] = {
        "expected_profit": round(float(best.value[0]), 4) + 0.0 if outlook.lots else 0.0
    }
    bonuses: dict[str, float] = {}
    if outlook.lots and any(segment.min_fill_rate for segment in outlook.segments):
        best, bonuses, summary = meet_fill_rates(outlook, window, debts, best, with_bonuses)
    grid = futures[0].line.grid
    table = ValueTable(
        **outlook.lot_fields(),
        cell=grid.cell,
        bids=pack(best.bids[:, : grid.useful_cells]),
        supply_through=np.cumsum(outlook.quantities).tolist(),
        demand=outlook.demand,
        end_value=unit_end_value(problem.settings),
        bonuses=bonuses,
        has_stopped=demand.summary.get("demand") == "stopped",
        limits_waiting=is_learned and belief.chance < 1 and _long_waits_are_a_gamble(outlook),
    )
    summary["supply"] = outlook.supply_within(window)
    summary["bid_price"] = round(float(best.bids[0, 0]), 4) + 0.0
    summary |= belief.summary() | demand.summary
    if warnings := [each for each in (demand.warning, belief.warning) if each]:
        summary["warnings"] = warnings
    return Solution(summary, table)


def as_expected(problem: Problem[StockSettings], outlook: Outlook) -> Outlook:
    """Each lot keeps its date, by which the plan knows it, and counts from when it is likely in."""
    periods = expected_periods(problem, [(x.arrival.toordinal(), x.quantity) for x in outlook.lots])
    if periods is None:
        return outlook
    pairs = zip(outlook.lots, periods, strict=True)
    lots = [replace(lot, period=min(period, outlook.periods - 1)) for lot, period in pairs]
    ahead = [(new, old) for new, old in zip(lots, outlook.lots, strict=True) if new.period > 0]
    waits = sum(new.quantity * max(old.period - new.period, 0) for new, old in ahead)
    extra_wait = waits and waits / sum(new.quantity for new, _ in ahead)
    return replace(outlook, lots=lots, extra_wait=extra_wait)


def _demand(
    problem: Problem[StockSettings], forecast: Forecast, outlook: Outlook, belief: Belief
) -> Demand:
    if not outlook.demand:
        return Demand()
    is_learned = forecast.is_learned  # of the days ahead; the checks also ask for past ones
    demand = checked_demand(problem, forecast)
    if demand.summary or not is_learned or not forecast.orders:
        return demand
    sizes = np.array([order.quantity for order in forecast.orders])
    return cautious_demand(problem, outlook, Seen(sizes, forecast.stored), belief)


def checked_demand(problem: Problem[StockSettings], forecast: Forecast) -> Demand:
    """What the orders that came leave of the forecast."""
    is_learned = forecast.is_learned
    if since := silent_since(problem, forecast):
        warning = (
            f"No order has come since {iso(since - 1)}, against the forecast, so no stock is kept "
            "until one does."
        )
        return Demand(0.0, {"demand": "stopped"}, warning)
    if is_learned or (share := share_that_came(problem)) == 1:
        return Demand()
    warning = f"Orders lie far below the forecast, so only {share:.0%} of it is planned for."
    return Demand(share, {"demand": "below the forecast"}, warning)


def cautious_demand(
    problem: Problem[StockSettings], outlook: Outlook, seen: Seen, belief: Belief
) -> Demand:
    evidence, factors = evidence_of(problem, outlook, seen, belief)
    return Demand(factors, {"shortage_evidence": round(evidence, 2)})


def _long_waits_are_a_gamble(outlook: Outlook) -> bool:
    """With one price, a long backorder gains little, and makes later orders wait if it is wrong."""
    return len(outlook.segments) == 1 and outlook.segments[0].late_cost > 0


def leftover_values(problem: Problem[StockSettings], leftovers: Floats) -> Floats:
    """What each quantity on hand at the window's end is worth, if supply is fixed."""
    outlook = _outlook(problem, Forecast(problem)) if problem.settings.end_value == "auto" else None
    if outlook is None:
        return leftovers * unit_end_value(problem.settings)
    [end] = futures_of(problem, outlook, Belief(0.0, ""))
    supply = outlook.supply_within(problem.planning.window)
    return np.interp(supply - leftovers, end.line.edges, end.at_end)


def _outlook(problem: Problem[StockSettings], forecast: Forecast) -> Outlook | None:
    return outlook_of(problem, periods_ahead(problem), forecast)


def periods_ahead(problem: Problem[StockSettings]) -> int:
    """``end_value = "auto"`` values what is left by what it earns in one more window."""
    return (2 if problem.settings.end_value == "auto" else 1) * problem.planning.window
