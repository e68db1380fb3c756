"""A stocked item's stock on hand, and the bid prices that its orders met."""

from collections import defaultdict
from statistics import median

from connector.workbench.charts import Chart, Point, Series, compared
from decision_engine import ledger
from decision_engine.models.stock.settings import StockSettings
from planners.run import Decided, Run


def charts(run: Run[StockSettings], baseline: Run[StockSettings]) -> list[Chart]:
    stock = compared(run, baseline, _on_hand, "steps")
    served = [order for order in run.orders if order.promise.lines]
    refused = [order for order in run.orders if not order.promise.lines]
    prices = [
        Series("Served", _margins(run, served), "reference", "dots"),
        Series("Turned down", _margins(run, refused), "warning", "dots"),
        Series("Bid price", _bid_prices(run)),
    ]
    return [
        Chart("Stock on hand, in units", stock, "At the end of each day."),
        Chart(
            "Bid price and orders' margins, for a unit",
            prices,
            "The bid price is what a unit was expected to earn if kept. An order is served "
            "when its margin, less any cost of lateness, is above it.",
        ),
    ]


def _on_hand(run: Run[StockSettings]) -> list[Point]:
    deliveries = (*run.drawn, *(line for order in run.orders for line in order.promise.lines))
    changes = ledger.merged((*run.supply, *ledger.negated(deliveries)), run.first_day)
    levels = {run.first_day: 0.0}
    for day, level in ledger.running_totals(changes):
        if day <= run.last_day:
            levels[day] = float(level)
    levels[run.last_day] = levels[max(levels)]
    return list(levels.items())


def _margins(run: Run[StockSettings], orders: list[Decided]) -> list[Point]:
    cost = run.settings.unit_cost
    return sorted({(order.day, float(order.terms.unit_price - cost)) for order in orders})


def _bid_prices(run: Run[StockSettings]) -> list[Point]:
    """Each day's median. Empty under a policy that puts no price on its stock."""
    by_day: dict[int, list[float]] = defaultdict(list)
    for order in run.orders:
        explain, confirmed = order.promise.explain, order.confirmed
        cost = explain.get("opportunity_cost", 0.0)
        # The cost is that of what was confirmed, or in a rejection, of what could have been.
        quantity = confirmed or min(explain.get("available", 0), order.terms.quantity)
        if quantity and order.promise.plan and (confirmed or cost):
            by_day[order.day].append(cost / float(quantity))
    prices: list[Point] = [(day, median(costs)) for day, costs in by_day.items()]
    return prices if any(price for _, price in prices) else []
