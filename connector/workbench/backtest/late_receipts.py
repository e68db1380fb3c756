"""``--late-receipts``: suppliers who put receipts off, which the ERP learns on the day."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from random import Random

from connector.errors import UsageError
from connector.figures import percent
from connector.workbench.history.notes import Notes
from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import echo

_FEWEST_DAYS, _MOST_DAYS = 3, 14


def read_share(text: str) -> float:
    number = text.strip().removesuffix("%")
    try:
        share = Decimal(number) / (1 if number == text.strip() else 100)
        if 0 <= share <= 1:
            return float(share)
    except (InvalidOperation, ArithmeticError):
        pass
    raise UsageError(
        f"--late-receipts: must be a share from 0 to 100%, such as 30% or 0.3, not {echo(text)}"
    )


def note_late_receipts(share: float, notes: Notes) -> None:
    notes.caution(
        f"The delays are made up: {percent(share)} of the receipts of stock come {_FEWEST_DAYS} to "
        f"{_MOST_DAYS} days late, which the ERP learns on the day. Every policy meets the same "
        "delays, and a promise that they break pays lateness until the goods come."
    )


def arrival_of(resource: str, day: Day, share: float) -> Day:
    """Of the receipt that is due on that day."""
    luck = Random(f"{resource} {day}")
    return day + luck.randint(_FEWEST_DAYS, _MOST_DAYS) if luck.random() < share else day


def delays_of(resource: str, supply: Lines, share: float) -> dict[Day, Day]:
    """The new days by the old. The first line is the stock that is there at the start."""
    arrivals = {day: arrival_of(resource, day, share) for day, size in supply[1:] if size > 0}
    return {day: arrival for day, arrival in arrivals.items() if arrival > day}


def as_known_on(today: Day, supply: Iterable[Line], delays: dict[Day, Day]) -> Lines:
    return ledger.merged((delays.get(day, day) if day <= today else day, x) for day, x in supply)
