"""When orders could really leave, where that is later than they were promised."""

from collections import defaultdict, deque
from datetime import date
from operator import itemgetter
from typing import Any

from decision_engine.ledger import Line, Lines
from planners.run import Run


def delayed_in(run: Run[Any]) -> dict[str, list[Line]]:
    """The real deliveries, by order. What is still overdue at the end counts for the day after."""
    if run.settings.model == "lots":
        return _made_late(run)
    return _received_late(run) if run.may_break_promises and run.settings.model == "stock" else {}


def made_on(run: Run[Any]) -> dict[str, date]:
    """The date of each order's lot."""
    lots = (each for each in run.notices if each["type"] == "lot.released")
    return {order: date.fromisoformat(lot["date"]) for lot in lots for order in lot["orders"]}


def _made_late(run: Run[Any]) -> dict[str, list[Line]]:
    period_of, made, delayed = run.calendar.period_of, made_on(run), {}
    after_the_end = run.calendar.first_day(period_of(run.last_day) + 1)
    for order in (each for each in run.orders if each.promise.lines):
        day = made[order.order].toordinal() if order.order in made else after_the_end
        if period_of(day) > period_of(order.promise.lines[0][0]):
            delayed[order.order] = [(day, order.confirmed)]
    return delayed


def _received_late(run: Run[Any]) -> dict[str, list[Line]]:
    """Receipts go to the promises in order of their dates. What products drew has no name."""
    promised: list[tuple[str, Lines]] = [("", run.drawn)]
    promised += ((each.order, each.promise.lines) for each in run.orders)
    wanted = sorted(
        ((*line, name) for name, lines in promised for line in lines), key=itemgetter(0)
    )
    receipts, delivered = deque(run.supply), defaultdict(list)
    for day, quantity, name in wanted:
        lacking = quantity
        while lacking and receipts:
            arrival, size = receipts.popleft()
            taken = min(size, lacking)
            lacking -= taken
            if taken > 0:
                delivered[name].append((max(day, arrival), taken))
            if size > taken:
                receipts.appendleft((arrival, size - taken))
        if lacking:
            delivered[name].append((max(day, run.last_day + 1), lacking))
    return delivered
