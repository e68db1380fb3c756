"""What each order lacks while supply is short, kept up from one review to the next."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from math import inf
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.coverage import Claim, Coverage, Rank
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shelf import Shelf
from decision_engine.ledger.supply import Supply
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.values import ZERO

_FIXED, _FIRM, _PLAIN, _UNORDERED = range(-1, 3)


class Lateness(NamedTuple):
    """What it costs to let a promise wait until late supply has come."""

    today: Day = 0
    relief: Day = 0  # 0 if the supply is not late, but lost
    late_cost: Decimal = ZERO
    by_class: tuple[tuple[str, Decimal], ...] = ()

    def rank(self, order: Order, day: Day) -> Rank:
        """Of the order's units for that day. Those that lose least by waiting come last."""
        (tier, price, seq), terms = rank_of(order), order.terms
        if not self.relief or terms is None:
            return tier, ZERO, price, seq
        can_wait = day < self.relief <= (terms.latest or self.relief)
        days = self.relief - (day if can_wait else self.today - 1)  # else the longest wait
        cost = dict(self.by_class).get(terms.customer_class or "", self.late_cost)
        return tier, -cost * days, price * days, seq


def relief_in(uncommitted: Lines) -> Day:
    """The last day on which supply eases a shortage; 0 unless it ends up smaller than it was."""
    relief, before, worst = 0, ZERO, ZERO
    for day, balance in ledger.running_totals(uncommitted):
        if before < min(balance, ZERO):
            relief = day
        before, worst = balance, min(worst, balance)
    return relief if before > worst else 0


class Setting(NamedTuple):
    """All that an order's claims depend on, besides the order."""

    supply: Supply
    today: Day
    period_start: Day
    excused_from: float  # units that are not ordered yet need no supply from this day on
    lateness: Lateness = Lateness()
    is_matched: bool = False  # to batches that expire


class _Entry(NamedTuple):
    order: Order
    bookings: Lines
    claims: tuple[Claim, ...]
    missed: Lines


def rank_of(order: Order) -> tuple[int, Decimal, int]:
    """Fixed orders first, then the firm, then the dearest, then the one decided first."""
    terms = order.terms
    return (
        _PLAIN if terms is None else _FIXED if terms.fixed else _FIRM if terms.firm else _PLAIN,
        -terms.unit_price if terms else ZERO,
        order.first_seq or order.seq,
    )


def short_lines(order: Order) -> Lines:
    """A record from before ``short_on`` says only how many units are short: take the last."""
    return order.short_on or ledger.split_at(order.open, ledger.total(order.open) - order.short)[1]


def _missed_of(order: Order, today: Day) -> Lines:
    """The open units whose day passed while they were short. Only a new date restores them."""
    if not order.short or not order.open or order.open[0][0] >= today:
        return ()
    passed = tuple(ledger.through(short_lines(order), today - 1))
    return ledger.split_at(passed, ledger.total_by(order.open, today - 1))[0]


class Shortage:
    """What it says depends only on the orders last shown to it, and never on their history."""

    def __init__(self, setting: Setting, now: Instant) -> None:
        self._setting, self._since, self._until = setting, now, inf
        self._settled = setting.supply.settling(setting.today, setting.period_start)
        self._coverage = Coverage(setting.supply.keeps)
        self._entries: dict[str, _Entry] = {}
        self.short: dict[str, Lines] = {}  # by the day on which the units are needed
        self._lacking: dict[Day, Decimal] = {}
        self._balanced: Lines | None = None
        self._matched: Shelf | None = None
        self._untold: set[str] = set()  # these may record something else than they lack

    def __len__(self) -> int:
        return len(self._entries)

    def holds_for(self, setting: Setting, now: Instant) -> bool:
        return setting == self._setting and self._since <= now < self._until

    def order(self, name: str) -> Order:
        return self._entries[name].order

    def show(self, name: str, order: Order | None, now: Instant) -> None:
        old = self._entries.get(name)
        if old:
            if old.order is order:
                return
            self._coverage.unbook(old.bookings, old.claims)
            self._balanced = None
        if order and order.open and order.expires > now:
            self._entries[name] = new = self._entry(order)
            self._coverage.book(new.bookings, new.claims)
            self._coverage.moved.add(name)
            self._balanced = None
            self._until = min(self._until, order.expires)
        elif old:
            del self._entries[name]
            self._note(name, ())
        self._since = now

    def told(self, order: Order) -> None:
        """As ``show``, for an order that differs only in recording what it lacks."""
        self._entries[order.name] = _Entry(order, *self._entries[order.name][1:])
        self._until = min(self._until, order.expires)

    def balance(self, uncommitted: Lines, most: float = inf) -> bool:
        """Bring ``short`` up to date. False if that takes more than ``most`` orders' work."""
        if uncommitted != self._balanced:
            self._balanced = None
            if not self._coverage.balance(uncommitted, most):
                return False
            self._balanced = uncommitted
        moved = self._coverage.moved
        for _ in range(int(min(len(moved), most))):
            if entry := self._entries.get(name := moved.pop()):
                self._note(name, self._short_on(entry))
                self._untold.add(name)
        return not moved

    def match(self, shelf: Shelf) -> None:
        """As ``balance``, for stock that expires."""
        entries, moved = self._entries, self._coverage.moved
        if shelf == self._matched and self._balanced is not None:
            return
        self._matched, self._balanced, lacking = shelf, (), dict[str, Lines]()
        if shelf.short:
            missed = ((x.order.life, line) for x in entries.values() for line in x.missed)
            shelf = shelf.with_claims((day, life, -size) for life, (day, size) in missed)
            claims = sorted((claim for x in entries.values() for claim in x.claims), reverse=True)
            needs = ((x.day, entries[x.name].order.life, x.quantity) for x in claims)
            for place, size in shelf.shortfalls(needs):
                _, name, day, _ = claims[place]
                lacking[name] = (*lacking.get(name, ()), (day, size))
        for name in entries.keys() & {*moved, *self.short, *lacking}:
            self._note(name, ledger.merged(entries[name].missed + lacking.get(name, ())))
            self._untold.add(name)
        moved.clear()

    def news(self, names: Iterable[str] | None = None) -> list[tuple[Order, Lines]]:
        """Each order, of these or of all, that records something else than it lacks."""
        news = []
        for name in list(self._untold) if names is None else names:
            self._untold.discard(name)
            if entry := self._entries.get(name):
                short_on = self.short.get(name, ())
                if short_on != entry.order.short_on or (entry.order.short and not short_on):
                    news.append((entry.order, short_on))
        return news

    def lacking(self) -> Lines:
        """What all orders lack together."""
        return ledger.merged(self._lacking.items())

    def _note(self, name: str, short_on: Lines) -> None:
        for day, quantity in self.short.pop(name, ()):
            self._lacking[day] -= quantity
        for day, quantity in short_on:
            self._lacking[day] = self._lacking.get(day, ZERO) + quantity
        if short_on:
            self.short[name] = short_on

    def _short_on(self, entry: _Entry) -> Lines:
        short_of = self._coverage.short_of
        short = [(claim.day, lack) for claim in entry.claims if (lack := short_of(claim))]
        if not short:
            return entry.missed
        if self._setting.supply.perishes:  # work may be booked ahead of its date
            short = [(max(entry.order.open[-1][0], self._setting.today), ledger.total(short))]
        return ledger.merged((*entry.missed, *short))

    def _entry(self, order: Order) -> _Entry:
        """Missed units claim nothing: they would take what covers a promise that can be kept."""
        name, missed = order.name, _missed_of(order, self._setting.today)
        rank = partial(self._setting.lateness.rank, order)
        bookings = claimed = self._settled(order.bookings)
        if missed:
            claimed = ledger.split_at(bookings, ledger.total(missed))[1]
        claims = []
        if order.promise and order.promise.unordered:
            unordered = self._settled(ledger.shared(order.bookings, order.promise.unordered))
            unordered = ledger.shared(claimed, unordered)
            claimed = ledger.minus(claimed, unordered)
            for day, quantity in unordered:
                if day < self._setting.excused_from:
                    last = (max(rank(day)[0], _FIRM) + _UNORDERED, *rank(day)[1:])
                    claims.append(Claim(last, name, day, quantity))
        claims += [Claim(rank(day), name, day, quantity) for day, quantity in claimed if quantity]
        return _Entry(order, bookings, tuple(claims), missed)
