"""New dates for orders at risk, from the supply that the covered promises leave. Pure.

First each order, by rank, gets as many of its units as can come by its latest day. Then the dates
are those with the least lateness: see ``scheduling``.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.lifecycle.backlog.lateness import Job, Room, schedule
from decision_engine.lifecycle.days_off import put_off
from decision_engine.schema.calendar import EVERY_DAY, Day, Workdays
from decision_engine.schema.values import ZERO


class Need(NamedTuple):
    """An order at risk. No unit gets a day before the one that it has here."""

    covered: Lines
    short: Lines
    latest: Day | None = None
    partial: bool = True
    split: bool = True
    firm: bool = False
    late_cost: Decimal = ZERO
    unit_price: Decimal = ZERO


def new_dates(
    free: Lines, step: Decimal, needs: Sequence[Need], effort: int, workdays: Workdays = EVERY_DAY
) -> list[Lines]:
    """Each need's deliveries. ``free`` has none of the short units taken out; best need first.

    ``effort`` bounds the search among the dates of single deliveries.
    """
    dropped: set[int] = set()
    while True:
        room = _room(free, step, needs, dropped, workdays)
        jobs, stranded = _share_out(room, needs, dropped)
        if stranded is None:
            break
        dropped.add(stranded)  # what it had may complete an order that came before it
    deliveries = dict(zip(jobs, schedule(room, list(jobs.values()), effort), strict=True))
    results = []
    for number, need in enumerate(needs):
        keeps = need.split or (need.partial and number not in jobs)
        kept = need.covered if keeps and number not in dropped else ()
        results.append(ledger.merged(kept + deliveries.get(number, ())))
    return results


def _room(
    free: Lines, step: Decimal, needs: Sequence[Need], dropped: set[int], workdays: Workdays
) -> Room:
    """Part of an order that goes whole and at once is of no use to it, so that counts as free."""
    useless = [
        line
        for number, need in enumerate(needs)
        if number in dropped or not (need.split or need.partial)
        for line in need.covered
    ]
    lots = ledger.free_lots(ledger.merged((*free, *useless)) if useless else free, step)
    return Room(
        put_off(workdays, lots), {day for need in needs for day, _ in need.covered + need.short}
    )


def _share_out(
    room: Room, needs: Sequence[Need], dropped: set[int]
) -> tuple[dict[int, Job], int | None]:
    """Take what each gets for its last day. Stops at one whose covered part must go too."""
    jobs: dict[int, Job] = {}
    for number, need in enumerate(needs):
        if number in dropped:
            continue
        last, wanted = room.place_of(need.latest), ledger.total(need.short)
        is_in_time = need.latest is None or all(day <= need.latest for day, _ in need.short)
        own = () if need.split else need.covered  # moves along with the rest
        if need.partial:
            gain = min(wanted, room.free(last)) if is_in_time else ZERO
            for day, quantity in own if gain else ():
                room.take(-quantity, room.place_of(day))
            pieces = ledger.merged(own + ledger.split_at(need.short, gain)[0]) if gain else ()
        else:
            pieces = ledger.merged(own + need.short)
            if not is_in_time or ledger.total(pieces) > room.free(last):
                if need.split and need.covered:
                    return jobs, number
                continue
        if pieces:
            room.take(ledger.total(pieces), last)
            placed = tuple((room.place_of(day), quantity) for day, quantity in pieces)
            if not need.split:
                placed = ((placed[-1][0], ledger.total(pieces)),)
            is_complete = ledger.total(pieces) == wanted + ledger.total(own)
            jobs[number] = Job(
                placed, last, need.split, is_complete, need.firm, need.late_cost, need.unit_price
            )
    return jobs, None
