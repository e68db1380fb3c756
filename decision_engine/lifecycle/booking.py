"""The one gate between orders and the ledger. Whatever promises, moves or frees units passes it."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shelf import Demand
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import FAIR_BOOK


def book(txn: Transaction[Any], before: Order | None, after: Order) -> Order:
    """Make or replace a promise. The step fails unless supply covers its promises together."""
    if before is None:
        changes = ledger.negated(after.bookings)
    else:
        changes = _trusted(txn, before, ledger.minus(before.bookings, after.bookings))
        if before.terms and txn.edition >= FAIR_BOOK:
            after = after._replace(first_seq=before.first_seq or before.seq)
    # The ERP can know of what its own event does, but not of what a review does.
    event = "" if txn.is_reviewing else txn.event_id
    seq = txn.ledger.promise(changes, txn.replenished_from(), event)
    if txn.ledger.shelf:
        txn.ledger.claim(_claims(before, after))
    return _kept(txn, before, after._replace(seq=seq))


def can_book(txn: Transaction[Any], before: Order, bookings: Lines) -> bool:
    return txn.ledger.allows(ledger.minus(before.bookings, bookings), txn.replenished_from())


def stays_fresh(txn: Transaction[Any], before: Order, bookings: Lines, life: int) -> bool:
    """Whether some matching of batches serves these bookings in place of the order's own."""
    if (shelf := txn.ledger.shelf) is None:
        return True
    return (
        shelf.giving_back(before.bookings, before.life).taking(bookings, life).short <= shelf.short
    )


def _claims(before: Order | None, after: Order) -> list[Demand]:
    gone = [(day, before.life, -size) for day, size in before.bookings] if before else []
    return gone + [(day, after.life, size) for day, size in after.bookings]


def move_work(txn: Transaction[Any], changes: Lines, *, is_forced: bool) -> int:
    """No promise changes. Work that lost its capacity is a fact, and takes its shortage along."""
    return (
        txn.ledger.record(changes) if is_forced or txn.ledger.doubt else txn.ledger.promise(changes)
    )


def release(txn: Transaction[Any], before: Order, after: Order, freed: Lines) -> int:
    """Give back what a customer has cancelled, and return the seq."""
    return record(txn, before, after, _trusted(txn, before, freed))


def record(txn: Transaction[Any], before: Order | None, after: Order, changes: Lines) -> int:
    """Take on what the ERP has done with an order, covered or not, and return the seq."""
    if txn.ledger.shelf:
        txn.ledger.claim(_claims(before, after), is_fact=True)
    _kept(txn, before, after)
    return txn.ledger.record(changes, txn.event_id)


def restate(txn: Transaction[Any], before: Order | None, after: Order) -> Order:
    """Take on an order as a snapshot lists it. That snapshot restates the ledger too."""
    return _kept(txn, before, after)


def record_loss(txn: Transaction[Any], changes: Lines) -> int:
    """As ``record``, for units that have left on no order that is known here."""
    return txn.ledger.record(changes, txn.event_id)


def _trusted(txn: Transaction[Any], before: Order, changes: Lines) -> Lines:
    """A restored store may have lost an order's shipments, so only the ERP's figure frees it."""
    may_have_left = txn.recovery and before.seq < txn.recovery.seq
    return () if may_have_left and not ledger.has_negative_line(changes) else changes


def _count_call_off(txn: Transaction[Any], name: str, before: Order | None, after: Order) -> None:
    source, more = txn.order(name), ledger.minus(after.called(), before.called() if before else ())
    if more and source and (blanket := source.blanket):
        called = ledger.merged(blanket.called + more)
        txn.keep(source._replace(blanket=blanket._replace(called=called)))


def _kept(txn: Transaction[Any], before: Order | None, after: Order) -> Order:
    if not (before and before.open):
        txn.open_count += bool(after.open)
    elif not after.open and txn.open_count:
        txn.open_count -= 1
    if after.terms and after.terms.against:
        _count_call_off(txn, after.terms.against, before, after)
    if before and before.terms:
        after = after._replace(moved_at=min(txn.time, txn.now))
    return txn.keep(after)
