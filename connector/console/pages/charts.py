"""A resource's supply, promises and demand as charts."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from connector.console.outlook import Outlook
from connector.console.read_model.queries import DayOfDemand
from connector.workbench.charts import Chart, Point, Series, Style
from decision_engine.ledger import Lines
from decision_engine.ledger.weeks import monday_of
from decision_engine.models.accounts.cycles import cycles_ahead
from decision_engine.models.capacity.model_state import booked_of
from decision_engine.models.lots.model_state import OrderBook
from decision_engine.models.priced.shapes import Pricing
from decision_engine.schema.calendar import Day

Classes: TypeAlias = Callable[[Day], Mapping[str, Any]]

_WEEKS_AHEAD = 4
_LEAST_DATES = 6
_MOST_DOTS = 12


def supply_chart(outlook: Outlook, promised: dict[Day, float]) -> Chart | None:
    """``promised`` has the open orders' quantities by day. Overdue stock is still to leave."""
    overdue = sum(size for day, size in promised.items() if day < outlook.today)
    promised = {day: size for day, size in promised.items() if day >= outlook.today}
    if overdue and outlook.supply.keeps:
        promised[outlook.today] = promised.get(outlook.today, 0) + overdue
    window = outlook.plant.planning.window * outlook.calendar.days_a_period
    last = max(outlook.today + window, min(max(promised, default=0), outlook.today + 4 * window))
    if outlook.supply.keeps:
        chart = _stock(outlook, promised, last)
    elif outlook.supply.perishes:
        chart = _capacity(outlook, promised, last)
    else:
        series = [Series("Promised", sorted(promised.items()), style="dots")]
        if outlook.settings.model == "lots":
            waiting = _floats(OrderBook.read(outlook.state.position.model_state).waiting)
            series.append(Series("Not in a lot yet", sorted(waiting.items()), "baseline", "dots"))
        chart = Chart("Promised, by delivery date", series)
    return _drawable(chart)


def _floats(lines: Lines) -> dict[Day, float]:
    return {day: float(quantity) for day, quantity in lines}


def _stock(outlook: Outlook, promised: dict[Day, float], last: Day) -> Chart:
    free, held = _floats(outlook.uncommitted), outlook.state.position.held
    taken = defaultdict(float, promised)
    for day, quantity in held.lines if held else ():
        taken[max(day, outlook.today)] += float(quantity)
    supply: list[Point] = []
    promises: list[Point] = []
    received = given = 0.0
    for day in sorted({outlook.today, last, *free, *taken}) if free or taken else ():
        if day <= last:
            received, given = received + free.get(day, 0) + taken[day], given + taken[day]
            supply.append((day, received))
            promises.append((day, given))
    series = [
        Series("Supply", supply, "reference", "steps"),
        Series("Promised or held" if held else "Promised", promises, style="steps"),
    ]
    note = "The gap is uncommitted. Where promises rise above supply, some are at risk."
    return Chart("Supply and promises from today, added up", series, note)


def _capacity(outlook: Outlook, promised: dict[Day, float], last: Day) -> Chart:
    lines, book = outlook.uncommitted, outlook.state.position.model_state
    if outlook.settings.model == "capacity":
        promised = _floats(booked_of(book))
    elif outlook.settings.model == "accounts":
        cycles = cycles_ahead(lines, book, outlook.today, outlook.settings.step)
        promised = {cycle.start: float(cycle.booked) for cycle in cycles}
    shown = [line for place, line in enumerate(lines) if line[0] <= last or place < _LEAST_DATES]
    capacity = [(day, float(free) + promised.get(day, 0)) for day, free in shown]
    style: Style = "steps" if len(shown) > _MOST_DOTS else "dots"
    series = [
        Series("Capacity", capacity, "reference", "steps"),
        Series("Booked", [(day, promised.get(day, 0)) for day, _ in shown], style=style),
    ]
    note = "What is not booked by its date is lost."
    return Chart("Capacity and bookings, by date", series, note)


def demand_chart(
    outlook: Outlook, classes: Classes, past: list[DayOfDemand], first: Day, note: str
) -> Chart | None:
    """``past`` is complete from ``first`` on."""
    this_week = monday_of(outlook.today)
    start = max(
        monday_of(first + 6), monday_of(min((each.day for each in past), default=this_week))
    )
    start = min(start, this_week)
    asked, confirmed, for_products = (
        dict.fromkeys(range(start, this_week + 1, 7), 0.0) for _ in "123"
    )
    for each in past:
        if (monday := monday_of(each.day)) in asked:
            (for_products if each.is_part else asked)[monday] += each.asked
            confirmed[monday] += 0 if each.is_part else each.confirmed
    forecast = [
        (monday, sum(_expected_on(outlook, classes, day) for day in range(monday, monday + 7)))
        for monday in range(start, this_week + 7 * _WEEKS_AHEAD + 1, 7)
    ]
    so_far = [(this_week, asked.pop(this_week))]
    del confirmed[this_week]
    series = [
        Series("Forecast", forecast, "reference"),
        Series("Confirmed", list(confirmed.items()), "baseline"),
        Series("Asked for", list(asked.items())),
        Series("This week so far", so_far, style="dots"),
        Series("Taken for products", list(for_products.items()), "warning"),
    ]
    shown = [each for each in series if any(amount for _, amount in each.points)]
    return _drawable(Chart("Forecast and actual demand, in units a week", shown, note))


def _expected_on(outlook: Outlook, classes: Classes, day: Day) -> float:
    plan = outlook.state.plan
    if plan and isinstance(plan.parameters, Pricing) and plan.parameters.ladders:
        ladder = max(plan.parameters.ladders, key=lambda each: len(each.rungs))
        return sum(rung.expected_sales for rung in ladder.rungs) / outlook.days_between_dates()
    return sum(outlook.units_on(day, each) for each in classes(day).values())


def _drawable(chart: Chart) -> Chart | None:
    series = [each for each in chart.series if each.points]
    return chart._replace(series=series) if series else None
