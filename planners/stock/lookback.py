"""The past orders that an item learns from: as far back as it needs, up to two years."""

from collections.abc import Iterator

from decision_engine.ledger.weeks import PastOrder, Week
from decision_engine.models.stock.settings import StockSettings
from decision_engine.models.stock.watching import demand_of
from decision_engine.vocabulary.calendar import Calendar, Instant
from planners.problem import Problem

_MOST_ORDERS = 10_000
_ENOUGH_ORDERS = 150


def past_orders(problem: Problem[StockSettings]) -> list[PastOrder]:
    """Oldest first. Those before the store's own come from the weekly record."""
    planning, calendar = problem.planning, problem.calendar
    since = calendar.midnight(problem.today - planning.history_days)
    stored, now = map(demand_of, problem.history(since, _MOST_ORDERS)), problem.state.position.now
    orders = [order for order in stored if order and order.arrived <= now]
    if "history_days" in planning.model_fields_set:
        return orders
    earlier: list[PastOrder] = []
    for week in reversed(problem.weeks):
        if len(orders) + len(earlier) >= _ENOUGH_ORDERS:
            break
        if calendar.midnight(week.monday) < since:
            earlier += (each for each in _orders_of(week, calendar) if each.arrived < since)
    return sorted(earlier, key=lambda order: order.arrived) + orders


def _orders_of(week: Week, calendar: Calendar) -> Iterator[PastOrder]:
    """The largest as they came, and the rest at their mean size and price."""
    yield from week.largest
    count = week.orders - len(week.largest)
    units = week.units - sum(order.quantity for order in week.largest)
    revenue = week.revenue - sum(order.quantity * order.unit_price for order in week.largest)
    if count > 0 and units > 1e-9 * week.units:
        first, days = calendar.midnight(week.monday), week.last_order - week.monday + 1
        for number in range(count):
            arrived: Instant = first + (number + 0.5) / count * days * 86_400
            yield PastOrder(arrived, units / count, max(revenue, 0.0) / units, None)
