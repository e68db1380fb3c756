"""Each quota's use, and the profit that it is expected to cost within the planning window.

The cost is what would be earned more without that one quota, if demand came at its mean rate.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from decision_engine import ledger
from decision_engine.ledger.allowances import Allowances
from decision_engine.schema.calendar import iso
from decision_engine.schema.quotas import span_of
from decision_engine.schema.settings import FIRST_COME
from decision_engine.schema.values import ZERO, tidy
from planners.capacity.outlook import streams_of
from planners.laws import Floats
from planners.problem import Problem
from planners.quota_effects import (
    Demand,
    Effect,
    allowances_in,
    effects_of,
    left_of,
    open_to_all,
)
from planners.stock.forecast import Forecast
from planners.stock.outlook import segments_of


def summary_of(problem: Problem[Any]) -> dict[str, dict[str, Any]]:
    """As a plan's ``summary.quotas`` has it. ``expected_cost`` is None with no forecast."""
    costs = expected_costs(problem)
    return {
        name: {**figures, "expected_cost": costs.get(name)}
        for name, figures in use_of(allowances_in(problem)).items()
    }


def use_of(allowances: Allowances) -> dict[str, dict[str, Any]]:
    """In the current period, or in the first of a quota that is yet to begin."""
    use, kept, figures = allowances.use, allowances.kept(), {}
    shares = {end: allowances.shares(allowances.quotas, end, units) for end, units in kept.items()}
    for name, quota in allowances.quotas.items():
        day = max(use.today, quota.days.start)
        first, last = span_of(quota.per, day)
        if day in quota.days:
            end = min(last, quota.days[-1])
            left = None if quota.at_most is None else allowances.room([name], day)
            amounts = {
                "used": use.of(name, first),
                "at_least": quota.at_least,
                "kept": shares.get(end, {}).get(name, ZERO),
                "at_most": quota.at_most,
                "left": left,
            }
            figures[name] = {"from": iso(max(first, quota.days.start)), "to": iso(end)} | {
                key: None if each is None else float(tidy(each)) for key, each in amounts.items()
            }
    return figures


def expected_costs(problem: Problem[Any]) -> dict[str, float]:
    demands = _demands(problem)
    if not demands:
        return {}
    effects = effects_of(problem, demands)
    with_all = _profit(problem, demands, effects.values())
    costs = {}
    for name in effects:
        others = [effect for other, effect in effects.items() if other != name]
        costs[name] = round(_profit(problem, demands, others) - with_all, 2) + 0.0
    return costs


def _demands(problem: Problem[Any]) -> list[Demand]:
    model, window = problem.settings.model, problem.planning.window
    if model == "capacity":
        return [Demand(x.name, x.margin, x.size, x.rates) for x in streams_of(problem, window)]
    segments = segments_of(problem, window, Forecast(problem)) if model == "stock" else []
    return [Demand(x.name, x.margin, x.size, x.rates) for x in segments]


def _profit(problem: Problem[Any], demands: Sequence[Demand], effects: Collection[Effect]) -> float:
    margins = np.array([each.margin for each in demands])
    volumes = np.array([each.rates * each.size.mean for each in demands])
    profit = sum(float((x.shares * margins) @ volumes @ x.served) for x in effects)
    volumes = volumes * open_to_all(effects, demands)
    free = ledger.free_lots(problem.state.position.uncommitted, problem.settings.step)
    is_stock, supply = problem.settings.model == "stock", np.zeros(volumes.shape[1])
    for day, units in left_of(((d, float(n)) for d, n in free), effects, comes_back=is_stock):
        if (period := max(problem.calendar.period_of(day) - problem.first_period, 0)) < len(supply):
            supply[period] += units
    if problem.settings.policy.startswith(FIRST_COME):
        asked = volumes.sum(axis=0)
        return profit + float(margins @ volumes @ (_sold(supply, asked) / np.maximum(asked, 1e-12)))
    for place in np.argsort(-margins)[: int((margins > 0).sum())]:
        sold = _sold(supply, volumes[place])
        profit, supply = profit + float(margins[place] * sold.sum()), supply - sold
    return profit


def _sold(supply: Floats, asked: Floats) -> Floats:
    """By period, from what is in by then and not sold for later."""
    free, wanted = np.minimum.accumulate(np.cumsum(supply)[::-1])[::-1], np.cumsum(asked)
    sold: Floats = np.diff(wanted + np.minimum.accumulate(np.minimum(free - wanted, 0)), prepend=0)
    return sold
