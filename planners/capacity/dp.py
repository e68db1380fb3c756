"""The default capacity policy: dynamic programming over one number, the capacity still free.

Let F be what is free within the longest lead time, L periods:

    V(F) = E max(V(F), reward + V(F - size))        for each chance of an order that fits
    V_t(F) = V_t+1(min(F, capacity of t+1..t+L) + free capacity of t+L+1)        at a period's end

The minimum is the capacity that perishes for want of work. With one lead time this is exact.
With several, an order fits if enough of F lies before its place in the line of work.
"""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np

from decision_engine.models.capacity.bid_prices import BidPrices
from decision_engine.models.capacity.book import service_of
from decision_engine.models.capacity.settings import MOST_PERIODS_AHEAD, CapacitySettings
from decision_engine.vocabulary.plans import pack
from planners.capacity.lead_times import lead_times_of, places_in_line
from planners.capacity.multipliers import targets_of
from planners.capacity.outlook import Stream, capacity_of, streams_of
from planners.laws import Distribution, Floats
from planners.problem import Problem, Solution

_MOST_LEVELS = 220
_MOST_SIZES = 10  # of one class
_MOST_ORDER_KINDS = 240
_STEPS_AN_ORDER = 3
_MOST_STEPS = 48


class _Orders(NamedTuple):
    """Every kind of order: a stream and a size."""

    sizes: Floats
    rewards: Floats
    rates: Floats  # by period and kind
    places: Floats  # by kind and quantile, in periods


def solve(problem: Problem[CapacitySettings]) -> Solution | None:
    window, book = problem.planning.window, problem.state.position.book
    streams = streams_of(problem, 2 * window + MOST_PERIODS_AHEAD)
    if not streams:
        return None
    places = places_in_line(streams, lead_times_of(problem, streams))
    lead_time = ceil(places.max())
    # Long enough that the end does not make the window's capacity look worthless.
    horizon = 2 * window + lead_time
    free, booked = capacity_of(problem, horizon + lead_time + 2)
    supplied = min(len(np.trim_zeros(free + booked, "b")), horizon)
    # While supply goes on, as much work will be in hand at the end as now, so all capacity counts.
    capacity = (free + booked if supplied == horizon else free)[:supplied].sum()
    multipliers, reachable_share = targets_of(streams, book, float(capacity), supplied)
    bonuses = {name: each.bonus(service_of(book, name)) for name, each in multipliers.items()}

    orders = _orders(streams, places, bonuses, max(supplied, window))
    levels = _levels(free + booked, lead_time, orders, float(problem.settings.step))
    worth = _recurse(orders, levels, lead_time, free, booked)[:window]
    summary = {
        "free": round(float(free[:window].sum()), 4),
        "demand": round(sum(each.volume(window) for each in streams), 4),
        "feasible": reachable_share >= 1,
        "reachable_share": round(reachable_share, 4),
        "service_so_far": {
            each.name: round(service_of(book, each.name).level, 4) for each in streams
        },
        "service_bonus": {name: round(bonus, 4) for name, bonus in bonuses.items()},
    }
    table = BidPrices(
        lead_time=lead_time, free=pack(levels), worth=pack(worth), multipliers=multipliers
    )
    return Solution(summary, table)


def _orders(
    streams: list[Stream], places: Floats, bonuses: dict[str, float], periods: int
) -> _Orders:
    most_sizes = max(min(_MOST_SIZES, _MOST_ORDER_KINDS // len(streams)), 2)
    laws = [_thinned(each.size, most_sizes) for each in streams]
    owners = np.repeat(np.arange(len(streams)), [len(law.values) for law in laws])
    sizes = np.concatenate([law.values for law in laws])
    chances = np.concatenate([law.chances for law in laws])
    margins = np.array([each.margin + bonuses.get(each.name, 0.0) for each in streams])
    rates = np.stack([each.rates[:periods] for each in streams], axis=1)
    return _Orders(sizes, sizes * margins[owners], rates[:, owners] * chances, places[owners])


def _thinned(law: Distribution, most: int) -> Distribution:
    """Neighbouring sizes pooled at their mean, in groups of about equal weight."""
    if len(law.values) <= most:
        return law
    weights = law.chances * (law.values + law.mean) / (2 * law.mean)
    _, groups = np.unique(
        ((weights.cumsum() - weights / 2) * most).astype(int), return_inverse=True
    )
    chances = np.bincount(groups, law.chances).astype(float)
    return Distribution(np.bincount(groups, law.chances * law.values) / chances, chances)


def _levels(capacity: Floats, lead_time: int, orders: _Orders, step: float) -> Floats:
    """The free quantities to solve for. They lie closest where little is free."""
    largest = np.convolve(capacity, np.ones(lead_time + 1)).max()
    # A due date beyond the lead time may find more free than that.
    steps = ceil((largest + orders.sizes.max()) / step)
    even = np.linspace(0, 1, min(steps + 1, _MOST_LEVELS))
    spread = even * (len(even) - 1) + even**2 * (steps + 1 - len(even))
    levels: Floats = np.round(spread) * step
    return levels


def _recurse(
    orders: _Orders, levels: Floats, lead_time: int, free: Floats, booked: Floats
) -> Floats:
    """Worth in the middle of each period, by free quantity."""
    through = np.concatenate([[0], np.cumsum(free + booked)])
    worth, rows = np.zeros(len(levels)), np.zeros((len(orders.rates), len(levels)))
    for period in reversed(range(len(orders.rates))):
        entering = period + lead_time + 1
        surviving = np.minimum(levels, through[entering] - through[period + 1])
        worth = np.interp(surviving + free[entering], levels, worth)
        in_reach = np.interp(period + orders.places + 1, np.arange(len(through)), through)
        half = _half_a_period(orders, period, levels, through[entering] - in_reach)
        rows[period] = half(worth - worth[0])
        worth = half(rows[period])
    return rows


def _half_a_period(
    orders: _Orders, period: int, levels: Floats, too_late: Floats
) -> Callable[[Floats], Floats]:
    """Takes worth half a period back. ``too_late`` is the capacity behind each place in line."""
    rates = orders.rates[period] / 2
    expected = float(rates.sum())
    steps = min(ceil(expected * _STEPS_AN_ORDER), _MOST_STEPS)
    if not steps:
        return lambda worth: worth
    batch = max(2 * expected / steps, 1.0)  # very many orders are taken as fewer and larger ones
    left, rewards = levels - batch * orders.sizes[:, None], batch * orders.rewards[:, None]
    fits = (left >= too_late.T[:, :, None] - 1e-6 * levels[1]).mean(axis=0)
    chances = fits * (rates / (steps * batch))[:, None]

    def back(worth: Floats) -> Floats:
        for _ in range(steps):
            gains = np.maximum(rewards + np.interp(left, levels, worth) - worth, 0)
            worth = worth + (chances * gains).sum(axis=0)
        return worth

    return back
