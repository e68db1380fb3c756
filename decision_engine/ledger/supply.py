"""The kinds of supply: stock keeps, capacity perishes, and what is made to order has no limit."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, Settle
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ANY_AMOUNT, ZERO


class Supply:
    """Nothing is rationed. Each other kind says what its own limit means."""

    is_limited = False
    keeps = False  # so an order books its delivery days, and can be split
    perishes = False  # so an order may book days ahead of its delivery

    def settling(self, _today: Day, _period_start: Day) -> Settle:
        """Sums lines by day, as they count today."""
        return lambda _lines: ()

    def balances(self, lines: Iterable[Line]) -> Iterable[Line]:
        """What is left for a promise on each day."""
        return lines

    def is_short(self, uncommitted: Lines) -> bool:
        return any(balance < ZERO for _, balance in self.balances(uncommitted))

    def overdraws(self, _after: Lines, _changes: Lines) -> bool:
        """Whether ``changes`` left a balance negative, or more so."""
        return False

    def withheld(self, uncommitted: Lines) -> Lines:
        """The same commitments, with nothing free."""
        return tuple((day, min(quantity, ZERO)) for day, quantity in uncommitted)

    def has_room(self, _uncommitted: Lines) -> bool:
        """False if no order can gain. Work may be ready before its date without any room."""
        return True

    def may_be_ready_by(self, days: Sequence[Day], uncommitted: Lines, bookings: Lines) -> bool:
        """A quick look at whether an order could have more by one of these days."""
        is_free = any(free > 0 for _, free in ledger.through(uncommitted, days[-1]))
        return is_free or bookings[-1][0] <= days[-1]

    def shipment(
        self, uncommitted: Lines, _used: Lines, excess: Decimal, _today: Day, promised_for: Day
    ) -> Lines:
        """What a shipment changes. Its ``excess`` took the first capacity that was free in time."""
        free = tuple(line for line in ledger.through(uncommitted, promised_for) if line[1] > 0)
        return ledger.negated(ledger.split_at(free, excess)[0])


class _Stock(Supply):
    """What is not used stays for later."""

    is_limited = keeps = True

    def settling(self, today: Day, _period_start: Day) -> Settle:
        return lambda lines: ledger.merged(lines, today)

    def balances(self, lines: Iterable[Line]) -> Iterable[Line]:
        return ledger.running_totals(lines)

    def overdraws(self, after: Lines, changes: Lines) -> bool:
        balances, moves = dict(after), dict(changes)
        balance = moved = ZERO
        for day in sorted(balances.keys() | moves.keys()):
            balance += balances.get(day, ZERO)
            moved += moves.get(day, ZERO)
            if moved < 0 and balance < 0:
                return True
        return False

    def withheld(self, uncommitted: Lines) -> Lines:
        return ledger.minus(uncommitted, tuple(ledger.free_lots(uncommitted, ANY_AMOUNT)))

    def has_room(self, uncommitted: Lines) -> bool:
        return any(left > 0 for _, left in self.balances(uncommitted))

    def may_be_ready_by(self, days: Sequence[Day], uncommitted: Lines, _bookings: Lines) -> bool:
        return any(ledger.total_by(uncommitted, day) > 0 for day in days)

    def shipment(
        self, _uncommitted: Lines, used: Lines, excess: Decimal, today: Day, _promised_for: Day
    ) -> Lines:
        """Goods that leave ahead of their date come out of today's stock, not a later receipt."""
        return ledger.merged((*used, (today, -ledger.total(used) - excess)), today)


class _Capacity(Supply):
    """Each date stands alone, and is lost when its period passes."""

    is_limited = perishes = True

    def settling(self, _today: Day, period_start: Day) -> Settle:
        return lambda lines: ledger.surviving(lines, period_start)

    def overdraws(self, after: Lines, changes: Lines) -> bool:
        balances = dict(after)
        return any(move < 0 and balances.get(day, -1) < 0 for day, move in changes)


STOCK, CAPACITY, UNLIMITED = _Stock(), _Capacity(), Supply()
