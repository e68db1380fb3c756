"""The fitted classes of work that is made to order: on a pool of capacity, or in lots."""

import re
from collections.abc import Sequence
from statistics import median_low
from typing import Any, TypeAlias

from decision_engine.ledger.weeks import PastOrder
from decision_engine.lifecycle.days_off import periods_between, periods_later
from decision_engine.models.capacity.settings import MOST_PERIODS_AHEAD, CapacitySettings
from decision_engine.models.lots.settings import LotsSettings
from decision_engine.schema.calendar import Calendar, Day, Instant
from planners.fitting.capacity import fit_capacity
from planners.fitting.lots import fit_lots
from planners.fitting.sources import Asked

Table: TypeAlias = dict[str, Any]
Dated: TypeAlias = tuple[PastOrder, Day | None, Day | None]  # with its own due and latest

BY_LEAD_TIME = re.compile(r"lead-\d+")


def capacity_classes(
    orders: Sequence[Dated], settings: CapacitySettings, calendar: Calendar, now: Instant
) -> Table:
    workdays = settings.working(calendar)

    def usual_day(order: PastOrder) -> Day:
        listed = settings.classes.get(order.customer_class or "")
        lead_time = (listed and listed.lead_time) or 0
        return periods_later(calendar, workdays, calendar.day_at(order.arrived), lead_time)

    def lead_time_of(asked: Asked) -> int:
        periods = map(calendar.period_of, (calendar.day_at(asked.order.arrived), asked.day))
        return min(max(periods_between(calendar, workdays, *periods), 0), MOST_PERIODS_AHEAD)

    asked = [Asked(order, latest or due or usual_day(order)) for order, due, latest in orders]
    # A day's rate in the settings is that of a workday.
    factor = 7 / (7 - len(workdays.weekdays_off)) if calendar.period == "day" else 1
    classes = {}
    for label, each in fit_capacity(asked, settings, calendar, now, whole_classes=True).items():
        classes[label] = each.demand.model_dump(include={"unit_price", "size"})
        rate = factor * (each.demand.orders_per_period or 0)
        classes[label]["orders_per_period"] = float(f"{rate:.4g}")
        if label not in settings.classes:  # a named class's would move its orders' default date
            classes[label]["lead_time"] = median_low(map(lead_time_of, each.orders))
    return classes


def usual_lead_time(settings: LotsSettings) -> int:
    """That of an order with no class."""
    longest = max((each.lead_time for each in settings.classes.values()), default=1)
    return settings.lead_time or longest


def lots_classes(
    orders: Sequence[Dated], settings: LotsSettings, calendar: Calendar, now: Instant
) -> Table:
    """Orders that were not for their class's lead time go into a class for each lead time."""
    workdays, usual = settings.working(calendar), usual_lead_time(settings)
    lead_times = {name: each.lead_time for name, each in settings.classes.items()}
    asked = []
    for order, due, latest in orders:
        lead_time = lead_times.get(order.customer_class or "", usual)
        earliest = periods_later(calendar, workdays, calendar.day_at(order.arrived), lead_time)
        if latest is None or earliest <= latest:
            asked.append(Asked(order, max(earliest, due or 0)))

    def key_of(name: str | None, lead_time: int) -> tuple[int, str]:
        is_usual = name and lead_times.get(name) == lead_time
        return lead_time, name if name and is_usual else f"lead-{lead_time}"

    laws = fit_lots(asked, settings, calendar, now, key_of)
    return {
        name: {
            "lead_time": lead_time,
            "demand": laws[lead_time, name].model_dump(exclude_none=True),
        }
        for lead_time, name in sorted(laws)
    }
