"""Receipts whose date passes with no word from the ERP."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.state import Picture
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.values import ZERO


def expected_in(turn: Turn[Any], figure: list[Line], old: Picture | None, reflected: int) -> Lines:
    """A new figure's receipts that have yet to come: those ahead, and those held and repeated."""
    ahead = [line for line in figure if line[0] > turn.event_day and line[1] > 0]
    if old is None or not old.held or turn.settings.overdue_receipts != "hold":
        return ledger.merged(ahead)
    return ledger.merged((*ahead, *_still_overdue(turn, figure, old.held, reflected)))


def _still_overdue(turn: Turn[Any], figure: list[Line], held: Lines, reflected: int) -> list[Line]:
    past = [line for line in ledger.surviving(figure, held[0][0]) if line[0] < turn.event_day]
    if not past:
        return []
    orders = [order for order in turn.open_orders() if order.seq <= reflected]
    promised = dict(ledger.merged(line for order in orders for line in order.bookings))
    sizes: dict[int, Decimal] = dict(held)
    # The ERP's line is what its promises leave of the receipt.
    repeated = [
        (day, max(size, min(size + promised.get(day, ZERO), sizes[day]), ZERO))
        for day, size in past
        if day in sizes
    ]
    # A receipt that is put off to another day that is also past has not come either.
    others = tuple(line for line in past if line[0] not in sizes and line[1] > 0)
    moved, _ = ledger.split_at(others, ledger.total(held) - ledger.total(repeated))
    return [*repeated, *moved]


def notice_overdue(turn: Turn[Any]) -> bool:
    """Take the receipts that are past their date as arrived, or hold them. True if any is held."""
    picture = turn.picture
    if picture is None or not picture.expected or picture.expected[0][0] >= turn.today:
        return False
    late = tuple(line for line in picture.expected if line[0] < turn.today)
    overdue, expected = ledger.total(late), picture.expected[len(late) :]
    turn.picture = picture._replace(expected=expected, overdue=picture.overdue + overdue)
    if turn.settings.overdue_receipts == "arrived":
        turn.warnings.append(f"took an overdue receipt of {overdue:f} as arrived")
        return False
    turn.warnings.append(f"holding back an overdue receipt of {overdue:f}")
    turn.picture = turn.picture._replace(held=picture.held + late)
    turn.ledger.restate((*turn.ledger.uncommitted, (turn.today, -overdue)))
    return True
