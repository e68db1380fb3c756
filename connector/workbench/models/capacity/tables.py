"""A capacity plan: bid prices and service bonuses, or protection levels."""

import numpy as np

from connector.workbench.models.entry import TextTable
from decision_engine.models.capacity.bid_prices import BidPrices
from decision_engine.models.capacity.protection import NestedProtection
from decision_engine.models.capacity.requests import Request
from decision_engine.models.capacity.settings import CapacitySettings
from decision_engine.schema.calendar import Calendar, iso
from decision_engine.schema.plans import Plan

_MOST_PERIODS = 7
_FREE_SHARES = (0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9)


def tables(plan: Plan, settings: CapacitySettings, calendar: Calendar) -> list[TextTable]:
    parameters = plan.parameters
    if isinstance(parameters, BidPrices):
        return [_bid_prices(plan, parameters, calendar), _bonuses(parameters)]
    if isinstance(parameters, NestedProtection):
        return [_protection(plan, parameters, settings, calendar)]
    return []


def _some(periods: int) -> list[int]:
    return sorted({round(each) for each in np.linspace(0, periods - 1, _MOST_PERIODS).tolist()})


def _bid_prices(plan: Plan, prices: BidPrices, calendar: Calendar) -> TextTable:
    free = prices.free
    places = np.unique(np.maximum(free.searchsorted(free[-1] * np.array(_FREE_SHARES)), 1))
    bids = (np.diff(prices.worth) / np.diff(free))[:, places - 1]
    rows = [
        (iso(calendar.first_day(plan.first_period + row)), *(f"{bid:,.3f}" for bid in bids[row]))
        for row in _some(prices.periods)
    ]
    within = f"{prices.lead_time + 1} {calendar.period}s"
    title = f"Bid price of a unit, by what is free within {within}"
    return TextTable(title, ("From", *(f"{each:,g}" for each in free[places])), rows)


def _bonuses(prices: BidPrices) -> TextTable:
    rows = [
        (name, f"{each.level:.1%}", f"{max(each.base, 0):,.3f}", f"{each.slope:,.4f}")
        for name, each in prices.multipliers.items()
    ]
    columns = ("Class", "Held at", "Bonus at that level", "More for a unit behind")
    return TextTable("Service bonus on a unit's margin", columns, rows)


def _protection(
    plan: Plan, levels: NestedProtection, settings: CapacitySettings, calendar: Calendar
) -> TextTable:
    rows = []
    for ahead in _some(levels.periods):
        due = calendar.first_day(plan.first_period + ahead + 1) - 1
        free = plan.basis.supply * (ahead + 1) / levels.periods
        request = Request(
            None, 0, 0, float(settings.step), due, (), {}, calendar, plan.first_period, 0, 0
        )
        kept = (levels.level(request._replace(margin=each.margin), free) for each in levels.classes)
        rows.append((iso(due), f"{free:,.0f}", *(f"{each:,g}" for each in kept)))
    title = "Protected from an order of each class, with every class just at its service level"
    return TextTable(title, ("Due", "If free", *(each.name for each in levels.classes)), rows)
