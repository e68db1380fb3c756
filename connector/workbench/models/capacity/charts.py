"""A pool of capacity: each class's service so far, and the work in hand."""

from collections import defaultdict

from connector.workbench.charts import Chart, Point, Series, compared
from decision_engine.models.capacity.settings import CapacitySettings
from planners.run import Run

_MOST_CLASSES = 6


def charts(run: Run[CapacitySettings], baseline: Run[CapacitySettings]) -> list[Chart]:
    ours, theirs = _service(run), _service(baseline)
    work = compared(run, baseline, _work_in_hand)
    note = "Accepted and not yet made. The less there is, the sooner a dear order can be fitted in."
    charts = [Chart("Work in hand, in units of capacity", work, note)]
    levels = {name: each.service_level for name, each in run.settings.classes.items()}
    for name in sorted(ours, key=lambda each: -levels.get(each, 0))[:_MOST_CLASSES]:
        level = levels.get(name, 0)
        wanted = [(run.first_day, level), (run.last_day, level)] if level else []
        series = [
            Series(baseline.settings.policy, theirs.get(name, []), "baseline"),
            Series(run.settings.policy, ours[name]),
            Series("Service level", wanted, "reference"),
        ]
        note = "The share of the quantity asked for that was accepted."
        charts.append(Chart(f"Service so far: {name}", series, note, is_share=True))
    return charts


def _service(run: Run[CapacitySettings]) -> dict[str, list[Point]]:
    asked: dict[str, float] = defaultdict(float)
    accepted: dict[str, float] = defaultdict(float)
    levels: dict[str, dict[float, float]] = defaultdict(dict)
    for order in run.orders:
        name = order.terms.customer_class or "no class"
        asked[name] += float(order.terms.quantity)
        accepted[name] += float(order.confirmed)
        levels[name][order.day] = accepted[name] / asked[name]
    return {name: list(by_day.items()) for name, by_day in levels.items()}


def _work_in_hand(run: Run[CapacitySettings]) -> list[Point]:
    """At each period's end, in a shop that does not idle while it has work."""
    period_of = run.calendar.period_of
    changes: dict[int, float] = defaultdict(float)
    for day, quantity in run.supply:
        changes[period_of(day)] -= float(quantity)
    for order in run.orders:
        changes[period_of(order.day)] += float(order.confirmed)
    work, points = 0.0, list[Point]()
    for period in range(period_of(run.first_day), period_of(run.last_day) + 1):
        work = max(work + changes[period], 0.0)
        points.append((run.calendar.first_day(period), work))
    return points
