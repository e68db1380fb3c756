"""A lot rule in words that a planner can check: when it releases, and how much."""

import numpy as np

from connector.workbench.models.entry import TextTable
from decision_engine.models.lots.settings import LotsSettings
from decision_engine.models.lots.shapes import Cyclic, LotForLot, LotRule
from decision_engine.schema.calendar import Calendar, iso
from decision_engine.schema.plans import Plan

_LOADS = {"none": 0, "half the usual": 0.5, "the usual": 1, "twice the usual": 2}
_MOST_UNITS = 200_000


def tables(plan: Plan, _settings: LotsSettings, calendar: Calendar) -> list[TextTable]:
    if isinstance(plan.parameters, LotForLot):
        return []
    rule: LotRule = plan.parameters
    costs = rule.costs
    demand = TextTable(
        f"Demand, planned in units of {costs.unit:g}",
        (f"Lead time ({calendar.period}s)", f"Mean for a {calendar.period}"),
        [
            (str(lead), f"{mean * costs.unit:,.2f}")
            for lead, mean in enumerate(costs.means, 1)
            if mean
        ],
    )
    covers = f"{calendar.period.capitalize()}s that the lot covers"
    if isinstance(rule, Cyclic):
        first = (plan.first_period // rule.periods + 1) * rule.periods
        days = (calendar.first_day(first + each * rule.periods) for each in range(4))
        rows = [(iso(day), str(rule.periods)) for day in days]
        return [TextTable("The next lots", ("Date", covers), rows), demand]
    columns = (f"Orders for later {calendar.period}s", "Release once this much is due", covers)
    triggers = [(name, *_trigger(rule, load)) for name, load in _LOADS.items()]
    return [TextTable("When a lot is released", columns, triggers), demand]


def _trigger(rule: LotRule, load: float) -> tuple[str, str]:
    costs = rule.costs
    due = np.arange(1, min(costs.most_worth_delaying + 1, _MOST_UNITS) + 1)
    actions = rule.act([due, *(round(load * each) for each in costs.expected[1:])], 0)
    if not actions.any():
        return f"over {due[-1] * costs.unit:,.10g}", ""
    first = int(np.flatnonzero(actions)[0])
    return f"{due[first] * costs.unit:,.10g}", str(actions[first])
