"""Supply and demand over the periods ahead, in the arrays that stock policies work with."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from decision_engine import ledger
from decision_engine.stock.settings import StockClass, StockSettings
from planners.laws import Distribution, Floats, distribution
from planners.problem import Problem
from planners.stock.forecast import forecast_of


@dataclass(frozen=True)
class Segment:
    """A class over the periods in which it has the same price, costs and order sizes."""

    name: str
    unit_price: float
    margin: float
    late_cost: float
    size: Distribution
    rates: Floats  # orders expected in each period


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

    @property
    def rates(self) -> Floats:
        """By period and segment."""
        return np.stack([segment.rates for segment in self.segments], axis=1)

    @property
    def demand(self) -> float:
        return sum(float(each.rates.sum()) * each.size.mean for each in self.segments)


def outlook_of(problem: Problem[StockSettings], periods: int) -> Outlook | None:
    """None if no class has a forecast."""
    segments = _segments(problem, periods)
    if not segments:
        return None
    settings, calendar = problem.settings, problem.calendar
    last_day = calendar.first_day(problem.first_period + periods) - 1
    lots = [
        Lot(date.fromordinal(day), calendar.period_of(day) - problem.first_period, float(quantity))
        for day, quantity in ledger.free_lots(problem.state.position.uncommitted, settings.step)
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
    )


def _segments(problem: Problem[StockSettings], periods: int) -> list[Segment]:
    calendar, settings = problem.calendar, problem.settings
    classes_on = forecast_of(problem)
    segments: dict[object, Segment] = {}
    by_identity: dict[tuple[str, int], tuple[StockClass, Segment]] = {}
    for day in range(problem.today, calendar.first_day(problem.first_period + periods)):
        for name, each in classes_on(day).items():
            if each.orders_per_period is None or each.size is None or each.unit_price is None:
                continue
            if (name, id(each)) not in by_identity:  # hashing a law for every day is slow
                late_cost = settings.late_cost if each.late_cost is None else each.late_cost
                segment = Segment(
                    name=name,
                    unit_price=float(each.unit_price),
                    margin=float(each.unit_price - settings.unit_cost),
                    late_cost=float(late_cost),
                    size=distribution(each.size, float(settings.step)),
                    rates=np.zeros(periods),
                )
                key = (name, each.unit_price, late_cost, each.size)
                by_identity[name, id(each)] = (each, segments.setdefault(key, segment))
            rate = each.orders_per_period * _pattern(each, day) / calendar.days_a_period
            period = calendar.period_of(day) - problem.first_period
            by_identity[name, id(each)][1].rates[period] += rate
    return sorted(segments.values(), key=lambda segment: -segment.unit_price)


def _pattern(customer_class: StockClass, day: int) -> float:
    weekday = customer_class.weekday[(day - 1) % 7] if customer_class.weekday else 1.0
    if customer_class.season:
        return weekday * customer_class.season[date.fromordinal(day).month - 1]
    return weekday
