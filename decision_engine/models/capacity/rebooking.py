"""Moving booked work between days. No move changes a promised date.

These read all open orders, so they run when a period ends, when supply changes, and when a full
day opens up; never to decide a new order.
"""

from collections import defaultdict
from decimal import Decimal
from typing import Any, Literal

from typing_extensions import TypedDict

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import rank_of
from decision_engine.lifecycle.turn import Turn
from decision_engine.lifecycle.unmade import unmade_work
from decision_engine.models.capacity.book import with_booked
from decision_engine.models.capacity.booking import (
    as_fields,
    earliest_first,
    free_days,
    latest_first,
    open_days,
)
from decision_engine.vocabulary.answers import DeliveryLine, Envelope
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ZERO


class Rebooking(TypedDict):
    order: str
    bookings: list[DeliveryLine]


class WorkRebooked(Envelope):
    """Each of ``orders`` now takes capacity on these days. ``changes`` is to what is free."""

    type: Literal["work.rebooked"]
    seq: int
    orders: list[Rebooking]
    changes: list[DeliveryLine]
    reason: str


def fill_idle_days(turn: Turn[Any]) -> None:
    """A shop does not idle while it has work: what passed unbooked went to the next work in line.

    Booking it only now leaves a period's capacity open to urgent orders until its end.
    """
    first_day = turn.period_start
    idle = ledger.merged(
        free_days(tuple(line for line in turn.ledger.uncommitted if line[0] < first_day))
    )
    if not idle or not any(int(day) >= first_day for day in turn.book.get("booked", ())):
        return
    orders = turn.open_orders()
    moves: dict[str, list[Line]] = defaultdict(list)
    for day, _, name, quantity in sorted(_pieces(orders, first_day)):
        if not idle:
            break
        used, idle = ledger.split_at(idle, quantity)
        moves[name] += [*used, (day, -ledger.total(used))]
    _announce(turn, orders, moves, "Capacity that passed unbooked went to the next work in line.")


def book_unmade_work(turn: Turn[Any], past: Lines) -> None:
    """Work whose day was lost still needs capacity: by its date, or if that is over, the next."""
    unmade = unmade_work(turn, past)
    free = free_days(turn.ledger.uncommitted) if unmade else ()
    moves: dict[str, list[Line]] = {}
    for order, lost in unmade:
        # A product's work can serve several deliveries, and the lost days' is the nearest.
        served = tuple(line for line in order.open if line[0] >= lost[0][0])[:1] or order.open
        due = order._replace(open=served) if order.part_of else order
        new, short = _room_for(turn, due, free, ledger.total(lost))
        free = turn.settled(free + ledger.negated(new))
        moves[order.name] = [*new, short, *ledger.negated(lost)]
    reason = "Work that could not be made on its day has moved to later ones."
    _announce(turn, [order for order, _ in unmade], moves, reason)


def _is_missed(turn: Turn[Any], order: Order) -> bool:
    return order.open[-1][0] < turn.period_start


def _room_for(turn: Turn[Any], order: Order, free: Lines, quantity: Decimal) -> tuple[Lines, Line]:
    """The capacity that work can have, and a line for the rest, which overdraws its day."""
    promised = order.open[-1][0]
    if not _is_missed(turn, order):
        new = latest_first(free, promised, quantity)
        return new, (promised, quantity - ledger.total(new))
    # Past all known capacity, a promise that is missed anyway puts no other at risk.
    beyond = max((turn.today, *(day for day, room in free if room >= 0))) + 1
    new = earliest_first(free, quantity)
    return new, (turn.workdays.on_or_after(beyond), quantity - ledger.total(new))


def put_off(turn: Turn[Any], orders: list[Order]) -> None:
    """Move work into room that has opened nearer its date, which frees earlier days."""
    free = free_days(turn.ledger.uncommitted)
    moves: dict[str, list[Line]] = defaultdict(list)
    room, first_day = dict(free), turn.period_start
    for day, promised, name, quantity in sorted(_pieces(orders, first_day), reverse=True):
        if day < promised and (later := latest_first(free, promised, quantity)):
            later = tuple(line for line in later if line[0] > day)
            move = [*later, (day, -ledger.total(later))]
            if later:
                moves[name] += move
                for moved_day, moved in move:
                    room[moved_day] = room.get(moved_day, ZERO) - moved
                free = tuple(sorted(room.items()))
    _announce(turn, orders, moves, "Work has moved nearer its date, which frees earlier capacity.")


def share_shortage(turn: Turn[Any], orders: list[Order]) -> None:
    """Book all work again: firm orders, then the dearest. What finds no room is left at risk."""
    ahead = {order.name: turn.settled(order.bookings) for order in orders}
    free = turn.settled(
        (*turn.ledger.uncommitted, *(line for each in ahead.values() for line in each))
    )
    moves: dict[str, list[Line]] = {}

    for order in sorted(orders, key=lambda each: (_is_missed(turn, each), rank_of(each))):
        if order.part_of:  # what it lacks puts the product's order at risk
            free = turn.settled(free + ledger.negated(ahead[order.name]))
        elif old := ahead[order.name]:
            new, short = _room_for(turn, order, free, ledger.total(old))
            free = turn.settled(free + ledger.negated(new))
            if not _is_missed(turn, order):
                short = (old[-1][0], short[1])
            moves[order.name] = [*new, short, *ledger.negated(old)]
    _announce(turn, orders, moves, "Work has moved off days that lost capacity.")


def charge_early_shipment(turn: Turn[Any], bookings: Lines) -> None:
    """Work that leaves before its booked days was made now, so this period is not idle."""
    _, end = open_days(turn)
    ahead = tuple(line for line in bookings if line[0] >= end)
    if used := latest_first(free_days(turn.ledger.uncommitted), end - 1, ledger.total(ahead)):
        freed, _ = ledger.split_at(ahead, ledger.total(used))
        reason = "Work that was shipped early took this period's capacity, not its booked days'."
        _say(turn, [], ledger.minus(freed, used), reason)


def _pieces(orders: list[Order], first_day: Day) -> list[tuple[Day, Day, str, Decimal]]:
    """Each booking from ``first_day`` on, with its order's promised day and name.

    Work on a product stays where it is: its other parts are booked for those days.
    """
    return [
        (day, order.open[-1][0], order.name, quantity)
        for order in orders
        if not order.part_of
        for day, quantity in order.bookings
        if day >= first_day
    ]


def _announce(
    turn: Turn[Any], orders: list[Order], moves: dict[str, list[Line]], reason: str
) -> None:
    moved = [
        turn.keep(order._replace(bookings=ledger.merged((*order.bookings, *moves[order.name]))))
        for order in orders
        if ledger.merged(moves.get(order.name, ()))
    ]
    if moved:
        taken = ledger.merged(line for move in moves.values() for line in move)
        turn.book = with_booked(turn.book, taken, turn.period_start)
        _say(turn, moved, ledger.negated(taken), reason)


def _say(turn: Turn[Any], moved: list[Order], changes: Lines, reason: str) -> None:
    """One movement and one answer, so that the ERP's ``through_seq`` can take it in."""
    seq = turn.ledger.move(
        changes, is_fact=True
    )  # the work is promised, so a shortage may move with it
    rebooked = [{"order": order.name, "bookings": as_fields(order.bookings)} for order in moved]
    fields = {"seq": seq, "orders": rebooked, "changes": as_fields(changes), "reason": reason}
    turn.say("work.rebooked", fields)
