"""From a stocked item's past orders to its classes, each with a price, a rate and a size law."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decision_engine.ledger.weeks import PastOrder
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.schema.calendar import Calendar, Instant
from decision_engine.schema.demand import TableLaw
from decision_engine.schema.values import tidy
from planners.fitting.exposure import watched_days, weekday_pattern, without_closures
from planners.fitting.grouping import groups_of, without_freak
from planners.fitting.recency import day_weights
from planners.laws import Floats

FEWEST_ORDERS = 8
FEWEST_DAYS = 7
_AMPLE_ORDERS = 1000  # with these, one whole day is enough
_FEWEST_BUSY_DAYS = 3
_MOST_TIERS = 6
_MOST_SIZES = 10
_PARTS = 10_000  # in which a size's chance is counted
_SAME_PRICE = 0.02
_LEVEL_DOUBT = 3
_MIX_DOUBT = 20  # forgetting loses the rare large orders first, and they are much of the volume
_EVEN_WEEK = np.ones(7)
_UNLISTED = StockClass.model_construct()


class _Group(NamedTuple):
    """The orders that make one class."""

    given: StockClass
    days: NDArray[np.intp]  # counted from the first order's
    sizes: Floats
    prices: Floats


def _has_enough(orders: Sequence[PastOrder], calendar: Calendar, now: Instant) -> bool:
    """Rationing by a rate guessed from a few days would cost more than it could earn."""
    if len(orders) < FEWEST_ORDERS:
        return False
    first_day = calendar.day_at(orders[0].arrived)
    days = calendar.day_at(now) - first_day
    if (
        days > 1
        and len(orders) > _AMPLE_ORDERS
        and calendar.day_at(orders[-_AMPLE_ORDERS].arrived) > first_day
    ):
        return True
    busy_days = (day for day, _ in groupby(calendar.day_at(order.arrived) for order in orders))
    return days >= FEWEST_DAYS and len([*islice(busy_days, _FEWEST_BUSY_DAYS)]) == _FEWEST_BUSY_DAYS


def fit_classes(
    orders: Sequence[PastOrder],
    settings: StockSettings,
    calendar: Calendar,
    now: Instant,
    *,
    whole_classes: bool = False,
    season: tuple[float, ...] | None = None,
) -> dict[str, StockClass]:
    """The classes that ``orders``, oldest first, show as of ``now``; none if they are too few.

    Orders of a class in ``settings`` are learned by its name, and all others together. Each group
    is then cut into price tiers, unless it has a name and ``whole_classes`` is set. ``season``
    serves the classes that have none of their own.
    """
    orders = [order for order in orders if order.arrived <= now]
    if not _has_enough(orders, calendar, now):
        return {}
    first_day = calendar.day_at(orders[0].arrived)
    midnights, exposure = watched_days(calendar, first_day, now)
    groups = _groups(orders, midnights, settings.classes, whole_classes)
    if season:
        groups = {name: _with_season(group, season) for name, group in groups.items()}
    counts = np.array([np.bincount(each.days, minlength=len(exposure)) for each in groups.values()])
    workdays = settings.working(calendar)
    if workdays.holidays:
        exposure *= [first_day + each not in workdays.holidays for each in range(len(exposure))]
    exposure = without_closures(exposure, counts.sum(axis=0))
    counts = counts * (exposure > 0)

    week = weekday_pattern(counts.sum(axis=0), exposure, first_day, _EVEN_WEEK)
    weeks = [
        np.array(group.given.weekday or weekday_pattern(own, exposure, first_day, week))
        for group, own in zip(groups.values(), counts, strict=True)
    ]
    exposures = np.array(
        [
            exposure * _factors(own, group.given.season, first_day, len(exposure))
            for group, own in zip(groups.values(), weeks, strict=True)
        ]
    )
    rates, weights = _daily_rates(counts * (exposures > 0), exposures)
    rates *= calendar.days_a_period
    if settings.arrivals == "one_per_period":
        rates /= max(rates.sum(), 1)
    fitted = {
        name: _as_class(group, weights[group.days], rate, own, float(settings.step))
        for (name, group), rate, own in zip(groups.items(), rates, weeks, strict=True)
    }
    if workdays.has_days_off:  # with no pattern, a rate would be taken to be for workdays alone
        even = {"weekday": tuple(_EVEN_WEEK.tolist())}
        return {
            name: each if each.weekday else each.model_copy(update=even)
            for name, each in fitted.items()
        }
    return fitted


def _groups(
    orders: Sequence[PastOrder],
    midnights: Floats,
    listed: Mapping[str, StockClass],
    whole_classes: bool,
) -> dict[str, _Group]:
    *figures, names = zip(*orders, strict=True)
    arrived, sizes, prices = np.array(figures)
    days = np.digitize(arrived, midnights) - 1
    sizes, prices = without_freak(sizes), without_freak(prices)
    by_name: dict[str | None, list[int]] = defaultdict(list)
    for index, own in enumerate(names):
        by_name[own if own in listed else None].append(index)
    groups: dict[str, _Group] = {}
    for name, indices in by_name.items():
        members = np.array(indices)
        most = max(_MOST_TIERS // len(by_name), 1 if name else 3)
        given = listed[name] if name else _UNLISTED
        if name and (whole_classes or given.min_fill_rate):  # a fill rate is kept by class name
            most = 1
        tiers = groups_of(prices[members], sizes[members], most, _SAME_PRICE)
        for number, tier in enumerate(range(tiers.max(), -1, -1), 1):
            label = name if name and not tiers.any() else f"{name or 'tier'}-{number}"
            while label != name and (label in listed or label in groups):
                label += "+"
            part = members[tiers == tier]
            groups[label] = _Group(given, days[part], sizes[part], prices[part])
    return groups


def _with_season(group: _Group, season: tuple[float, ...]) -> _Group:
    given = group.given
    return group._replace(given=given.model_copy(update={"season": given.season or season}))


def _factors(week: Floats, season: tuple[float, ...] | None, first_day: int, days: int) -> Floats:
    ordinals = np.arange(first_day, first_day + days)
    factors: Floats = week[(ordinals - 1) % 7]
    if season:
        factors *= [season[date.fromordinal(day).month - 1] for day in ordinals.tolist()]
    return factors


def _daily_rates(counts: Floats, exposures: Floats) -> tuple[Floats, Floats]:
    """Each class's orders on an average day, and the weight of each day's orders in its mix.

    The level of demand and its mix change at their own paces, so each has its own memory.
    """
    shares = counts.sum(axis=1) / np.maximum(exposures.sum(axis=1), 1e-9)
    total, expected = counts.sum(axis=0), shares @ exposures
    recent = day_weights(total[None], expected[None], _LEVEL_DOUBT)
    level = (recent @ total) / max(recent @ expected, 1e-300)
    # Given the day's total, only the split among the classes is news.
    offered = exposures * np.divide(total, expected, out=np.zeros(len(total)), where=expected > 0)
    weights = day_weights(counts, offered, _MIX_DOUBT)
    return level * (counts @ weights) / np.maximum(offered @ weights, 1e-300), weights


def _as_class(group: _Group, weights: Floats, rate: float, week: Floats, step: float) -> StockClass:
    weights = np.maximum(weights / weights.max(), 1e-9)
    volumes, prices = weights * group.sizes, group.prices.tolist()
    if len(set(prices)) == 1:
        price = repr(prices[0])
    else:
        price = f"{(group.prices * volumes).sum() / volumes.sum():.5g}"
    learned = {
        "unit_price": tidy(Decimal(price)),
        "orders_per_period": float(f"{rate:.4g}"),
        "size": _size_law(group.sizes, weights, step),
        "weekday": None if set(week.tolist()) == {1} else tuple(week.round(2).tolist()),
    }
    return group.given.model_copy(update=learned)


def _size_law(sizes: Floats, weights: Floats, step: float) -> TableLaw:
    """A short table: no usual law has both pack sizes and so long a tail."""
    volumes = weights * sizes
    rows = groups_of(sizes, volumes, _MOST_SIZES, 0)
    mass = np.bincount(rows, weights)
    steps = (np.bincount(rows, volumes) / mass / step).tolist()
    parts = [max(round(each * _PARTS), 1) for each in (mass / mass.sum()).tolist()]
    parts[parts.index(max(parts))] += _PARTS - sum(parts)
    return TableLaw(
        values=tuple([round(max(round(each), 1) * step, 9) for each in steps]),
        chances=tuple([each / _PARTS for each in parts]),
    )
