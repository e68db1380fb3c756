"""The shelf of an item that expires: as a snapshot states it, and as the days pass."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shelf import NEVER, ON_HAND, Batch, Demand, Shelf
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Day
from decision_engine.schema.events import SupplyStated
from decision_engine.schema.values import ZERO


def expiry_of(txn: Transaction[Any], expires: date | None) -> Day:
    return txn.calendar.day_of(expires) if expires else NEVER


def counted(txn: Transaction[Any], event: SupplyStated, on_hand: Decimal) -> list[Batch]:
    """What is on hand by a statement: as it says, or as it was if that is left unchanged."""
    if event.batches is not None:
        return [Batch(ON_HAND, expiry_of(txn, x.expires), x.quantity) for x in event.batches]
    if event.on_hand is not None or (shelf := txn.ledger.shelf) is None:
        return [Batch(ON_HAND, NEVER, on_hand)]
    # The empty batch keeps the item on a shelf, so that what was written off does not come back.
    return [Batch(ON_HAND, txn.today, ZERO), *(x for x in shelf.batches if x.arrives == ON_HAND)]


def stock_shelf(txn: Transaction[Any], figure: list[Batch], reflected: int | None) -> None:
    """Once the ledger has the new figure, and with all holds lifted.

    A figure of what is uncommitted leaves out the orders up to the seq ``reflected``. What it has
    kept for them is known to last just as long as they need. With None, it is all that there is.
    """
    old = txn.ledger.shelf
    if not (txn.supply.keeps and any(each.expires < NEVER for each in figure)):
        txn.ledger.shelf = None
        if old:
            txn.request_plan()
        return
    orders, today = txn.open_orders(), txn.today
    figure = list(_without(tuple(sorted(figure)), txn.snapshot.held if txn.snapshot else ()))
    claims = [(day, order.life, size) for order in orders for day, size in order.bookings]
    stated = ledger.negated((each.arrives, each.quantity) for each in figure)
    gaps = txn.settled((*txn.ledger.uncommitted, *stated, *((x[0], x[2]) for x in claims)))
    batches, owed = _netted(figure)
    unlisted = tuple(line for line in gaps if line[1] > 0)
    if reflected is None:
        txn.ledger.restate(ledger.minus(txn.ledger.uncommitted, unlisted))
        unlisted = ()
    # A negative line may be just what the ERP deducts for one of the orders that are known here.
    both = ledger.shared(unlisted, owed := txn.settled(owed))
    known = [order for order in orders if order.seq <= (reflected or 0)]
    batches += _kept_out(ledger.minus(unlisted, both), known, today)
    life = getattr(txn.settings, "min_shelf_days", None) or 0
    claims += [(day, life, size) for day, size in ledger.minus(owed, both)]
    txn.ledger.shelf = Shelf(today, ()).with_claims(claims).with_batches(batches)
    age(txn, ())
    if gone := -ledger.total(line for line in gaps if line[1] < 0):
        txn.ledger.take_off_shelf(gone, None)
    if old is None:
        txn.request_plan()
    else:
        txn.note_drift(ledger.largest_gap(_expiring(old), _expiring(txn.ledger.shelf)))


def _expiring(shelf: Shelf) -> Lines:
    return ledger.merged(line for line in shelf.unclaimed() if line[0] < NEVER)


def _netted(figure: list[Batch]) -> tuple[list[Batch], Lines]:
    """A negative line lowers a batch of the same dates, and otherwise is somebody's demand."""
    sizes: dict[tuple[Day, Day], Decimal] = {}
    for arrives, expires, quantity, _ in figure:
        sizes[arrives, expires] = sizes.get((arrives, expires), ZERO) + quantity
    batches = [Batch(*key, size) for key, size in sizes.items() if size > 0]
    return batches, ledger.merged((key[0], -size) for key, size in sizes.items() if size < 0)


def _kept_out(unlisted: Lines, orders: list[Order], today: Day) -> Iterator[Batch]:
    left = dict(unlisted)
    for order in sorted(orders, key=lambda each: each.life):
        for day, quantity in ledger.merged(order.bookings, today):
            if size := min(quantity, left.get(day, ZERO)):
                left[day] -= size
                yield Batch(day, day + order.life, size, order.life)
    yield from (Batch(day, day, size, 0) for day, size in left.items())


def age(txn: Transaction[Any], held_back: Lines) -> None:
    """Write off what has expired. The receipts that are ``held_back`` have not come."""
    if (shelf := txn.ledger.shelf) is None:
        return
    today, kept, lost = txn.today, [], list[Line]()
    shelf = Shelf(today, shelf.batches).with_claims(shelf.claims)
    for batch in _following_orders(_without(shelf.batches, held_back), shelf.claims, today):
        if batch.expires < max(batch.arrives, today):
            lost.append((batch.arrives, -batch.quantity))
        else:
            kept.append(batch._replace(arrives=ON_HAND) if batch.arrives < today else batch)
    txn.ledger.restate((*txn.ledger.uncommitted, *lost))
    txn.ledger.shelf = shelf.with_batches(kept)
    if lost:
        txn.warnings.append(f"wrote off {-ledger.total(lost):f} that have expired")
        txn.note_drift(-ledger.total(lost))


def _without(batches: tuple[Batch, ...], receipts: Lines) -> Iterator[Batch]:
    missing = dict(receipts)
    for batch in reversed(batches):
        if size := min(missing.get(batch.arrives, ZERO), max(batch.quantity, ZERO)):
            missing[batch.arrives] -= size
        if size != batch.quantity:
            yield batch._replace(quantity=batch.quantity - size)


def _following_orders(
    batches: Iterable[Batch], claims: Iterable[Demand], today: Day
) -> Iterator[Batch]:
    """What the ERP keeps for an order stays its business, also while the order is overdue."""
    due = {life: size for day, life, size in claims if day == today}
    for batch in sorted(batches, reverse=True):
        life, size = batch.kept_for, ZERO
        if life >= 0 and batch.arrives <= today:
            size = min(batch.quantity, due.get(life, ZERO))
            due[life] = due.get(life, ZERO) - size
        if size:
            yield Batch(today, today + life, size, life)
        if size < batch.quantity:
            is_free = batch.arrives <= today
            yield batch._replace(quantity=batch.quantity - size, kept_for=-1 if is_free else life)
