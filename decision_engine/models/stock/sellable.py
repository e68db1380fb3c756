"""The stock that orders may be promised, and that plans may sell."""

from decimal import Decimal

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.lifecycle.days_off import put_off
from decision_engine.schema.calendar import Day, Workdays


def sellable_lots(
    supply: Lines, step: Decimal, reserve: Decimal, today: Day, workdays: Workdays
) -> list[Line]:
    """The free lots above ``reserve``, each by the first workday on which it can leave."""
    lots = ledger.free_lots(ledger.minus(supply, ((today, reserve),)) if reserve else supply, step)
    return list(put_off(workdays, lots)) if workdays.has_days_off else lots
