"""Receipts whose date passes with no word from the ERP."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.state import Snapshot
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.values import ZERO


def expected_in(
    txn: Transaction[Any], figure: list[Line], old: Snapshot | None, reflected: int
) -> Lines:
    """A new figure's receipts that have yet to come: those ahead, and those held and repeated."""
    ahead = [line for line in figure if line[0] > txn.event_day and line[1] > 0]
    if old is None or not old.held or txn.settings.overdue_receipts != "hold":
        return ledger.merged(ahead)
    return ledger.merged((*ahead, *_still_overdue(txn, figure, old.held, reflected)))


def _still_overdue(
    txn: Transaction[Any], figure: list[Line], held: Lines, reflected: int
) -> list[Line]:
    past = [line for line in ledger.surviving(figure, held[0][0]) if line[0] < txn.event_day]
    if not past:
        return []
    orders = [order for order in txn.open_orders() if order.seq <= reflected]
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


def notice_overdue(txn: Transaction[Any]) -> bool:
    """Take the receipts that are past their date as arrived, or hold them. True if any is held."""
    snapshot = txn.snapshot
    if snapshot is None or not snapshot.expected or snapshot.expected[0][0] >= txn.today:
        return False
    late = tuple(line for line in snapshot.expected if line[0] < txn.today)
    overdue, expected = ledger.total(late), snapshot.expected[len(late) :]
    txn.snapshot = snapshot._replace(expected=expected, overdue=snapshot.overdue + overdue)
    if txn.settings.overdue_receipts == "arrived":
        txn.warnings.append(f"took an overdue receipt of {overdue:f} as arrived")
        return False
    txn.warnings.append(f"holding back an overdue receipt of {overdue:f}")
    txn.snapshot = txn.snapshot._replace(held=snapshot.held + late)
    txn.ledger.restate((*txn.ledger.uncommitted, (txn.today, -overdue)))
    return True
