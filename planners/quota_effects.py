"""The supply and demand that quotas take out of a plan, so that nothing is protected twice."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from decision_engine.ledger.allowances import NO_LIMIT, Allowances, allowances_of
from decision_engine.ledger.orders import Order
from decision_engine.ledger.quota_use import brought_up
from decision_engine.schema.calendar import Day
from decision_engine.schema.quotas import indexed, span_of
from planners.laws import Distribution, Floats
from planners.problem import Problem

_MOST_ORDERS = 10_000


class Demand(NamedTuple):
    """One class's, as any model forecasts it."""

    name: str
    margin: float
    size: Distribution
    rates: Floats  # by period


class Effect(NamedTuple):
    """Of one quota. Its arrays are by period, and ``shares`` is by class."""

    shares: Floats  # of each class's demand, the part that comes under it
    served: Floats  # of that demand, the part that its minimum serves
    refused: Floats  # and the part that is over its maximum
    kept: list[tuple[Day, float]]  # by the last day on which supply can serve it
    released: list[tuple[Day, float]]  # what is expected to go back to all


def recent_orders(problem: Problem[Any]) -> Sequence[Order]:
    since = problem.calendar.midnight(problem.today - problem.planning.history_days)
    now = problem.state.position.now
    return [each for each in problem.history(since, _MOST_ORDERS) if each.arrived <= now]


def allowances_in(problem: Problem[Any]) -> Allowances:
    """The state has yet to count a quota that is newer than its last event."""
    position, quotas = problem.state.position, indexed(problem.settings.quotas)
    stop = problem.calendar.first_day(problem.first_period + problem.planning.window)

    def book() -> Iterable[Order]:
        yield from (order for order in recent_orders(problem) if order.is_pending())

    use = brought_up(position.quota_use, quotas, problem.today, stop, book())
    return allowances_of(problem.settings, problem.workdays, use, position.uncommitted)


def effects_of(problem: Problem[Any], demands: Sequence[Demand]) -> dict[str, Effect]:
    allowances = allowances_in(problem)
    kept: dict[str, dict[Day, float]] = {name: {} for name in allowances.quotas}
    for end, units in allowances.kept().items():
        for name, share in allowances.shares(allowances.quotas, end, units).items():
            kept[name][end] = float(share)
    shares = _shares(problem, demands)
    return {
        name: _effect(problem, allowances, name, demands, shares[name], kept[name]) for name in kept
    }


def open_to_all(effects: Iterable[Effect], demands: Sequence[Demand]) -> Floats:
    """By class and period: the part of demand that the plan has to decide on."""
    taken = np.zeros((len(demands), len(demands[0].rates)))
    for effect in effects:
        taken += np.outer(effect.shares, effect.served + effect.refused)
    return np.maximum(1 - taken, 0.0)


def _shares(problem: Problem[Any], demands: Sequence[Demand]) -> dict[str, Floats]:
    """From the recent orders. For a class that has none, its listed customers count alike."""
    quotas, places = indexed(problem.settings.quotas), {x.name: n for n, x in enumerate(demands)}
    prices = np.array([each.margin for each in demands]) + float(problem.settings.unit_cost)
    units: Counter[tuple[int, str | None, str | None]] = Counter()
    for order in recent_orders(problem):
        if (terms := order.terms) and not order.peg:
            place = places.get(terms.customer_class or "")
            if place is None:  # a learned class is a band of prices
                place = int(np.abs(prices - float(terms.unit_price)).argmin())
            units[place, terms.customer, terms.customer_class] += max(int(terms.quantity), 1)
    unseen = places.keys() - {demands[place].name for place, _, _ in units}
    for name, customer in problem.customers.items() if unseen else ():
        if (group := customer.customer_class) and group in unseen and not customer.retired:
            units[places[group], name, group] = 1
    for name in unseen - {demands[place].name for place, _, _ in units}:
        units[places[name], None, name] = 1
    totals, shares = np.zeros(len(demands)), {name: np.zeros(len(demands)) for name in quotas}
    for (place, *holder), count in units.items():
        totals[place] += count
        for name in quotas.of((holder[0], holder[1])):
            shares[name][place] += count
    same = [places[each.name] for each in demands]  # a class whose price changes has several
    return {name: (own / np.maximum(totals, 1))[same] for name, own in shares.items()}


def _effect(
    problem: Problem[Any],
    allowances: Allowances,
    name: str,
    demands: Sequence[Demand],
    shares: Floats,
    kept: dict[Day, float],
) -> Effect:
    quota, calendar, periods = allowances.quotas[name], problem.calendar, len(demands[0].rates)
    days = np.arange(problem.today, calendar.first_day(problem.first_period + periods))
    places = (days - 1) // calendar.days_a_period - problem.first_period
    orders = np.array([each.rates for each in demands]) * shares[:, None]
    orders = orders[:, places] / np.bincount(places)[places]
    means = np.array([each.size.mean for each in demands])
    mean, variance = means @ orders, np.array([x.size.second_moment for x in demands]) @ orders
    if getattr(problem.settings, "arrivals", "") == "one_per_period":
        variance = np.maximum(variance - mean**2, 0.0)
    served, refused, released = np.zeros(len(days)), np.zeros(len(days)), []
    day = max(problem.today, quota.days.start)
    while day <= days[-1] and day in quota.days:
        end = min(span_of(quota.per, day)[1], quota.days[-1])
        own = slice(day - problem.today, end + 1 - problem.today)
        so_far = np.cumsum(mean[own]), np.cumsum(variance[own])
        # Later periods seldom find anything carried over where a maximum matters.
        room = allowances.room([name], day)
        if room < NO_LIMIT:
            most = float(room if day == problem.today else min(room, quota.at_most or 0))
            refused[own] = np.diff(so_far[0] - _up_to(most, *so_far), prepend=0.0)
        if least := kept.get(end):
            release = end + 1 - quota.release_days
            taken = _up_to(least, *so_far)[: max(release - day, 0)]
            served[own][: len(taken)] = np.diff(taken, prepend=0.0)
            released.append((release, least - float(taken.max(initial=0.0))))
        day = end + 1
    asked = np.maximum(np.bincount(places, mean), 1e-12)
    parts = (np.clip(np.bincount(places, each) / asked, 0, 1) for each in (served, refused))
    by_day = [(allowances.last_day(end), units) for end, units in kept.items()]
    return Effect(shares, next(parts), next(parts), by_day, released)


def _up_to(limit: float, mean: Floats, variance: Floats) -> Floats:
    """The expected demand up to a limit, by the gamma law of that mean and variance."""
    from scipy.special import gammainc

    scale = np.maximum(variance, 1e-9) / np.maximum(mean, 1e-9)
    shape, bound = np.maximum(mean, 1e-9) / scale, limit / scale
    below: Floats = mean * gammainc(shape + 1, bound) + limit * (1 - gammainc(shape, bound))
    return np.minimum(below, np.minimum(mean, limit))


def left_of(
    lots: Iterable[tuple[Day, float]], effects: Iterable[Effect], *, comes_back: bool
) -> list[tuple[Day, float]]:
    """Each minimum takes the latest supply that can serve it. Stock ``comes_back`` if unused."""
    left, effects = dict(lots), list(effects)
    wanted: dict[Day, float] = {}
    for last, units in (each for effect in effects for each in effect.kept):
        wanted[last] = wanted.get(last, 0.0) + units
    newest: dict[Day, Day] = {}
    for last in sorted(wanted):
        for day in reversed(left):
            if day <= last and (taken := min(left[day], wanted[last])) > 0:
                left[day], wanted[last] = left[day] - taken, wanted[last] - taken
                newest.setdefault(last, day)
    for effect in effects if comes_back else ():
        for (last, _), (release, units) in zip(
            [each for each in effect.kept if each[1]], effect.released, strict=False
        ):
            day = max(release, newest.get(last, release))
            left[day] = left.get(day, 0.0) + units
    return sorted((day, units) for day, units in left.items() if units > 1e-9)
