"""Which receipt is worth bringing forward, what more is worth buying, and what could come later.

A change is worth what it adds to the value that ``dp`` finds for the supply, and the lateness that
it spares the promises already made. Each hint counts on the item's earlier ones being followed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from math import ceil
from typing import Literal, NamedTuple

import numpy as np

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.punctuality import Awaited
from decision_engine.ledger.shortage import rank_of
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO
from planners.problem import Problem
from planners.stock import dp
from planners.stock.forecast import Forecast
from planners.stock.futures import a_window_later, futures_of, unit_end_value
from planners.stock.grid import ROUGH
from planners.stock.line import recurse
from planners.stock.outlook import outlook_for, segments_of
from planners.stock.replenishment import belief_of

_MOST_RECEIPTS = 6  # of an item, the nearest first
_NEARLY_ALL = 0.8  # of the best gain; the smallest change that gains so much is the hint
_WORTH_A_CALL = 0.02  # of the margin on the receipt, or on two weeks' demand if that is less
_WORTH_BUYING = 0.2  # of the margin on what is bought
_DEVIATIONS = 3  # of demand, that ample stock covers
_DAYS_LATER = (28, 14, 7)
_WEEKS_BOUGHT = (1, 2, 4)
_USUAL_LEAD_DAYS = 14


class Hint(NamedTuple):
    action: Literal["expedite", "buy", "postpone"]
    quantity: Decimal
    to: Day
    gain: float
    promises_saved: int = 0
    receipt: Awaited | None = None


class _Supply(NamedTuple):
    uncommitted: Lines
    receipts: tuple[Awaited, ...]

    def moved(self, receipt: Awaited, to: Day) -> "_Supply":
        lines = (*self.uncommitted, (receipt.day, -receipt.quantity), (to, receipt.quantity))
        receipts = (x._replace(day=to, first=to) if x is receipt else x for x in self.receipts)
        return _Supply(ledger.merged(lines), tuple(sorted(receipts, key=lambda each: each.day)))

    def plus(self, day: Day, quantity: Decimal) -> "_Supply":
        return self._replace(uncommitted=ledger.merged((*self.uncommitted, (day, quantity))))


def hints_for(
    problem: Problem[StockSettings], open_orders: Sequence[Order], *, is_part: bool = False
) -> list[Hint]:
    """A part's demand is its products', so only its promises are weighed."""
    position = problem.state.position
    if position.snapshot is None or position.doubt:
        return []
    shown = tuple(Awaited(day, size, day) for day, size in position.snapshot.expected)
    supply = _Supply(
        position.uncommitted, position.punctuality.awaited if position.punctuality else shown
    )
    adviser = _Adviser(problem, open_orders, is_part)
    sooner = list(adviser.sooner_and_more(supply))
    return [*sooner, *(() if sooner else adviser.later(supply))]


class _Adviser:
    def __init__(
        self, problem: Problem[StockSettings], open_orders: Sequence[Order], is_part: bool
    ) -> None:
        self._problem, self._today, self._settings = problem, problem.today, problem.settings
        self._orders = sorted((each for each in open_orders if each.open), key=rank_of)
        forecast, periods = Forecast(problem), dp.periods_ahead(problem)
        segments = [] if is_part else segments_of(problem, periods, forecast)
        outlook = outlook_for(problem, periods, segments)
        if segments:
            outlook = outlook.scaled(dp.checked_demand(problem, forecast).factors)
        self._outlook, self._belief = outlook, belief_of(problem, is_learning=forecast.is_learned)
        self._horizon = outlook.horizon.toordinal()
        self._weekly = outlook.demand * 7 / (self._horizon - self._today + 1)
        margins = sum(x.margin * x.rates.sum() * x.size.mean for x in outlook.segments)
        self._margin = max(float(margins / outlook.demand), 0.0) if outlook.demand else 0.0
        # What is assumed past the last receipt must not move with it, nor repeat what is bought.
        is_repeated = self._belief.chance < 1 and not self._belief.learned
        self._assumed = a_window_later(problem, outlook) if is_repeated else []
        planning = problem.planning.model_copy(update={"window": periods})
        self._in_one_window = replace(problem, planning=planning)
        self._values: dict[_Supply, float] = {}

    def _ahead(self, supply: _Supply) -> list[Awaited]:
        due = (x for x in supply.receipts if self._today < x.day <= self._horizon and not x.is_held)
        return list(due)[:_MOST_RECEIPTS]

    def sooner_and_more(self, supply: _Supply) -> Iterator[Hint]:
        for receipt in self._ahead(supply):
            if hint := self._sooner(supply, receipt):
                yield hint
                supply = supply.moved(receipt, hint.to)
        if hint := self._more(supply):
            yield hint

    def _sooner(self, supply: _Supply, receipt: Awaited) -> Hint | None:
        most, workdays = receipt.day - self._today - 1, self._problem.workdays
        if self._is_ample(supply, receipt.day - 1):
            return None
        days = {workdays.on_or_after(receipt.day - ceil(most * n / 4)) for n in range(1, 5)}
        days |= {day for day, _ in self._lacking(supply)[:1] if day > self._today}
        tries = [
            (Hint("expedite", receipt.quantity, day, 0, 0, receipt), supply.moved(receipt, day))
            for day in sorted(days, reverse=True)
            if day < receipt.day
        ]
        share = min(2 * self._weekly / float(receipt.quantity), 1) if receipt.quantity else 0
        return self._least_of(supply, tries, _WORTH_A_CALL * share)

    def _more(self, supply: _Supply) -> Hint | None:
        if self._is_ample(supply, self._horizon):
            return None
        step = self._settings.step
        sizes = {ceil(self._weekly * weeks / float(step)) * step for weeks in _WEEKS_BOUGHT}
        sizes.add(ceil(-ledger.total(supply.uncommitted) / step) * step)
        day = self._problem.workdays.on_or_after(self._today + self._lead_days())
        tries = [(Hint("buy", x, day, 0), supply.plus(day, x)) for x in sorted(sizes) if x > 0]
        return self._least_of(supply, tries, _WORTH_BUYING)

    def _lead_days(self) -> int:
        belief = self._belief
        if belief.is_stated:
            return belief.days
        return max(round(belief.learned.lead), 1) if belief.learned else _USUAL_LEAD_DAYS

    def _least_of(
        self, supply: _Supply, tries: list[tuple[Hint, _Supply]], worth: float
    ) -> Hint | None:
        """The smallest change comes first."""
        value, at_risk = self._value(supply), self._at_risk(supply)
        hints = [
            hint._replace(
                gain=self._value(changed) - value, promises_saved=at_risk - self._at_risk(changed)
            )
            for hint, changed in tries
        ]
        hints = [
            each
            for each in hints
            if each.promises_saved or each.gain > worth * self._margin * float(each.quantity)
        ]
        if not hints:
            return None
        saved = max(each.promises_saved for each in hints)
        hints = [each for each in hints if each.promises_saved == saved]
        best = max(each.gain for each in hints)
        return next(each for each in hints if each.gain >= min(_NEARLY_ALL * best, best))

    def later(self, supply: _Supply) -> Iterator[Hint]:
        """The gain is the holding that it saves."""
        period_of, workdays = self._problem.calendar.period_of, self._problem.workdays
        for receipt in self._ahead(supply) if self._outlook.segments else ():
            for day in (workdays.on_or_before(receipt.day + days) for days in _DAYS_LATER):
                changed = supply.moved(receipt, day)
                if receipt.day < day <= self._horizon and self._is_ample(changed, day - 1):
                    periods, supply = period_of(day) - period_of(receipt.day), changed
                    saved = float(self._settings.holding_cost * receipt.quantity * periods)
                    yield Hint("postpone", receipt.quantity, day, saved, 0, receipt)
                    break

    def _with(self, supply: _Supply) -> Problem[StockSettings]:
        state = self._problem.state
        record = state.position.punctuality
        position = state.position._replace(
            uncommitted=ledger.merged(supply.uncommitted, self._today),
            punctuality=record and record._replace(awaited=supply.receipts),
        )
        return replace(self._problem, state=state._replace(position=position))

    def _is_ample(self, supply: _Supply, until: Day) -> bool:
        """Whether all demand up to that day is as good as sure to be met at once."""
        problem, outlook = self._with(supply), self._outlook
        if any(day <= until for day, _ in self._lacking(supply)):
            return False
        if not outlook.demand:
            return True
        lots = dp.as_expected(problem, outlook_for(problem, outlook.periods, [])).lots
        free = np.bincount([x.period for x in lots], [x.quantity for x in lots], outlook.periods)
        variances = outlook.rates @ [each.size.second_moment for each in outlook.segments]
        demand = outlook.volumes.sum(axis=1).cumsum() + _DEVIATIONS * np.sqrt(variances.cumsum())
        periods = problem.calendar.period_of(until) - problem.first_period + 1
        return bool((free.cumsum() >= demand)[:periods].all())

    def _lacking(self, supply: _Supply) -> Lines:
        levels = ledger.running_totals(ledger.merged(supply.uncommitted, self._today))
        return tuple((day, -level) for day, level in levels if level < 0)

    def _value(self, supply: _Supply) -> float:
        if supply not in self._values:
            self._values[supply] = self._of_sales(supply) - self._of_lateness(supply)
        return self._values[supply]

    def _of_sales(self, supply: _Supply) -> float:
        if not self._outlook.demand:
            return 0.0
        problem, periods, value = self._with(supply), self._outlook.periods, 0.0
        outlook = dp.as_expected(problem, outlook_for(problem, periods, self._outlook.segments))
        lots = sorted(outlook.lots + self._assumed, key=lambda each: each.period)
        outlook = replace(outlook, lots=lots)
        for future in futures_of(self._in_one_window, outlook, self._belief, ROUGH):
            left = outlook.quantities.sum() - future.line.edges
            at_end = unit_end_value(self._settings) * left
            value += future.chance * float(recurse(future.line, range(periods), at_end).value[0])
        return value

    def _of_lateness(self, supply: _Supply) -> float:
        period_of = self._problem.calendar.period_of
        lines = ledger.through(ledger.merged(supply.uncommitted, self._today), self._horizon)
        levels = ledger.running_totals((*lines, (self._horizon + 1, ZERO)))
        waiting = sum(
            -level * (period_of(until) - period_of(since))
            for (since, level), (until, _) in pairwise(levels)
            if level < 0
        )
        return float(self._settings.late_cost * waiting)

    def _at_risk(self, supply: _Supply) -> int:
        """How many of the orders that are at risk now would still be."""
        short = [x.short_on or ((x.open[0][0], x.short),) for x in self._orders if x.short]
        wanted = [ledger.merged(lines, self._today) for lines in short]
        free = ledger.merged((*supply.uncommitted, *(x for y in wanted for x in y)), self._today)
        count = 0
        for lines in wanted:
            if ledger.uncovered(free, lines, self._settings.step):
                count += 1
            else:
                free = ledger.minus(free, lines)
        return count
