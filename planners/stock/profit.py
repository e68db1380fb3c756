"""A stock run's profit: margins, less lateness and holding. Leftover stock is worth nothing."""

from decimal import Decimal

from decision_engine.orders import Terms
from decision_engine.stock.settings import StockSettings
from decision_engine.values import ZERO
from planners.run import Run


def late_cost_of(settings: StockSettings, terms: Terms) -> Decimal:
    customer_class = settings.classes.get(terms.customer_class or "")
    own = customer_class.late_cost if customer_class else None
    return settings.late_cost if own is None else own


def profit(run: Run[StockSettings]) -> Decimal:
    settings, period_of = run.settings, run.calendar.period_of
    first, last = period_of(run.first_day), period_of(run.last_day)

    def holding_to_the_end(day: int) -> Decimal:
        return settings.holding_cost * max(last + 1 - max(period_of(day), first), 0)

    total = -sum((quantity * holding_to_the_end(day) for day, quantity in run.supply), ZERO)
    for order in run.orders:
        margin = order.terms.unit_price - settings.unit_cost
        late_cost, due = late_cost_of(settings, order.terms), period_of(order.terms.due)
        for day, quantity in order.promise.lines:
            lateness = late_cost * max(period_of(day) - due, 0)
            total += quantity * (margin - lateness + holding_to_the_end(day))
    return total
