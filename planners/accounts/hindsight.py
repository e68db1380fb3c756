"""The orders that would have earned most in each cycle, had all been known. No target binds it."""

from collections import defaultdict
from dataclasses import replace

from decision_engine import ledger
from decision_engine.models.accounts.cycles import start_for
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.capacity.bookings import free_days
from decision_engine.schema.calendar import Day
from planners.outcome import Decided, Run
from planners.whole_orders import Window, best_run


def hindsight(run: Run[AccountsSettings]) -> Run[AccountsSettings]:
    supply = ledger.surviving(run.supply, run.first_day)
    by_cycle: dict[Day, list[Decided]] = defaultdict(list)
    for order in run.orders:
        start = start_for(supply, order.day, order.terms.due)
        if start and start <= (order.terms.latest or start):
            by_cycle[start].append(order)
    best: dict[str, Decided] = {}
    for start, free in free_days(supply):
        cycle = replace(run, orders=by_cycle[start])
        windows = [Window(start, start)] * len(cycle.orders)
        best |= {each.order: each for each in best_run(cycle, ((start, free),), windows).orders}
    return replace(run, orders=[best.get(each.order, each) for each in run.orders], notices=())
