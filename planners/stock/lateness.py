"""The supply that a plan counts on, where receipts have come late or short."""

from collections.abc import Sequence

from decision_engine import ledger
from decision_engine.ledger import Lines, delays
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from planners.problem import Problem


def sure_supply(problem: Problem[StockSettings], supply: Lines) -> Lines:
    """As orders will see it under ``promise_confidence``."""
    record, settings = problem.state.position.punctuality, problem.settings
    if not (record and record.has_faults and settings.promise_confidence):
        return supply
    caution = delays.caution(record, problem.today, settings.promise_confidence, settings.step)
    return ledger.merged(supply + caution, problem.today)


def expected_periods(
    problem: Problem[StockSettings], lots: Sequence[tuple[Day, int]]
) -> list[int] | None:
    """For lots by day and period: the periods in which they come on average. None if those stay."""
    record, today = problem.state.position.punctuality, problem.today
    if not (record and record.has_faults) or problem.settings.promise_confidence:
        return None
    by_day = {each.day: delays.mean_delay(record, each) for each in delays.unsure(record, today)}
    periods = [0]
    for day, period in lots:
        delay = by_day.get(day, 0) if day > today else 0
        periods.append(max(period + round(delay / problem.calendar.days_a_period), periods[-1]))
    return periods[1:]
