"""How far ahead each class's orders are due: from the settings, or else from recent orders."""

from collections import defaultdict

import numpy as np

from decision_engine.models.capacity.settings import MOST_PERIODS_AHEAD, CapacitySettings
from decision_engine.schema.calendar import SECONDS_A_DAY
from planners.capacity.outlook import Stream
from planners.laws import Floats
from planners.problem import Problem

_MOST_ORDERS = 2000
_FEWEST_ORDERS = 3
_QUANTILES = 10
_OVERTAKING = 0.5


def lead_times_of(
    problem: Problem[CapacitySettings], streams: list[Stream]
) -> dict[str, list[int]]:
    """A sample for each class, in periods. With nothing to go by, orders wait for a window."""
    # Orders may name dates of their own, so a learned class goes by those that it has shown.
    learned = {each.name: list(each.lead_times) for each in streams if each.lead_times}
    given = {each.name: each.settings.lead_time for each in streams if not each.lead_times}
    seen = _seen(problem) if None in given.values() else {}
    pooled = [lead for leads in seen.values() for lead in leads] or [problem.planning.window]
    enough = {name: leads for name, leads in seen.items() if len(leads) >= _FEWEST_ORDERS}
    return learned | {
        name: enough.get(name, pooled) if lead is None else _spans(problem, lead)
        for name, lead in given.items()
    }


def _spans(problem: Problem[CapacitySettings], lead_time: int) -> list[int]:
    """The periods that a lead time in workdays takes, from each workday of the window."""
    calendar, workdays = problem.calendar, problem.workdays
    if calendar.period != "day" or not workdays.has_days_off:
        return [lead_time]
    days = range(problem.today, problem.today + max(problem.planning.window, 7))
    starts = {workdays.on_or_after(day) for day in days}
    return [min(workdays.after(day, lead_time) - day, MOST_PERIODS_AHEAD) for day in sorted(starts)]


def _seen(problem: Problem[CapacitySettings]) -> dict[str | None, list[int]]:
    calendar = problem.calendar
    since = problem.state.position.now - problem.planning.history_days * SECONDS_A_DAY
    seen: dict[str | None, list[int]] = defaultdict(list)
    for order in problem.history(since, _MOST_ORDERS):
        if order.terms:
            last = calendar.period_of(order.terms.latest or order.terms.due)
            lead = last - calendar.period_of(calendar.day_at(order.arrived))
            seen[order.terms.customer_class].append(min(max(lead, 0), MOST_PERIODS_AHEAD))
    return seen


def places_in_line(streams: list[Stream], samples: dict[str, list[int]]) -> Floats:
    """By stream and quantile: the backlog, in periods of work, behind which an order still fits.

    In one line of work that is its lead time. But an order overtakes all work that is due later,
    and in a full shop its own lead time L so counts as the mean of max(L, another's lead time).
    Chance keeps a shop from being that well sorted, so only a part of the difference is counted.
    """
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    leads = np.array(
        [np.quantile(samples[each.name], shares, method="nearest") for each in streams]
    )
    volumes = np.array([each.volume(len(each.rates)) for each in streams])
    weights = np.repeat(volumes / volumes.sum() / _QUANTILES, _QUANTILES)
    overtaken = np.maximum(leads.ravel() - leads[:, :, None], 0) @ weights
    places: Floats = leads + _OVERTAKING * overtaken
    return places
