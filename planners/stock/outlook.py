"""Supply and demand over the periods ahead, in the arrays that stock policies work with."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from decision_engine.models.stock.sellable import sellable_lots
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.schema.calendar import Day
from planners.laws import Distribution, Floats, distribution
from planners.problem import PlanningError, Problem
from planners.quota_effects import Demand, effects_of, left_of, open_to_all
from planners.stock.binning import binned
from planners.stock.expiry import fresh_supply, spoiled
from planners.stock.forecast import Forecast, orders_on
from planners.stock.lateness import sure_supply

_MOST_NUMBERS = 120_000  # keeps a plan well below the bus's message limit
_USE_DP = 'use policy = "dp", which has no such limit, or shorten planning.window'
_MOST_LEAD_TIMES = 8
_DUE_AT_ONCE = Distribution(np.zeros(1), np.ones(1))


@dataclass(frozen=True)
class Segment:
    """A class over the periods in which it has the same price, costs and order sizes."""

    name: str
    unit_price: float
    margin: float
    late_cost: float
    size: Distribution
    rates: Floats  # orders expected in each period
    lead_time: Distribution = _DUE_AT_ONCE  # periods from an order to its due date
    min_fill_rate: float = 0.0
    shift: Floats | None = None  # added to the margin, by period; only ``dp`` reads it

    def profit_by_lead_time(self, waits: Floats, holding_cost: float) -> Floats:
        """A unit's, if it comes ``waits`` periods after the order (p_ict, equation 6)."""
        late = waits[..., None] - self.lead_time.values
        costs = np.maximum(late, 0) * self.late_cost + np.maximum(-late, 0) * holding_cost
        return self.margin - costs


@dataclass(frozen=True)
class Lot:
    arrival: date
    period: int  # 0 is the current one
    quantity: float


@dataclass(frozen=True)
class Outlook:
    periods: int
    horizon: date  # the last period's last day
    step: float
    holding_cost: float
    one_per_period: bool
    lots: list[Lot]
    segments: list[Segment]  # dearest first
    spoiled: Floats | None = None  # by period: the first units, which are too old once it is over
    write_off: float = 0.0  # what is lost with each of those
    extra_wait: float = 0.0  # periods by which a careful promise is later than its lot's arrival

    @property
    def rates(self) -> Floats:
        """By period and segment."""
        return np.array([segment.rates for segment in self.segments]).T.copy()

    @property
    def volumes(self) -> Floats:
        """The units expected, by period and segment."""
        return self.rates * [each.size.mean for each in self.segments]

    @property
    def shifts(self) -> Floats | None:
        """By period and segment; None where all margins stay as they are."""
        if all(each.shift is None for each in self.segments):
            return None
        none = np.zeros(self.periods)
        return np.stack([none if each.shift is None else each.shift for each in self.segments], 1)

    @cached_property
    def demand(self) -> float:
        return sum(float(each.rates.sum()) * each.size.mean for each in self.segments)

    @property
    def quantities(self) -> Floats:
        return np.array([lot.quantity for lot in self.lots])

    @property
    def waits(self) -> Floats:
        """By lot and period: how far ahead the lot is, or if negative, how long it has lain."""
        arrivals = np.array([lot.period for lot in self.lots], dtype=float)
        waits: Floats = arrivals[:, None] - np.arange(self.periods)
        return waits

    def supply_within(self, periods: int) -> float:
        return float(sum(lot.quantity for lot in self.lots if lot.period < periods))

    def scaled(self, factors: Floats | float) -> "Outlook":
        """With all rates multiplied, by period."""
        segments = [replace(each, rates=each.rates * factors) for each in self.segments]
        return replace(self, segments=segments)

    def profits(self, waits: Floats) -> Floats:
        """A unit's expected profit, with the segments as a further last axis."""
        if all(each.lead_time is _DUE_AT_ONCE for each in self.segments):
            margins, late_costs = np.array([(s.margin, s.late_cost) for s in self.segments]).T
            late, early = np.maximum(waits, 0)[..., None], np.maximum(-waits, 0)[..., None]
            at_once: Floats = margins - (late * late_costs + early * self.holding_cost)
            return at_once
        expected = [
            each.profit_by_lead_time(waits, self.holding_cost) @ each.lead_time.chances
            for each in self.segments
        ]
        return np.stack(expected, axis=-1)

    def lot_fields(self) -> dict[str, Any]:
        """Those of a ``ByLot`` plan."""
        return {"arrivals": [lot.arrival for lot in self.lots], "horizon": self.horizon}

    def class_fields(self) -> dict[str, Any]:
        """Those of a ``ByClassAndLot`` plan."""
        return self.lot_fields() | {
            "classes": [segment.name for segment in self.segments],
            "unit_prices": [segment.unit_price for segment in self.segments],
        }


def check_size(
    policy: str, what: str, count: float, limit: float = _MOST_NUMBERS, fix: str = _USE_DP
) -> None:
    if count > limit:
        raise PlanningError(
            f"policy: {policy} would need {min(count, 1e300):.3g} {what} here, and its limit is "
            f"{limit:,.0f}; {fix}"
        )


def window_of(problem: Problem[StockSettings]) -> Outlook | None:
    """The outlook over the window. With no supply it has one empty lot, for a plan to be about."""
    outlook = outlook_of(problem, problem.planning.window)
    outlook = outlook and under_quotas(problem, outlook)
    if outlook is None or outlook.lots:
        return outlook
    return replace(outlook, lots=[Lot(date.fromordinal(problem.today), 0, 0.0)])


def under_quotas(problem: Problem[StockSettings], outlook: Outlook) -> Outlook:
    """Without what is kept and the demand that this serves, and without demand over a maximum."""
    if not (problem.settings.quotas and outlook.segments):
        return outlook
    demands = [Demand(x.name, x.margin, x.size, x.rates) for x in outlook.segments]
    effects, step = effects_of(problem, demands).values(), outlook.step
    parts = zip(outlook.segments, open_to_all(effects, demands), strict=True)
    free = ((lot.arrival.toordinal(), lot.quantity) for lot in outlook.lots)
    lots = [
        Lot(date.fromordinal(day), problem.calendar.period_of(day) - problem.first_period, size)
        for day, units in left_of(free, effects, comes_back=True)
        if day <= outlook.horizon.toordinal() and (size := round(units / step) * step)
    ]
    return replace(outlook, lots=lots, segments=[replace(x, rates=x.rates * n) for x, n in parts])


def outlook_of(
    problem: Problem[StockSettings], periods: int, forecast: Forecast | None = None
) -> Outlook | None:
    """None if no class has a forecast."""
    segments = segments_of(problem, periods, forecast or Forecast(problem))
    return outlook_for(problem, periods, segments) if segments else None


def outlook_for(problem: Problem[StockSettings], periods: int, segments: list[Segment]) -> Outlook:
    settings, calendar = problem.settings, problem.calendar
    last_day = calendar.first_day(problem.first_period + periods) - 1
    supply, reserve = problem.state.position.uncommitted, settings.safety_stock
    if shelf := problem.state.position.shelf:
        supply = fresh_supply(problem, shelf)
    free = sellable_lots(
        sure_supply(problem, supply), settings.step, reserve, problem.today, problem.workdays
    )
    lots = [
        Lot(date.fromordinal(day), calendar.period_of(day) - problem.first_period, float(quantity))
        for day, quantity in free
        if day <= last_day
    ]
    return Outlook(
        periods=periods,
        horizon=date.fromordinal(last_day),
        step=float(settings.step),
        holding_cost=float(settings.holding_cost),
        one_per_period=settings.arrivals == "one_per_period",
        lots=lots,
        segments=segments,
        spoiled=spoiled(problem, shelf, tuple(free), periods) if shelf else None,
        write_off=float(settings.unit_cost),
    )


def segments_of(
    problem: Problem[StockSettings], periods: int, classes_on: Forecast
) -> list[Segment]:
    calendar, settings = problem.calendar, problem.settings
    segments: dict[object, Segment] = {}
    first_period, workdays = problem.first_period, problem.workdays
    ahead = range(problem.today, calendar.first_day(first_period + periods))
    for classes, alike in groupby(ahead, classes_on):
        days = list(alike)
        # An order of a day off is wanted on the next workday, and is not late until then.
        wanted = map(workdays.on_or_after, days) if workdays.has_days_off else days
        places = np.minimum(
            np.array([*map(calendar.period_of, wanted)]) - first_period, periods - 1
        )
        for name, each in classes.items():
            if each.orders_per_period is None or each.size is None or each.unit_price is None:
                continue
            late_cost = settings.late_cost_for(each)
            key = (name, each.unit_price, late_cost, each.size, each.lead_time, each.min_fill_rate)
            if (segment := segments.get(key)) is None:
                segment = segments[key] = Segment(
                    name=name,
                    unit_price=float(each.unit_price),
                    margin=float(each.unit_price - settings.unit_cost),
                    late_cost=float(late_cost),
                    size=distribution(each.size, float(settings.step)),
                    rates=np.zeros(periods),
                    lead_time=_lead_time(each),
                    min_fill_rate=each.min_fill_rate or 0.0,
                )
            segment.rates[:] += np.bincount(places, _daily_orders(each, days, problem), periods)
    if settings.arrivals == "one_per_period":  # busy days cannot be more than certain
        total = np.maximum(sum(segment.rates for segment in segments.values()), 1)
        for segment in segments.values():
            segment.rates[:] /= total
    return sorted(segments.values(), key=lambda segment: -segment.unit_price)


def _daily_orders(each: StockClass, days: list[Day], problem: Problem[Any]) -> list[float]:
    """On days that follow each other. Without seasons and holidays, all weeks are alike."""
    cycle = days if each.season or problem.workdays.holidays else days[:7]
    orders = [orders_on(each, day, problem) for day in cycle]
    return (orders * (len(days) // len(cycle) + 1))[: len(days)]


def _lead_time(customer_class: StockClass) -> Distribution:
    if customer_class.lead_time is None:
        return _DUE_AT_ONCE
    return binned(distribution(customer_class.lead_time), _MOST_LEAD_TIMES)
