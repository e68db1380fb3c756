"""The past orders that an item learns from: as far back as it needs, up to two years."""

from collections.abc import Iterator

from decision_engine.ledger.orders import Order
from decision_engine.ledger.weeks import PastOrder, Week
from decision_engine.models.stock.settings import StockSettings
from decision_engine.models.stock.weekly_record import demand_of
from decision_engine.schema.calendar import SECONDS_A_DAY, Calendar, Instant
from planners.problem import Problem

_MOST_ORDERS = 10_000
_ENOUGH_ORDERS = 150


def stored_orders(problem: Problem[StockSettings]) -> list[Order]:
    """Oldest first. The store may have run ahead of the state, and its future is left out."""
    now = problem.state.position.now
    return [each for each in problem.history(_since(problem), _MOST_ORDERS) if each.arrived <= now]


def _since(problem: Problem[StockSettings]) -> Instant:
    return problem.calendar.midnight(problem.today - problem.planning.history_days)


def past_orders(problem: Problem[StockSettings], stored: list[Order]) -> list[PastOrder]:
    """Oldest first. Those before the ``stored`` ones come from the weekly record."""
    orders = list(filter(None, map(demand_of, stored)))
    if "history_days" in problem.planning.model_fields_set:
        return orders
    calendar, since = problem.calendar, _since(problem)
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
            arrived: Instant = first + (number + 0.5) / count * days * SECONDS_A_DAY
            yield PastOrder(arrived, units / count, max(revenue, 0.0) / units, None)
