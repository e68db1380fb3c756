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
    problem: Problem[StockSettings], lots: Sequence[tuple[Day, float]]
) -> list[int] | None:
    """For lots by day and quantity: the periods in which they come on average.

    None while no receipt has failed.
    """
    record, today, settings = problem.state.position.punctuality, problem.today, problem.settings
    if not (record and record.has_faults):
        return None
    delay_on = {each.day: delays.mean_delay(record, each) for each in delays.unsure(record, today)}
    supply = ledger.minus(problem.state.position.uncommitted, ((today, settings.safety_stock),))
    as_dated = ledger.running_totals(ledger.free_lots(supply, settings.step))
    days, before = [today], 0.0
    for day, quantity in lots:
        due = day
        if settings.promise_confidence:  # the lot's day is then later than that of its receipt
            middle = before + quantity / 2
            due = min(next((on for on, through in as_dated if through >= middle), day), day)
        days.append(max(due + round(delay_on.get(due, 0)), days[-1]) if day > today else today)
        before += quantity
    return [problem.calendar.period_of(day) - problem.first_period for day in days[1:]]
