"""How far a learned forecast may be trusted to show a shortage.

Fixed receipts are a forecast too: someone chose them for the demand that they expected. So supply
is taken to be enough until the item's own record shows otherwise. From then on, demand is taken to
exceed the receipts by as much as it has so far. The constants come from ``benchmarks.worlds``.
"""

from itertools import dropwhile
from math import exp, sqrt
from operator import sub
from statistics import median
from typing import NamedTuple

import numpy as np

from decision_engine.ledger.orders import Order
from decision_engine.models.stock.settings import StockSettings
from planners.laws import Floats
from planners.problem import Problem
from planners.stock.outlook import Outlook
from planners.stock.replenishment import Belief

_CYCLE_DAYS = 14  # between receipts, where too few are shown to tell
_RECORD_DAYS, _RECORD_ORDERS = 182, 50  # whichever reaches further back
_FORECAST_DAYS = 7  # the forecast's own shortfall counts like so many days of the record
_USUAL_LOSS = 0.05  # of demand, even where supply is enough
# Variances of the logarithm of demand: around its past, and around what the receipts suggest.
_DRIFT, _IF_ENOUGH, _IF_SHORT = 0.05, 0.01, 0.02
_ENOUGH = 0.75  # the most demand planned for, as a share of supply that is taken to be enough
_SEEN_ORDERS = 3
_UNSEEN = 1.1  # the record understates a shortage, since rationing keeps stock back


class Caution(NamedTuple):
    evidence: float  # of a shortage, from 0 to 1
    factors: Floats  # on the forecast, by period


class Seen(NamedTuple):
    sizes: Floats  # of the orders that the forecast was learned from
    stored: list[Order]


def evidence_of(
    problem: Problem[StockSettings], outlook: Outlook, seen: Seen, belief: Belief
) -> Caution:
    sizes = seen.sizes
    usual_size = float(sizes @ sizes / sizes.sum())  # of the order that a unit belongs to
    sampling = usual_size / sizes.sum()
    error, view = sampling + _DRIFT, _View(problem, outlook)

    asked, unserved = _record(problem, seen)
    least_demand = max(view.demand * exp(-0.75 * sqrt(error)), min(view.supply, view.demand))
    foretold = max(1 - view.supply / least_demand, -0.5)
    lacking = unserved - view.idle + _FORECAST_DAYS * view.daily * foretold
    swing = sqrt(usual_size * view.daily * _CYCLE_DAYS)
    evidence = _within(2 * (lacking - _USUAL_LOSS * asked) / swing, 0, 1)

    if_fixed = np.ones(outlook.periods)
    if not belief.is_cut:
        shortage = _within(lacking / (asked + _FORECAST_DAYS * view.daily), 0, 0.9)
        # Few orders may exceed any supply by chance. Once that has not happened, keep none for it.
        enough = _within(1.2 * (1 - sqrt(usual_size / view.demand)), 0.05, _ENOUGH)
        enough += (_ENOUGH - enough) * max(1 - asked / (_SEEN_ORDERS * usual_size), 0)
        if_enough = min(enough * view.supply / view.demand, 1.0) ** (error / (error + _IF_ENOUGH))
        if_short = view.demand_at(_UNSEEN / (1 - shortage)) ** (error / (error + _IF_SHORT))
        if_fixed = if_enough ** (1 - evidence) * if_short**evidence
    # A reordering ERP's receipts only echo past sales, so the forecast is merely read low.
    if_following = exp(-sqrt(sampling) / 2)
    return Caution(evidence, if_fixed ** (1 - belief.chance) * if_following**belief.chance)


def _within(number: float, lowest: float, highest: float) -> float:
    return float(min(max(number, lowest), highest))


class _View:
    """Supply and forecast over the days for which the ERP shows supply, counted from today."""

    def __init__(self, problem: Problem[StockSettings], outlook: Outlook) -> None:
        today, snapshot = problem.today, problem.state.position.snapshot
        receipts = [line for line in (snapshot.expected if snapshot else ()) if line[0] > today]
        self._days = days = [day - today for day, _ in receipts]
        self._sizes = np.array([float(size) for _, size in receipts])
        cycle = median(map(sub, days[1:], days)) if len(days) > 1 else _CYCLE_DAYS
        self._last_day = max(days, default=0) + cycle

        length, volumes = problem.calendar.days_a_period, outlook.volumes.sum(axis=1)
        self._periods = length * np.arange(outlook.periods)
        selling = int(np.flatnonzero(volumes).max(initial=0)) + 1
        if (outlook.periods - selling) * length > 3:  # more than a weekend: the forecast ends
            self._last_day = min(self._last_day, max(selling * length, max(days, default=0) + 1))
        self.daily = float(volumes.sum()) / (selling * length)
        self.supply = outlook.supply_within(selling) + outlook.step
        self.demand = float(volumes[self._periods < self._last_day].sum()) + outlook.step
        on_hand = sum(lot.quantity for lot in outlook.lots if lot.arrival.toordinal() <= today)
        self.idle = max(on_hand - self.daily * min(days, default=cycle), 0.0)

    def demand_at(self, load: float) -> Floats:
        """By period: ``load`` times the rate of the receipts, as a multiple of the forecast."""
        if not self._days:
            return np.ones(len(self._periods))
        spans = np.subtract([*self._days[1:], self._last_day], self._days)
        rates = np.interp(self._periods, self._days + spans / 2, self._sizes / spans)
        multiples: Floats = np.clip(load * rates / self.daily, 0.05, 3)
        return multiples


def _record(problem: Problem[StockSettings], seen: Seen) -> tuple[float, float]:
    """The units asked for since supply is known, and those refused or still waiting."""
    asked = unserved = count = 0.0
    today, supplied = problem.today, [*dropwhile(lambda week: not week.supply, problem.weeks)]
    for week in reversed(supplied):
        count += week.orders
        if week.monday >= today - _RECORD_DAYS or count <= _RECORD_ORDERS:
            asked, unserved = asked + week.units, unserved + week.refused
    for order in seen.stored:
        if order.terms and order.open and order.open[-1][0] > today:
            due = max(order.terms.due, today)
            unserved += sum(float(quantity) for day, quantity in order.open if day > due)
    return asked, unserved
