"""What capacity sold for as delivery neared, and how much of it sold."""

from collections import defaultdict

from connector.workbench.charts import Chart, Point, compared
from decision_engine import ledger
from decision_engine.lifecycle.orders.decisions import bookings_of
from decision_engine.models.priced.settings import PricedSettings
from planners.run import Run


def charts(run: Run[PricedSettings], baseline: Run[PricedSettings]) -> list[Chart]:
    prices = compared(run, baseline, _prices)
    shares = compared(run, baseline, _shares_sold, "dots")
    ahead = f"{run.calendar.period.capitalize()}s before delivery"
    return [
        Chart("Mean price paid for a unit", prices, x_label=ahead),
        Chart("Capacity sold", shares, "For each delivery date. The rest is lost.", is_share=True),
    ]


def _prices(run: Run[PricedSettings]) -> list[Point]:
    quantities: dict[int, float] = defaultdict(float)
    revenues: dict[int, float] = defaultdict(float)
    for order in run.orders:
        for day, quantity in order.promise.lines:
            ahead = run.calendar.period_of(day) - run.calendar.period_of(order.day)
            quantities[ahead] += float(quantity)
            revenues[ahead] += float(quantity * order.terms.unit_price)
    return [(ahead, revenues[ahead] / quantities[ahead]) for ahead in sorted(quantities)]


def _shares_sold(run: Run[PricedSettings]) -> list[Point]:
    sold = dict(ledger.merged(line for order in run.orders for line in bookings_of(order.promise)))
    return [
        (day, float(sold.get(day, 0) / capacity))
        for day, capacity in run.supply
        if capacity > 0 and run.first_day <= day <= run.last_day
    ]
