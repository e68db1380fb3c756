"""Following each receipt from update to update, to learn how receipts keep their dates.

Receipts with ids are followed by those. Otherwise only the change to the figure tells: what leaves
a receipt's day and turns up on a later one was put off, and what turns up nowhere came short.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.delays import caution
from decision_engine.ledger.punctuality import Awaited, Punctuality, counted
from decision_engine.ledger.state import Purchase, Snapshot
from decision_engine.lifecycle.supply.batches import expiry_of
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import FAIR_BOOK
from decision_engine.schema.calendar import Day
from decision_engine.schema.events import Receipt
from decision_engine.schema.values import ZERO

_GRACE_DAYS = 3  # a net figure may count a receipt as in for so long, and then put it off
_LEAST_SHORT = 0.05  # of a receipt; less is a matter of counting
_NOISE_KEPT = 0.9  # with each update in which no receipt is due
_DEMAND_WEEKS = 8
_MOST_FOLLOWED = 100  # receipts, the nearest first


def note_figure(txn: Transaction[Any], old: Snapshot | None, before: Lines) -> None:
    """After an ``atp.updated``. ``before`` is what was uncommitted until it came."""
    if not txn.supply.keeps or txn.edition < FAIR_BOOK or txn.snapshot is None:
        return
    today, record, held = txn.today, txn.punctuality, ledger.total(txn.snapshot.held)
    if record is None or old is None or record.is_listed or (txn.recovery and not old.expected):
        shown = [Awaited(day, size, day) for day, size in txn.snapshot.expected]
        _keep(txn, record or Punctuality(today), shown, [], is_listed=False)
        return
    watch = _Watch(record, today)
    was, now = (*before, (today, ledger.total(old.held))), txn.ledger.uncommitted
    watch.follow(ledger.minus((*now, (today + 1, held)), was), held)
    done = [each for each in watch.awaited if each.day < today - _GRACE_DAYS]
    awaited = [each for each in watch.awaited if each.day >= today - _GRACE_DAYS]
    if len(record.awaited) == _MOST_FOLLOWED:  # those that there was no room for move up
        last, days = record.awaited[-1].day, {each.day for each in awaited}
        further = (line for line in txn.snapshot.expected if line[0] > last and line[0] not in days)
        awaited += (Awaited(day, size, day) for day, size in further)
    _keep(txn, watch.record, awaited, done, is_listed=False)


def purchases_of(txn: Transaction[Any], receipts: Iterable[Receipt]) -> tuple[Purchase, ...]:
    listed = (
        Purchase(
            txn.calendar.day_of(x.date), x.quantity, x.id, x.supplier, expiry_of(txn, x.expires)
        )
        for x in receipts
    )
    return tuple(sorted(listed, key=lambda each: each.day))


def note_listing(
    txn: Transaction[Any],
    purchases: Sequence[Purchase],
    arrived: Decimal | None,
    *,
    was_listed: bool,
) -> None:
    """After an update that lists them. ``arrived`` is what the stock has gained, if known."""
    if txn.edition < FAIR_BOOK or not txn.supply.keeps:
        return
    today, record = txn.today, txn.punctuality
    listed = [each for each in purchases if each.quantity > 0]
    if record is None or not was_listed or not record.is_listed:
        shown = [_first_seen(each, today) for each in listed]
        _keep(txn, record or Punctuality(today), shown, [], is_listed=True)
        return
    watch = _Watch(record, today)
    done = watch.follow_listing(listed, arrived)
    _keep(txn, watch.record, watch.awaited, done, is_listed=True)


def _first_seen(purchase: Purchase, today: Day) -> Awaited:
    """One that is overdue from the start may be long dead, and tells nothing until it is dated."""
    day, quantity, name, supplier = purchase[:4]
    is_held = day < today
    return Awaited(day, quantity, day, 0, float(not is_held), name, supplier, is_held)


def _keep(
    txn: Transaction[Any],
    record: Punctuality,
    awaited: list[Awaited],
    done: list[Awaited],
    *,
    is_listed: bool,
) -> None:
    if not (awaited or done or txn.punctuality):
        return
    new = record._replace(
        updated=txn.today,
        awaited=tuple(sorted(awaited, key=lambda each: each.day)[:_MOST_FOLLOWED]),
        tallies=counted(record.tallies, (each for each in done if each.share)),
        is_listed=is_listed,
        daily_demand=_daily_demand(txn),
    ).judged()
    old, txn.punctuality = txn.punctuality, new
    if old and new.has_faults and (confidence := txn.settings.promise_confidence):
        # A receipt that has come was planned for later.
        was, now = (caution(x, x.updated, confidence, txn.settings.step) for x in (old, new))
        txn.note_drift(ledger.largest_gap(txn.settled(was), now))


def _daily_demand(txn: Transaction[Any]) -> float:
    weeks = [each for each in txn.weeks() if each.monday > txn.today - 7 * _DEMAND_WEEKS]
    days = max(txn.today - weeks[0].monday, 7) if weeks else 1
    return round(sum(each.units for each in weeks) / days, 3)


class _Watch:
    """One update's news of the receipts."""

    def __init__(self, record: Punctuality, today: Day) -> None:
        self.record, self._today = record, today
        self.awaited = list(record.awaited)

    def follow(self, changes: Lines, held: Decimal) -> None:
        """``changes`` are those to a net figure, with what is ``held`` as due tomorrow."""
        today = self._today
        gains = {day: size for day, size in changes if size > 0}
        losses = {day: -size for day, size in changes if size < 0}
        on_day: dict[Day, list[Awaited]] = {}
        for each in reversed(self.awaited):
            on_day.setdefault(max(each.day, today), []).append(each._replace(is_held=False))
        if not any(each.day >= self.record.updated for each in on_day.get(today, ())):
            self._note_noise(losses.get(today, ZERO))
        moved: list[Awaited] = []
        for day in sorted(on_day):
            receipts, lost = on_day[day], losses.get(day, ZERO)
            for receipt in sorted(receipts, key=lambda each: each.quantity != lost):
                part = min(lost, receipt.quantity)
                moved += self._after_losing(receipt, part, gains) if part else [receipt]
                lost -= part
        new = [Awaited(day, size, day) for day, size in gains.items() if day > today and size]
        self.awaited = [
            each._replace(is_held=True, second=0)
            if held and each.day == today + 1 and each.first <= today
            else each
            for each in (*moved, *new)
        ]

    def _after_losing(
        self, receipt: Awaited, lost: Decimal, gains: dict[Day, Decimal]
    ) -> list[Awaited]:
        """Takes out of ``gains`` what it explains."""
        today, share = self._today, float(lost / receipt.quantity)
        rest = receipt._replace(quantity=receipt.quantity - lost)
        is_news = receipt.day > self.record.updated or receipt.day >= today - _GRACE_DAYS
        is_clear = is_news and share >= _LEAST_SHORT and lost > 2 * self.record.noise
        exact = [day for day, size in gains.items() if size == lost and (is_clear or share == 1)]
        # A sale that we never saw, beside a new purchase, must not pass for a delay.
        later = [day for day, size in gains.items() if size >= lost * 3 / 4 and day > receipt.day]
        later = [day for day in later if day > today] if is_clear and share > 0.5 else []
        early = [today] if receipt.day > today and gains.get(today, ZERO) >= lost else []
        if targets := exact or early or later:
            day = min(targets, key=lambda each: (each < receipt.day, abs(each - receipt.day)))
            gains[day] = max(gains[day] - lost, ZERO)
            part = self._redated(receipt._replace(quantity=lost, share=receipt.share * share), day)
            return [part, rest._replace(share=receipt.share - part.share)][: 1 + (share < 1)]
        if receipt.day > today:  # ahead of its day, it is as likely the buyer who has cut it
            return [rest] if rest.quantity else []
        is_short = is_clear and receipt.day >= self.record.updated
        return [rest._replace(short=max(share, receipt.short))] if is_short else [receipt]

    def _redated(self, receipt: Awaited, day: Day) -> Awaited:
        if day <= receipt.day:
            return receipt._replace(day=day, first=min(receipt.first, day))
        if not receipt.is_held:
            self.record = self.record._replace(hears_late=receipt.day < self._today)
        return receipt._replace(day=day, second=receipt.second or day)

    def _note_noise(self, lost: Decimal) -> None:
        noise = max(self.record.noise * _NOISE_KEPT, float(lost))
        self.record = self.record._replace(noise=round(noise, 3) if noise > 0.01 else 0.0)

    def follow_listing(self, listed: Sequence[Purchase], arrived: Decimal | None) -> list[Awaited]:
        """Returns the receipts, and parts of them, that have come."""
        today, gone = self._today, list[Awaited]()
        pairs, self.awaited = _paired(self.awaited, listed, today, arrived), []
        for known, purchase in pairs:
            if purchase and (known is None or not known.share):
                self.awaited.append(_first_seen(purchase, today))
            elif known:
                left = min(purchase.quantity, known.quantity) if purchase else ZERO
                share = known.share * float(left / known.quantity)
                if left < known.quantity:
                    size = known.quantity - left
                    gone.append(known._replace(quantity=size, share=known.share - share))
                if purchase:
                    self.awaited.append(self._as_listed(known._replace(share=share), purchase))
        due = [each for each in gone if each.day <= today]
        if arrived is None:
            return due
        expected = sum((each.quantity for each in due), ZERO)
        if not due:
            self._note_noise(max(-arrived, ZERO))
        lacking = min(expected - arrived, expected)
        if due and lacking > 2 * self.record.noise and lacking / expected >= _LEAST_SHORT:
            return [each._replace(short=float(lacking / expected)) for each in due]
        # One that vanishes ahead of its day has come early if the stock shows it, or was cancelled.
        early = [x for x in gone if x.day > today and arrived - expected >= x.quantity / 2]
        return due + [each._replace(day=today) for each in early]

    def _as_listed(self, known: Awaited, purchase: Purchase) -> Awaited:
        is_held = purchase.day < self._today
        known = known._replace(quantity=purchase.quantity, supplier=purchase.supplier)
        if is_held:
            self.record = self.record._replace(hears_late=True)
            return known._replace(day=self._today, is_held=True)
        return self._redated(known, purchase.day)._replace(is_held=False)


def _paired(
    awaited: Sequence[Awaited], listed: Sequence[Purchase], today: Day, arrived: Decimal | None
) -> Iterable[tuple[Awaited | None, Purchase | None]]:
    """Each known receipt with its new listing. Either may be missing."""
    known, new = dict(enumerate(awaited)), dict(enumerate(listed))
    pairs: list[tuple[Awaited | None, Purchase | None]] = []

    def pair(keys: dict[int, object], new_keys: dict[int, object]) -> None:
        """Of those that share a key, the last pair up first, as the first are the ones to come."""
        waiting: dict[object, list[int]] = {}
        for number, key in keys.items():
            waiting.setdefault(key, []).append(number)
        for number, key in reversed(new_keys.items()):
            if key is not None and waiting.get(key):
                pairs.append((known.pop(waiting[key].pop()), new.pop(number)))

    def overdue_or(day: Day) -> Day:
        return max(day, today - 1)

    pair(
        {n: (x.id, x.supplier, overdue_or(0 if x.is_held else x.day)) for n, x in known.items()},
        {n: (x.id, x.supplier, overdue_or(x.day)) for n, x in new.items()},
    )
    pair({n: x.id for n, x in known.items()}, {n: x.id for n, x in new.items()})
    # With no id, a like receipt on another day is the same one, unless the stock has gained it.
    gained, alike = arrived or ZERO, dict[int, object]()
    for number, each in known.items():
        if arrived is None and each.day <= today:
            continue
        if gained >= each.quantity / 2:
            gained -= each.quantity
        elif each.id is None:
            alike[number] = (each.supplier, each.quantity)
    pair(alike, {n: None if x.id else (x.supplier, x.quantity) for n, x in new.items()})
    return [*pairs, *((x, None) for x in known.values()), *((None, x) for x in new.values())]
