"""Capacity and demand over the periods ahead."""

from dataclasses import dataclass, replace

import numpy as np

from decision_engine.ledger import Lines
from decision_engine.models.capacity.bookings import free_days
from decision_engine.models.capacity.model_state import booked_of
from decision_engine.models.capacity.settings import CapacityClass, CapacitySettings
from planners.capacity.forecast import Forecast
from planners.laws import Distribution, Floats, distribution
from planners.problem import Problem
from planners.quota_effects import Demand, allowances_in, effects_of, open_to_all


@dataclass(frozen=True)
class Stream:
    """A class's orders, over the periods in which they are alike but for their rate."""

    name: str
    settings: CapacityClass
    margin: float
    size: Distribution
    rates: Floats  # by period
    late_cost: float | None = None  # for a unit and period, if its orders can wait; ``dp`` only
    shift: Floats | None = None  # added to the margin, by period; likewise
    lead_times: tuple[int, ...] | None = None  # of the orders that it was learned from, if it was

    def volume(self, periods: int) -> float:
        return float(self.rates[:periods].sum()) * self.size.mean


def streams_of(problem: Problem[CapacitySettings], periods: int) -> list[Stream]:
    """Dearest first."""
    calendar, settings = problem.calendar, problem.settings
    alike: dict[object, Stream] = {}
    seen: dict[tuple[str, int], tuple[CapacityClass, Stream]] = {}  # hashing a law is slow
    days, forecast = calendar.days_a_period, Forecast(problem)
    for offset in range(periods * days):
        day = calendar.first_day(problem.first_period) + offset
        for name, each, orders, lead_times in forecast(day):
            if (name, id(each)) not in seen:
                size = distribution(each.size, float(settings.step))
                margin = float((each.unit_price or 0) - settings.unit_cost)
                fresh = Stream(name, each, margin, size, np.zeros(periods), lead_times=lead_times)
                key = (name, each.model_copy(update={"orders_per_period": None}))
                seen[name, id(each)] = (each, alike.setdefault(key, fresh))
            seen[name, id(each)][1].rates[offset // days] += orders
    streams = (stream for stream in alike.values() if stream.size.mean)
    return sorted(streams, key=lambda stream: -stream.margin)


def under_quotas(problem: Problem[CapacitySettings], streams: list[Stream]) -> list[Stream]:
    """Without the demand that a minimum serves, or that is over a maximum."""
    if not (problem.settings.quotas and streams):
        return streams
    demands = [Demand(x.name, x.margin, x.size, x.rates) for x in streams]
    parts = open_to_all(effects_of(problem, demands).values(), demands)
    return [replace(x, rates=x.rates * part) for x, part in zip(streams, parts, strict=True)]


def capacity_of(problem: Problem[CapacitySettings], periods: int) -> tuple[Floats, Floats]:
    """By period: what is free and not kept for a quota, and what is booked."""

    def by_period(lines: Lines) -> Floats:
        totals = np.zeros(periods)
        for day, quantity in lines:
            if 0 <= (period := problem.calendar.period_of(day) - problem.first_period) < periods:
                totals[period] += float(quantity)
        return totals

    position = problem.state.position
    free = free_days(position.uncommitted)
    if problem.settings.quotas:
        allowances = allowances_in(problem)
        free = allowances.without(free, allowances.divided((), problem.today)[0])
    return by_period(free), by_period(booked_of(position.model_state))
