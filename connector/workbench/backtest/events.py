"""A case as the events that an ERP would have sent."""

from collections.abc import Container, Iterable, Iterator
from datetime import date, datetime, time
from heapq import merge
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.files.records import OrderLine
from connector.workbench.backtest.cases import Case
from connector.workbench.backtest.late_receipts import as_known_on
from decision_engine import ledger
from decision_engine.ledger import Line
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import Event, parse_event

_DAYS_IN_ONE_SNAPSHOT = 400
_DAYS_BETWEEN_SNAPSHOTS = 91
_DAYS_OF_NOTICE = range(-366, 3660)


class Script(NamedTuple):
    earlier: list[Event]  # orders from before the first receipt
    scored: list[Event]
    refusals: dict[str, str]  # why an order is in neither


def script_of(case: Case, last_day: Day, unclassed: Container[str]) -> Script:
    """The orders in ``unclassed`` go without their class."""
    calendar = case.plant.calendar
    earlier: list[Event] = []
    orders: list[Event] = []
    refusals = {}
    for number, order in enumerate(case.orders):
        fields = order._asdict() | {"id": str(number), "type": "order.arrived"}
        fields["class"] = None if order.order in unclassed else order.customer_class
        try:
            _check_due(order)
            event = parse_event(fields)
        except RefusalError as refusal:
            refusals[order.order] = str(refusal)
        else:
            (orders if calendar.day_of(order.time) >= case.first_day else earlier).append(event)
    closing = [_closing(case, last_day)] if case.learns and not case.reorder else []
    snapshots = list(_snapshots(case, last_day)) if case.has_supply and not case.reorder else []
    end = _event(case.resource, "clock.advanced", last_day, time(23, 59, 59))
    scored = merge(snapshots, orders, key=lambda event: calendar.instant(event.time))
    return Script(earlier, [*closing, *scored, end], refusals)


def _check_due(order: OrderLine) -> None:
    """An ERP's stand-in for no date, such as 1900-01-01, would swamp the result with lateness."""
    if order.due and order.due.toordinal() - order.time.toordinal() not in _DAYS_OF_NOTICE:
        raise RefusalError(f"due: {order.due} is years from the order's date; correct or clear it")


def _closing(case: Case, last_day: Day) -> Event:
    """Leftover stock scores nothing, so the planner must not keep any for orders after the end."""
    nothing_after = {"from": date.fromordinal(last_day + 1), "classes": {}}
    return _event(case.resource, "forecast.updated", case.first_day, time(), **nothing_after)


def _snapshots(case: Case, last_day: Day) -> Iterator[Event]:
    """Years of supply are shown as they come near, since each line slows every decision."""
    is_short = case.supply[-1][0] - case.first_day <= _DAYS_IN_ONE_SNAPSHOT
    reach = (
        _DAYS_IN_ONE_SNAPSHOT if is_short else _days_looked_ahead(case) + _DAYS_BETWEEN_SNAPSHOTS
    )
    days = range(case.first_day, last_day + 1, _DAYS_BETWEEN_SNAPSHOTS)
    if delays := case.delays:  # the ERP reports on each day that a receipt is due
        due = (day for day, _ in (*case.supply, *case.received) if day <= last_day)
        for today in sorted({*days, *due}):
            shown = [line for line in case.supply if is_short or line[0] <= today + reach]
            known = ledger.merged(as_known_on(today, shown, delays), today)
            yield snapshot(case.resource, today, known, 0)
        return
    for today in days:
        lines = [line for line in case.supply if is_short or line[0] <= today + reach]
        yield snapshot(case.resource, today, lines, 0)
        if len(lines) == len(case.supply):
            return


def _days_looked_ahead(case: Case) -> int:
    """By a plan, which values what it leaves by one more window, or by an order."""
    calendar, planning = case.plant.calendar, case.plant.planning
    waiting = getattr(case.settings, "backorder_periods", 0)
    notice = (
        calendar.day_of(when) - calendar.day_of(order.time)
        for order in case.orders
        for when in (order.due, order.latest)
        if when
    )
    periods = 2 * planning.window + planning.frozen + waiting
    return periods * calendar.days_a_period + max(0, max(notice, default=0))


def snapshot(resource: str, today: Day, lines: Iterable[Line], seq: int) -> Event:
    supply = [{"date": date.fromordinal(day), "quantity": quantity} for day, quantity in lines]
    return _event(resource, "atp.updated", today, time(), supply=supply, through_seq=seq)


def _event(resource: str, kind: str, day: Day, clock: time, **fields: Any) -> Event:
    moment = datetime.combine(date.fromordinal(day), clock)
    common = {"id": f"{kind}-{day}", "type": kind, "time": moment, "resource": resource}
    try:
        return parse_event(common | fields)
    except RefusalError as refusal:
        raise UsageError(f"the supply of {echo(resource)}: {refusal}") from None
