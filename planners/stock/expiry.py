"""What a plan sees of stock that expires.

Its line of units is in order of arrival, and the first units are taken to expire first. That is
exact unless a later receipt expires before an earlier one.
"""

from decimal import Decimal

import numpy as np

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Terms
from decision_engine.ledger.shelf import Shelf
from decision_engine.lifecycle.orders.freshness import days_to_try, fresh_lots
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.values import ZERO
from planners.laws import Floats
from planners.problem import Problem

_ALL = Decimal(10**18)


def fresh_supply(problem: Problem[StockSettings], shelf: Shelf) -> Lines:
    """What is free for orders with the item's own ``min_shelf_days``, by the day it comes."""
    settings, today = problem.settings, problem.today
    terms = Terms(_ALL, ZERO, None, today, None, True, True, min_shelf_days=settings.min_shelf_days)
    days = days_to_try(shelf, problem.workdays, problem.workdays.on_or_after(today), None)
    return tuple(fresh_lots(shelf, terms, days, settings.step, _ALL))


def spoiled(problem: Problem[StockSettings], shelf: Shelf, lots: Lines, periods: int) -> Floats:
    """By period: how many units from the front of the line are too old to sell once it is over."""
    life, calendar, left = problem.settings.min_shelf_days or 0, problem.calendar, shelf.unclaimed()
    unusable = ledger.total(left) - ledger.total(lots)  # too old already, or safety stock
    left_over = ledger.split_at(tuple(left), unusable - problem.settings.safety_stock)[1]
    starts = (calendar.first_day(problem.first_period + each + 1) for each in range(periods))
    return np.array(
        [
            float(min(ledger.total_by(left_over, day + life - 1), ledger.total_by(lots, day - 1)))
            for day in starts
        ]
    )
