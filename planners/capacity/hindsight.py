"""The orders that would have earned most, had all been known, whatever the service."""

from decision_engine import ledger
from decision_engine.models.capacity.bookings import free_days
from decision_engine.models.capacity.settings import CapacitySettings
from planners.outcome import Run
from planners.whole_orders import Window, best_run


def hindsight(run: Run[CapacitySettings]) -> Run[CapacitySettings]:
    calendar = run.calendar
    windows = [
        Window(
            calendar.first_day(calendar.period_of(order.day)),
            max(order.day, order.terms.latest or order.terms.due),
        )
        for order in run.orders
    ]
    first_day = calendar.first_day(calendar.period_of(run.first_day))
    return best_run(run, free_days(ledger.surviving(run.supply, first_day)), windows)
