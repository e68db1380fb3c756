"""An ERP that reorders each week, so that supply answers to what a policy promised."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from connector.errors import UsageError
from connector.figures import counted
from connector.workbench.backtest.cases import Reorder
from connector.workbench.backtest.events import picture
from connector.workbench.history.notes import Notes
from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Calendar, Day, iso
from decision_engine.vocabulary.events import Event, OrderArrived
from decision_engine.vocabulary.values import ZERO

_WEEK = 7
_RECENT_DAYS = 56


def note_reordering(rule: Reorder, since: Day, first_day: Day, notes: Notes) -> None:
    """Demand is known from ``since`` on, and the first purchase is made on ``first_day``."""
    if first_day == since:
        raise UsageError(
            "--reorder: sizes each purchase by earlier demand, so the orders must span 5 days or "
            "more; give a longer history"
        )
    notes.caution(
        f"The supply is made up: each week from {iso(first_day)}, the ERP orders up to "
        f"{counted(rule.cover_days, 'day')} of recent demand, which arrives after "
        f"{counted(rule.lead_days, 'day')}. Each policy's supply follows its own promises."
    )
    if rule.cover_days < rule.lead_days + _WEEK:
        notes.caution(
            "The cover includes what is on order, and is less than the lead time and the week "
            "between purchases. Stock so runs out even if demand is steady."
        )
    notes.assumptions += [
        f"Recent demand is all that was asked for in the last {_RECENT_DAYS} days. The ERP shows "
        "only what it has ordered, and does not say when demand ends.",
        "Leftover stock counts at cost. A promise that the receipts do not keep pays lateness "
        "until they do. There is no hindsight, as no one supply serves all policies.",
    ]


class Erp:
    """One item's buyer under one policy. It must ``hear`` each answer before the next event."""

    def __init__(self, rule: Reorder, resource: str, step: Decimal, calendar: Calendar) -> None:
        self._rule, self._resource, self._step, self._calendar = rule, resource, step, calendar
        self._asked: list[Line] = []  # the demand so far
        self._bought: list[Line] = []
        self._free: list[Line] = []  # what is bought, less what is promised
        self._seq = 0

    @property
    def receipts(self) -> Lines:
        return ledger.merged(self._bought)

    def hear(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            self._seq = max(self._seq, answer.get("seq") or 0)
            if answer["type"] == "order.decided":
                for line in answer["lines"]:
                    day = date.fromisoformat(line["date"]).toordinal()
                    self._free.append((day, -line["quantity"]))

    def remember(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, OrderArrived):
                self._asked.append((self._calendar.day_of(event.time), event.quantity))

    def among(self, events: Sequence[Event], since: Day, first_day: Day) -> Iterator[Event]:
        """The events, with a purchase and a fresh picture at the start of each week."""
        self._free, review = [], first_day  # earlier promises were kept from earlier stock
        for event in events:
            while review <= self._calendar.day_of(event.time):
                self._buy(review, since, is_first=review == first_day)
                yield picture(self._resource, review, self._free, self._seq)
                review += _WEEK
            self.remember([event])
            yield event
        # What was promised in the last week on no supply must still be bought.
        if (owed := -ledger.total(self._free)) > 0:
            self._bought.append((review + self._rule.lead_days, owed))

    def _buy(self, today: Day, since: Day, *, is_first: bool) -> None:
        start = max(today - _RECENT_DAYS, since)
        self._asked = [line for line in self._asked if line[0] >= start]
        daily = ledger.total(self._asked) / (today - start)
        wanted = max(self._whole(daily * self._rule.cover_days) - ledger.total(self._free), ZERO)
        arrival = today + self._rule.lead_days
        lines: Lines = ((arrival, wanted),)
        if is_first:  # as if it had long been buying: a receipt is due each week, the rest is in
            weeks = sorted(range(arrival, today, -_WEEK))
            due, _ = ledger.split_at(tuple((d, self._whole(daily * _WEEK)) for d in weeks), wanted)
            lines = ((today, wanted - ledger.total(due)), *due)
        self._bought += lines
        self._free = list(ledger.merged((*self._free, *lines), today))

    def _whole(self, quantity: Decimal) -> Decimal:
        return round(quantity / self._step) * self._step
