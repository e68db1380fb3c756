"""Moving booked work between days. No move changes a promised date.

These read all open orders, so they run when a period ends, when supply changes, and when a full
day opens up; never to decide a new order.
"""

from collections import defaultdict
from decimal import Decimal
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.coverage import Rank
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Lateness
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.supply.shortages import relief_of
from decision_engine.lifecycle.supply.unmade_work import unmade_work
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.capacity.bookings import (
    as_fields,
    earliest_first,
    free_days,
    latest_first,
    open_days,
)
from decision_engine.models.capacity.model_state import with_booked
from decision_engine.schema.answers import DeliveryLine, Envelope
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO


class Rebooking(TypedDict):
    order: str
    bookings: list[DeliveryLine]
    product: NotRequired[str]
    way: NotRequired[str]


class WorkRebooked(Envelope):
    """Each of ``orders`` now takes capacity on these days. ``changes`` is to what is free."""

    type: Literal["work.rebooked"]
    seq: int
    orders: list[Rebooking]
    changes: list[DeliveryLine]
    reason: str


def fill_idle_days(txn: Transaction[Any]) -> None:
    """A shop does not idle while it has work: what passed unbooked went to the next work in line.

    Booking it only now leaves a period's capacity open to urgent orders until its end.
    """
    first_day = txn.period_start
    idle = ledger.merged(
        free_days(tuple(line for line in txn.ledger.uncommitted if line[0] < first_day))
    )
    if not idle or not any(int(day) >= first_day for day in txn.model_state.get("booked", ())):
        return
    orders = txn.open_orders()
    moves: dict[str, list[Line]] = defaultdict(list)
    for day, _, name, quantity in sorted(_pieces(orders, first_day)):
        if not idle:
            break
        used, idle = ledger.split_at(idle, quantity)
        moves[name] += [*used, (day, -ledger.total(used))]
    _announce(txn, orders, moves, "Capacity that passed unbooked went to the next work in line.")


def book_unmade_work(txn: Transaction[Any], past: Lines) -> None:
    """Work whose day was lost still needs capacity: by its date, or if that is over, the next."""
    unmade = unmade_work(txn, past)
    free = free_days(txn.ledger.uncommitted) if unmade else ()
    moves: dict[str, list[Line]] = {}
    for order, lost in unmade:
        # A product's work can serve several deliveries, and the lost days' is the nearest.
        served = tuple(line for line in order.open if line[0] >= lost[0][0])[:1] or order.open
        due = order._replace(open=served) if order.peg else order
        new, short = _room_for(txn, due, free, ledger.total(lost))
        free = txn.settled(free + ledger.negated(new))
        moves[order.name] = [*new, short, *ledger.negated(lost)]
    reason = "Work that could not be made on its day has moved to later ones."
    _announce(txn, [order for order, _ in unmade], moves, reason, is_forced=True)


def _is_missed(txn: Transaction[Any], order: Order) -> bool:
    return order.open[-1][0] < txn.period_start


def _room_for(
    txn: Transaction[Any], order: Order, free: Lines, quantity: Decimal
) -> tuple[Lines, Line]:
    """The capacity that work can have, and a line for the rest, which overdraws its day."""
    promised = order.open[-1][0]
    if not _is_missed(txn, order):
        new = latest_first(free, promised, quantity)
        return new, (promised, quantity - ledger.total(new))
    # Past all known capacity, a promise that is missed anyway puts no other at risk.
    beyond = max((txn.today, *(day for day, room in free if room >= 0))) + 1
    new = earliest_first(free, quantity)
    return new, (txn.workdays.on_or_after(beyond), quantity - ledger.total(new))


def put_off(txn: Transaction[Any], orders: list[Order]) -> None:
    """Move work into room that has opened nearer its date, which frees earlier days."""
    free = free_days(txn.ledger.uncommitted)
    moves: dict[str, list[Line]] = defaultdict(list)
    room, first_day = dict(free), txn.period_start
    for day, promised, name, quantity in sorted(_pieces(orders, first_day), reverse=True):
        if day < promised and (later := latest_first(free, promised, quantity)):
            later = tuple(line for line in later if line[0] > day)
            move = [*later, (day, -ledger.total(later))]
            if later:
                moves[name] += move
                for moved_day, moved in move:
                    room[moved_day] = room.get(moved_day, ZERO) - moved
                free = tuple(sorted(room.items()))
    _announce(txn, orders, moves, "Work has moved nearer its date, which frees earlier capacity.")


def share_shortage(txn: Transaction[Any], orders: list[Order]) -> None:
    """Book all work again: firm orders, then the dearest. What finds no room is left at risk."""
    ahead = {order.name: txn.settled(order.bookings) for order in orders}
    free = txn.settled(
        (*txn.ledger.uncommitted, *(line for each in ahead.values() for line in each))
    )
    moves: dict[str, list[Line]] = {}

    lateness = Lateness(txn.today, relief_of(txn))

    def turn_of(order: Order) -> tuple[bool, Rank]:
        return _is_missed(txn, order), lateness.rank(order, order.open[-1][0])

    for order in sorted(orders, key=turn_of):
        if order.peg:  # what it lacks puts the product's order at risk
            free = txn.settled(free + ledger.negated(ahead[order.name]))
        elif old := ahead[order.name]:
            new, short = _room_for(txn, order, free, ledger.total(old))
            free = txn.settled(free + ledger.negated(new))
            if not _is_missed(txn, order):
                short = (old[-1][0], short[1])
            moves[order.name] = [*new, short, *ledger.negated(old)]
    _announce(txn, orders, moves, "Work has moved off days that lost capacity.", is_forced=True)


def charge_early_shipment(txn: Transaction[Any], bookings: Lines) -> None:
    """Work that leaves before its booked days was made now, so this period is not idle."""
    _, end = open_days(txn)
    ahead = tuple(line for line in bookings if line[0] >= end)
    if used := latest_first(free_days(txn.ledger.uncommitted), end - 1, ledger.total(ahead)):
        freed, _ = ledger.split_at(ahead, ledger.total(used))
        reason = "Work that was shipped early took this period's capacity, not its booked days'."
        _say(txn, [], ledger.minus(freed, used), reason)


def _pieces(orders: list[Order], first_day: Day) -> list[tuple[Day, Day, str, Decimal]]:
    """Each booking from ``first_day`` on, with its order's promised day and name.

    Work on a product stays where it is: its other parts are booked for those days.
    """
    return [
        (day, order.open[-1][0], order.name, quantity)
        for order in orders
        if not order.peg
        for day, quantity in order.bookings
        if day >= first_day
    ]


def _announce(
    txn: Transaction[Any],
    orders: list[Order],
    moves: dict[str, list[Line]],
    reason: str,
    *,
    is_forced: bool = False,
) -> None:
    moved = [
        txn.keep(order._replace(bookings=ledger.merged((*order.bookings, *moves[order.name]))))
        for order in orders
        if ledger.merged(moves.get(order.name, ()))
    ]
    if moved:
        taken = ledger.merged(line for move in moves.values() for line in move)
        txn.model_state = with_booked(txn.model_state, taken, txn.period_start)
        _say(txn, moved, ledger.negated(taken), reason, is_forced=is_forced)


def _say(
    txn: Transaction[Any],
    moved: list[Order],
    changes: Lines,
    reason: str,
    *,
    is_forced: bool = False,
) -> None:
    """One movement and one answer, so that the ERP's ``through_seq`` can take it in."""
    seq = booking.move_work(txn, changes, is_forced=is_forced)
    fields = {"orders": list(map(_rebooking, moved)), "changes": as_fields(changes)}
    txn.say("work.rebooked", {"seq": seq, **fields, "reason": reason})


def _rebooking(order: Order) -> dict[str, Any]:
    fields = {"order": order.name, "bookings": as_fields(order.bookings)}
    if peg := order.peg:
        return {**fields, "product": peg.product, "order": peg.order, "way": peg.way}
    return fields
