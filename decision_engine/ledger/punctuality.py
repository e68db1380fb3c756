"""How a resource's receipts have kept their dates and quantities.

It is stored as arrays: a new field goes last and has a default.
"""

from collections.abc import Iterable
from decimal import Decimal
from math import isfinite
from typing import Any, NamedTuple, TypeAlias

import msgspec

from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError

Counts: TypeAlias = tuple[tuple[int, float], ...]  # how many receipts had each value

MOST_DAYS_LATE = 120
_MEMORY = 0.98  # what is left of all earlier receipts' weight with each new one
_FORGOTTEN = 0.02
_MOST_SUPPLIERS = 12


class Awaited(NamedTuple):
    """A receipt that is followed from update to update."""

    day: Day
    quantity: Decimal
    first: Day  # its date when it was first shown
    second: Day = 0  # the first date to which it was put off
    share: float = 1.0  # of the receipt, if that was split
    id: str | None = None
    supplier: str | None = None
    is_held: bool = False  # overdue, and so not in the ledger
    short: float = 0.0  # the share of it that did not come


class Tally(NamedTuple):
    """One supplier's receipts, in which older ones weigh less."""

    supplier: str | None = None
    receipts: float = 0.0
    days_late: Counts = ()
    percent_short: Counts = ()
    put_off: float = 0.0  # receipts that were given a new date
    put_off_again: float = 0.0
    seen: float = 0.0  # all receipts, at full weight

    @property
    def late(self) -> float:
        return sum(count for _, count in self.days_late)

    @property
    def short(self) -> float:
        return sum(count for _, count in self.percent_short)

    @property
    def has_faults(self) -> bool:
        return bool(self.days_late or self.percent_short)

    def scaled(self, factor: float) -> "Tally":
        def less(counts: Counts) -> Counts:
            kept = ((value, round(count * factor, 4)) for value, count in counts)
            return tuple(each for each in kept if each[1] >= _FORGOTTEN)

        return self._replace(
            receipts=round(self.receipts * factor, 4),
            days_late=less(self.days_late),
            percent_short=less(self.percent_short),
            put_off=round(self.put_off * factor, 4),
            put_off_again=round(self.put_off_again * factor, 4),
        )


class Punctuality(NamedTuple):
    updated: Day
    awaited: tuple[Awaited, ...] = ()
    tallies: tuple[Tally, ...] = ()  # of the receipts that are awaited no more
    borrowed: tuple[Tally, ...] = ()  # of its suppliers' other items, as the last plan brought them
    has_faults: bool = False  # any of these shows a late or short receipt
    is_listed: bool = False  # the ERP lists receipts, so one that is due today has not come yet
    hears_late: bool = False  # the last delay became known only after the receipt's day
    noise: float = 0.0  # units that updates have lately taken away while no receipt was due
    daily_demand: float = 0.0

    def own(self) -> tuple[Tally, ...]:
        """By supplier. A receipt that is put off counts at once, with its delay so far."""
        known = (
            each._replace(second=0) if each.day > self.updated else each
            for each in self.awaited
            if each.share
            and (each.day > each.first or (each.day <= self.updated and not self.is_listed))
        )
        return counted(self.tallies, known)

    def suppliers(self) -> set[str]:
        return {each.supplier for each in self.awaited if each.supplier}

    def judged(self) -> "Punctuality":
        has_faults = any(each.day > each.first or each.short for each in self.awaited) or any(
            each.has_faults for each in (*self.tallies, *self.borrowed)
        )
        return self._replace(has_faults=has_faults)


def counted(tallies: tuple[Tally, ...], receipts: Iterable[Awaited]) -> tuple[Tally, ...]:
    """With these receipts added. The supplier that delivered last stands last."""
    by_supplier = {each.supplier: each for each in tallies}
    for receipt in receipts:
        name, share = receipt.supplier, receipt.share
        days, percent = min(receipt.day - receipt.first, MOST_DAYS_LATE), round(100 * receipt.short)
        new = Tally(
            name,
            share,
            ((days, share),) if days > 0 else (),
            ((percent, share),) if percent else (),
            share * bool(receipt.second),
            share * (0 < receipt.second < receipt.day),
            share,
        )
        old = by_supplier.pop(name, Tally(name))
        by_supplier[name] = summed((old.scaled(_MEMORY**share), new), name)
    return tuple(by_supplier.values())[-_MOST_SUPPLIERS:]


def summed(tallies: Iterable[Tally], supplier: str | None = None) -> Tally:
    every = list(tallies)
    return Tally(
        supplier,
        round(sum(each.receipts for each in every), 4),
        _added(each.days_late for each in every),
        _added(each.percent_short for each in every),
        round(sum(each.put_off for each in every), 4),
        round(sum(each.put_off_again for each in every), 4),
        round(sum(each.seen for each in every), 4),
    )


def as_fields(tallies: Iterable[Tally]) -> list[dict[str, Any]]:
    """As a plan carries them."""
    return [msgspec.json.decode(msgspec.json.encode(each._asdict())) for each in tallies]


def read_tallies(fields: list[dict[str, Any]]) -> tuple[Tally, ...]:
    try:
        rows = [[each[key] for key in Tally._fields] for each in fields]
        tallies = msgspec.convert(rows, tuple[Tally, ...], strict=False)
    except (KeyError, msgspec.ValidationError) as error:
        raise RefusalError(f"suppliers: is no record of receipts ({error})") from None
    if not all(map(_is_sound, tallies)):
        raise RefusalError("suppliers: has a count, a delay or a share that is out of range")
    return tallies


def _is_sound(tally: Tally) -> bool:
    ranges = ((tally.days_late, MOST_DAYS_LATE), (tally.percent_short, 100))
    totals = (tally.receipts, tally.put_off, tally.put_off_again, tally.seen)
    return all(isfinite(each) and each >= 0 for each in totals) and all(
        0 < value <= most and 0 < count < 1e9 for counts, most in ranges for value, count in counts
    )


def _added(all_counts: Iterable[Counts]) -> Counts:
    total: dict[int, float] = {}
    for counts in all_counts:
        for value, count in counts:
            total[value] = round(total.get(value, 0.0) + count, 4)
    return tuple(sorted(total.items()))
