"""Made-up receipts, for a history that comes with no supply file."""

from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from itertools import accumulate, pairwise

from connector.errors import UsageError
from connector.figures import counted, quantity
from connector.workbench.history.notes import Notes
from connector.workbench.history.orders import History
from decision_engine.ledger import Lines
from decision_engine.schema.calendar import Calendar, iso
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO

_DAYS_BETWEEN_RECEIPTS = 14


def read_shortage(text: str) -> Decimal:
    """25%, 25 and 0.25 all mean a quarter."""
    try:
        number = Decimal(text.strip().removesuffix("%").replace(",", "."))
        share = number / 100 if "%" in text or number >= 1 else number
        if 0 <= share < 1:
            return share
    except (InvalidOperation, ArithmeticError):
        pass
    raise UsageError(f"--shortage: must be from 0% to below 100%, such as 25%, not {echo(text)}")


def derived_supply(
    shortage: Decimal,
    history: History,
    settings: Mapping[str, ResourceSettings],
    calendar: Calendar,
    notes: Notes,
) -> dict[str, Lines]:
    days = range(history.first_day_after_learning, history.last_day + 1, _DAYS_BETWEEN_RECEIPTS)
    lengths = [end - start for start, end in pairwise([*days, history.last_day + 1])]
    notes.caution(
        f"The supply is made up: a receipt every {_DAYS_BETWEEN_RECEIPTS} days from {iso(days[0])} "
        f"({counted(len(days), 'receipt')} an item), following the demand around it and "
        f"{quantity(100 * shortage)}% short of it in all. Give the real one with --supply."
    )
    supply = {}
    for name, each in settings.items():
        demand = [ZERO] * len(days)
        for order in history.orders[name]:
            if (since := calendar.day_of(order.time) - days[0]) >= 0:
                demand[since // _DAYS_BETWEEN_RECEIPTS] += order.quantity
        receipts = _spread((1 - shortage) * sum(demand), _smoothed(demand, lengths), each.step)
        supply[name] = tuple(zip(days, receipts, strict=True))
    return supply


def _smoothed(demand: list[Decimal], lengths: list[int]) -> list[Decimal]:
    """Each cycle at the rate of itself and its neighbours, since no buyer knows it exactly."""
    around = [slice(max(cycle - 1, 0), cycle + 2) for cycle in range(len(demand))]
    return [
        sum(demand[cycles], ZERO) / sum(lengths[cycles]) * length
        for cycles, length in zip(around, lengths, strict=True)
    ]


def _spread(total: Decimal, weights: list[Decimal], step: Decimal) -> list[Decimal]:
    """The running total is rounded, so that a slow item's small receipts do not all vanish."""
    whole = sum(weights) or 1
    steps = [round(total * part / whole / step) for part in accumulate(weights, initial=ZERO)]
    return [(after - before) * step for before, after in pairwise(steps)]
