"""Learned demand keeps little capacity back until there is a sign that capacity is short."""

from dataclasses import replace
from typing import Any

import numpy as np

from decision_engine.ledger.orders import Order
from decision_engine.models.capacity.settings import CapacitySettings
from planners.capacity.outlook import Stream, capacity_of
from planners.fitting.sources import recent_orders
from planners.problem import Problem

_FULL = 0.9  # of the capacity
_MOST_REFUSED = 0.03  # of the units asked for
_HEEDED = 0.5  # of the demand, while capacity is not short


def with_evidence(
    problem: Problem[CapacitySettings], streams: list[Stream]
) -> tuple[list[Stream], dict[str, Any]]:
    """The demand to plan for, and what the plan's summary says of it."""
    names = [each.name for each in streams if each.lead_times]
    if not names:
        return streams, {}
    is_short = _is_full(problem, streams) or _has_refused(recent_orders(problem))
    if not is_short:
        streams = [replace(each, rates=each.rates * _HEEDED) for each in streams]
    return streams, {"learned": names, "shortage_evidence": int(is_short)}


def _is_full(problem: Problem[CapacitySettings], streams: list[Stream]) -> bool:
    free, booked = capacity_of(problem, problem.planning.window)
    capacity = np.trim_zeros(free + booked, "b")
    return bool(sum(each.volume(len(capacity)) for each in streams) > _FULL * capacity.sum())


def _has_refused(orders: list[Order]) -> bool:
    """An order that would not have fitted on any day shows only that no supply was known."""
    decided = [
        (each.terms.quantity, each.promise) for each in orders if each.terms and each.promise
    ]
    refused = sum(
        units
        for units, promise in decided
        if promise.code == "reserved" or "earliest" in promise.explain
    )
    return float(refused) > _MOST_REFUSED * float(sum(units for units, _ in decided))
