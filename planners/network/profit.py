"""A product's profit: margins over the ways taken, less lateness. Its parts pay for holding."""

from decimal import Decimal

from decision_engine.models.product.settings import ProductSettings
from decision_engine.schema.values import ZERO
from planners.outcome import Run


def profit(run: Run[ProductSettings]) -> Decimal:
    total, settings, period_of = ZERO, run.settings, run.calendar.period_of
    for order in (each for each in run.orders if each.promise.lines):
        terms = order.terms
        late_cost = settings.late_cost_for(settings.classes.get(terms.customer_class or ""))
        total += Decimal(repr(order.promise.explain["margin"]))
        for day, quantity in order.promise.lines:
            total -= quantity * late_cost * max(period_of(day) - period_of(terms.due), 0)
    return total
