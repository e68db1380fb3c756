"""An ERP that reorders each week, so that supply answers to what a policy promised."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from connector.errors import UsageError
from connector.figures import counted
from connector.workbench.backtest.cases import Reorder
from connector.workbench.backtest.events import snapshot
from connector.workbench.backtest.late_receipts import arrival_of
from connector.workbench.backtest.parts import needs_of
from connector.workbench.history.notes import Notes
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Line, Lines
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.events import BasketArrived, Event, OrderArrived
from decision_engine.schema.values import ZERO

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


class Buyers:
    """Those of a plant's items under one policy. They must ``hear`` each answer at once."""

    def __init__(self, rule: Reorder, plant: Plant, late_share: float = 0.0) -> None:
        self._late_share = late_share
        self._calendar = plant.calendar
        self._buyers = {name: _Buyer(rule, each.step) for name, each in plant.resources.items()}
        names = (*plant.resources, *plant.products)
        self._needs = {name: needs_of(plant.products, name) for name in names}

    def receipts(self, resource: str) -> Lines:
        return ledger.merged(self._buyers[resource].bought) if resource in self._buyers else ()

    def hear(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            for each in (answer, *answer.get("takes", ())):
                if "seq" in each and (buyer := self._buyers.get(each["resource"])):
                    buyer.seq = max(buyer.seq, each["seq"])
                    for line in each["lines"] if answer["type"] == "order.decided" else ():
                        day = date.fromisoformat(line["date"]).toordinal()
                        buyer.free.append((day, -line["quantity"]))

    def remember(self, events: Iterable[Event]) -> None:
        for event in events:
            for line in event.lines if isinstance(event, BasketArrived) else [event]:
                if isinstance(line, OrderArrived):
                    day = self._calendar.day_of(line.time)
                    for part, share in self._needs[line.resource].items():
                        self._buyers[part].asked.append((day, line.quantity * share))

    def among(
        self, earlier: Iterable[Event], events: Sequence[Event], since: Day, first_day: Day
    ) -> Iterator[Event]:
        """The events, with a purchase and a fresh snapshot at the start of each week."""
        yield from earlier
        today = first_day
        for buyer in self._buyers.values():
            buyer.free = []  # earlier promises were kept from earlier stock
        for event in events:
            while today <= self._calendar.day_of(event.time):
                is_review = (today - first_day) % _WEEK == 0
                for name, buyer in self._buyers.items():
                    is_late = self._is_put_off(name, today)
                    if is_review:
                        buyer.buy(today, since, is_first=today == first_day)
                    if is_review or is_late:
                        yield snapshot(name, today, buyer.free, buyer.seq)
                today += 1 if self._late_share else _WEEK
            self.remember([event])
            yield event
        for buyer in self._buyers.values():
            buyer.buy_what_is_owed(today + (first_day - today) % _WEEK)

    def _is_put_off(self, name: str, today: Day) -> bool:
        """If today's receipt is late, its buyer learns that now."""
        buyer = self._buyers[name]
        if not (quantity := buyer.first_dates.pop(today, ZERO)):
            return False
        arrival = arrival_of(name, today, self._late_share) if self._late_share else today
        moved = [(today, -quantity), (arrival, quantity)] if arrival > today else []
        buyer.bought += moved
        buyer.free += moved
        return bool(moved)


class _Buyer:
    def __init__(self, rule: Reorder, step: Decimal) -> None:
        self._rule, self._step = rule, step
        self.asked: list[Line] = []  # the demand so far
        self.bought: list[Line] = []
        self.free: list[Line] = []  # what is bought, less what is promised
        self.first_dates: dict[Day, Decimal] = {}  # of the receipts to come
        self.seq = 0

    def buy_what_is_owed(self, today: Day) -> None:
        """What was promised in the last week on no supply must still be bought."""
        if (owed := -ledger.total(self.free)) > 0:
            self.bought.append((today + self._rule.lead_days, owed))

    def buy(self, today: Day, since: Day, *, is_first: bool) -> None:
        start = max(today - _RECENT_DAYS, since)
        self.asked = [line for line in self.asked if line[0] >= start]
        daily = ledger.total(self.asked) / (today - start)
        wanted = max(self._whole(daily * self._rule.cover_days) - ledger.total(self.free), ZERO)
        arrival = today + self._rule.lead_days
        lines: Lines = ((arrival, wanted),)
        if is_first:  # as if it had long been buying: a receipt is due each week, the rest is in
            weeks = sorted(range(arrival, today, -_WEEK))
            due, _ = ledger.split_at(tuple((d, self._whole(daily * _WEEK)) for d in weeks), wanted)
            lines = ((today, wanted - ledger.total(due)), *due)
        self.bought += lines
        self.first_dates |= {day: quantity for day, quantity in lines if day > today}
        self.free = list(ledger.merged((*self.free, *lines), today))

    def _whole(self, quantity: Decimal) -> Decimal:
        return round(quantity / self._step) * self._step
