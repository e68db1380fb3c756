"""A stock run's profit: margins, less lateness and holding. Leftover stock earns no margin."""

from decimal import Decimal
from itertools import pairwise

from decision_engine import ledger
from decision_engine.ledger.orders import Terms
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO
from planners.outcome import Run


def late_cost_of(settings: StockSettings, terms: Terms) -> Decimal:
    return settings.late_cost_for(settings.classes.get(terms.customer_class or ""))


def holding_to_the_end(run: Run[StockSettings], day: Day) -> Decimal:
    """The cost of keeping a unit from ``day`` until the run is over."""
    period_of = run.calendar.period_of
    periods = period_of(run.last_day) + 1 - period_of(max(day, run.first_day))
    return run.settings.holding_cost * max(periods, 0)


def waiting_cost(run: Run[StockSettings], late_cost: Decimal, since: Day, until: Day) -> Decimal:
    holding = holding_to_the_end(run, since) - holding_to_the_end(run, until)
    return late_cost * (run.calendar.period_of(until) - run.calendar.period_of(since)) + holding


def unit_gain(run: Run[StockSettings], terms: Terms, day: Day) -> Decimal:
    """What a unit delivered on ``day`` earns over one that is never sold."""
    settings, period_of = run.settings, run.calendar.period_of
    lateness = late_cost_of(settings, terms) * max(period_of(day) - period_of(terms.due), 0)
    return terms.unit_price - settings.unit_cost - lateness + holding_to_the_end(run, day)


def profit(run: Run[StockSettings]) -> Decimal:
    total = -sum((quantity * holding_to_the_end(run, day) for day, quantity in run.supply), ZERO)
    total += sum(quantity * holding_to_the_end(run, day) for day, quantity in run.drawn)
    for order in run.orders:
        for day, quantity in order.promise.lines:
            total += quantity * unit_gain(run, order.terms, day)
    return total - _cost_of_broken_promises(run) if run.may_break_promises else total


def _cost_of_broken_promises(run: Run[StockSettings]) -> Decimal:
    """Units promised ahead of their receipt are late until it comes, and save no holding."""
    promised = (*run.drawn, *(line for order in run.orders for line in order.promise.lines))
    levels = ledger.running_totals(ledger.merged((*run.supply, *ledger.negated(promised))))
    cost = ZERO
    for (since, level), (until, _) in pairwise(levels):
        if level < 0:
            cost -= level * waiting_cost(run, run.settings.late_cost, since, until)
    return cost
