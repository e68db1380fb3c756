"""The default capacity policy: bid prices by period and free capacity.

``recursion`` solves them. This module chooses how far it looks, and what service levels add.
"""

from math import ceil
from typing import Any, NamedTuple

import numpy as np

from decision_engine.models.capacity.bid_prices import BidPrices, Multiplier
from decision_engine.models.capacity.model_state import service_of
from decision_engine.models.capacity.settings import MOST_PERIODS_AHEAD, CapacitySettings
from decision_engine.schema.plans import pack
from planners.capacity.lead_times import lead_times_of, places_in_line
from planners.capacity.multipliers import targets_of
from planners.capacity.outlook import Stream, capacity_of, streams_of, under_quotas
from planners.capacity.recursion import Shop, levels_of, orders_of
from planners.capacity.shortage_evidence import with_evidence
from planners.problem import Problem, Solution


class Posed(NamedTuple):
    shop: Shop
    multipliers: dict[str, Multiplier]
    summary: dict[str, Any]


def solve(problem: Problem[CapacitySettings]) -> Solution | None:
    streams, learned = with_evidence(
        problem, under_quotas(problem, streams_of(problem, periods_ahead(problem)))
    )
    if not streams:
        return None
    summary, table = plan_for(problem, pose(problem, streams, lead_times_of(problem, streams)))
    return Solution(summary | learned, table)


def periods_ahead(problem: Problem[CapacitySettings]) -> int:
    return 2 * problem.planning.window + MOST_PERIODS_AHEAD


def plan_for(problem: Problem[CapacitySettings], posed: Posed) -> Solution:
    shop = posed.shop
    table = BidPrices(
        lead_time=shop.lead_time,
        free=pack(shop.levels),
        worth=pack(shop.recurse()[: problem.planning.window]),
        multipliers=posed.multipliers,
    )
    return Solution(posed.summary, table)


def pose(
    problem: Problem[CapacitySettings], streams: list[Stream], lead_times: dict[str, list[int]]
) -> Posed:
    window, book = problem.planning.window, problem.state.position.model_state
    places = places_in_line(streams, lead_times)
    patience = np.array([_patience(each, window) for each in streams])
    lead_time = min(ceil((places + patience[:, None]).max()), MOST_PERIODS_AHEAD)
    # Long enough that the end does not make the window's capacity look worthless.
    horizon = 2 * window + lead_time
    free, booked = capacity_of(problem, horizon + lead_time + 2)
    supplied = min(len(np.trim_zeros(free + booked, "b")), horizon)
    # While supply goes on, as much work will be in hand at the end as now, so all capacity counts.
    capacity = (free + booked if supplied == horizon else free)[:supplied].sum()
    multipliers, reachable_share = targets_of(streams, book, float(capacity), supplied)
    bonuses = {name: each.bonus(service_of(book, name)) for name, each in multipliers.items()}

    orders = orders_of(streams, places, patience, bonuses, max(supplied, window))
    levels = levels_of(free + booked, lead_time, orders, float(problem.settings.step))
    summary = {
        "free": round(float(free[:window].sum()), 4),
        "demand": round(sum(each.volume(window) for each in streams), 4),
        "feasible": reachable_share >= 1,
        "reachable_share": round(reachable_share, 4),
        "service_so_far": {
            each.name: round(service_of(book, each.name).level, 4)
            for each in streams
            if each.late_cost is None
        },
        "service_bonus": {name: round(bonus, 4) for name, bonus in bonuses.items()},
    }
    return Posed(Shop(orders, levels, lead_time, free, booked), multipliers, summary)


def _patience(stream: Stream, window: int) -> int:
    """The periods that an order can wait and still earn something; at most a window."""
    if stream.late_cost is None:
        return 0
    most = max(stream.margin + (0.0 if stream.shift is None else float(stream.shift.max())), 0.0)
    return window if most >= window * stream.late_cost else int(most / stream.late_cost)
