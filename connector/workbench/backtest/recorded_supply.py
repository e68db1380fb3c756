"""The supply behind a recording's snapshots, which show only what the live promises left."""

from collections import deque
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from connector.files.records import Receipt
from connector.live.store import formats
from connector.offline.recording import Recorded, Section
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Line, Lines, Movement
from decision_engine.ledger.builds import Peg
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.events import AtpUpdated, BasketArrived, OrderArrived
from decision_engine.schema.values import ZERO

_ARRIVALS = (OrderArrived, BasketArrived)


class RecordedSupply:
    """One resource's."""

    def __init__(self, section: Section, plant: Plant) -> None:
        self._resource, self._calendar = section.resource, plant.calendar
        settings = plant.settings_of(section.resource) if plant.knows(section.resource) else None
        self._is_stock = settings is None or settings.model == "stock"
        self._supply: Lines = ()
        self._first_day: Day | None = None
        self._in_force: tuple[Instant, int] = (0.0, 0)  # the snapshot's time and stated seq
        self._orders: dict[str, tuple[Lines, Lines]] = {}  # what is shipped, and what is open
        self._pending: deque[Movement] = deque()  # of those orders, and in no snapshot yet
        self._reflected: Lines = ()
        self._before: list[Movement] = []  # from before the checkpoint
        if section.checkpoint:
            stored, _, self._before = formats.decode_checkpoint(bytes(section.checkpoint))
            position = formats.decode_head(stored.head).position
            if position.snapshot:
                held = position.held.lines if position.held else ()
                self._restate(position.today, [*position.uncommitted, *held])

    def receipts(self) -> list[Receipt]:
        """The first may be 0, to mark the day from which orders are scored."""
        start = [(self._first_day, ZERO)] if self._first_day and self._is_stock else []
        lines = (*start, *self._supply)
        return [Receipt(self._resource, date.fromordinal(day), size) for day, size in lines]

    def promised(self) -> dict[str, Lines]:
        return {name: ledger.merged(gone + rest) for name, (gone, rest) in self._orders.items()}

    def take(self, recorded: Recorded) -> None:
        event, time = recorded.event, self._calendar.instant(recorded.event.time)
        today = self._calendar.day_at(max(time, recorded.at))
        if isinstance(event, AtpUpdated) and event.resource == self._resource:
            self._see(event, time, recorded.at)
        for answer in self._about_this(recorded):
            name = answer.get("order", "")
            if answer["type"] == "supply.netted":
                self._see_netted(answer, today)
            # A known order that arrives again is no news, nor is any other event of an unknown one.
            is_arrival = isinstance(event, _ARRIVALS) and answer["type"] == "order.decided"
            is_arrival = is_arrival or ("way" in answer and name not in self._orders)
            if "seq" in answer and (name in self._orders) != is_arrival:
                self._pending.append(Movement(answer["seq"], time, self._moved(answer, today)))

    def _about_this(self, recorded: Recorded) -> Iterator[Answer]:
        """Its own answers, and what products' orders take of it, worded as if they were its own."""
        for answer in recorded.answers:
            if answer["resource"] == self._resource:
                yield answer
            for take in answer.get("takes", ()):
                if take["resource"] != self._resource or "seq" not in take:
                    continue
                name = Peg(answer["resource"], answer["order"], take["way"]).key
                shipped, was_open = self._orders.get(name, ((), ()))
                if answer["type"] == "shipment.recorded":
                    gone = ledger.total(was_open) - sum(each["quantity"] for each in take["lines"])
                    yield {**take, "type": answer["type"], "order": name, "quantity": max(gone, 0)}
                else:
                    lines = [*deliveries(shipped), *take["lines"]]
                    yield {**take, "type": "order.decided", "order": name, "lines": lines}

    def _moved(self, answer: Answer, today: Day) -> Lines:
        """What this answer did to the uncommitted supply."""
        shipped, was_open = self._orders.get(answer["order"], ((), ()))
        still_open, left_today = was_open, ZERO
        if answer["type"] in ("order.decided", "promise.changed"):
            lines = [(_day(line["date"]), Decimal(line["quantity"])) for line in answer["lines"]]
            still_open = ledger.merged((*lines, *ledger.negated(shipped)))
        elif answer["type"] == "order.released":
            still_open, _ = ledger.split_at(was_open, Decimal(answer["open"]))
        elif answer["type"] == "shipment.recorded":
            left_today = Decimal(answer["quantity"])
            gone, still_open = ledger.split_at(was_open, left_today)
            shipped = ledger.merged(shipped + gone)
        self._orders[answer["order"]] = shipped, still_open
        return ledger.merged((*was_open, *ledger.negated(still_open), (today, -left_today)))

    def _see(self, event: AtpUpdated, time: Instant, now: Instant) -> None:
        stated, (last_time, last_stated) = event.through_seq, self._in_force
        if time < last_time or (stated is not None and stated < last_stated):
            return  # the engine ignored it too
        self._in_force = min(time, now), stated or last_stated

        def is_reflected(movement: Movement) -> bool:
            return movement.time <= time if stated is None else movement.seq <= stated

        today, moved = self._calendar.day_of(event.time), list(self._reflected)
        while self._pending and is_reflected(self._pending[0]):
            moved += self._pending.popleft().changes
        self._reflected = ledger.merged(moved, today)
        self._before = [each for each in self._before if not is_reflected(each)]
        figure = [(self._calendar.day_of(line.date), line.quantity) for line in event.supply]
        if self._is_stock:
            figure += ledger.negated(self._reflected)
            figure += (line for movement in self._before for line in movement.changes)
        self._restate(today, figure)

    def _see_netted(self, answer: Answer, today: Day) -> None:
        """What plain facts came to allows for every promise so far."""
        moved = (line for movement in self._pending for line in movement.changes)
        self._reflected = ledger.merged((*self._reflected, *moved), today)
        self._pending.clear()
        self._before = []
        figure = [(_day(x["date"]), Decimal(x["quantity"])) for x in answer["uncommitted"]]
        if self._is_stock:
            self._restate(today, [*figure, *ledger.negated(self._reflected)])

    def _restate(self, today: Day, lines: list[Line]) -> None:
        self._first_day = self._first_day or today
        if not self._is_stock:
            # Answers do not say which day's capacity they took. A date's first figure is whole.
            known = dict(ledger.surviving(lines, 0)) | dict(self._supply)
            self._supply = tuple(sorted(known.items()))
            return
        # The snapshot holds all that came before today. If that is less, the last receipts slipped.
        whole = ledger.merged(lines, today)
        so_far = ledger.total(line for line in whole if line[0] == today)
        came, _ = ledger.split_at(tuple(line for line in self._supply if line[0] < today), so_far)
        self._supply = ledger.merged((*came, (today, -ledger.total(came)), *whole))


def _day(text: str) -> Day:
    return date.fromisoformat(text).toordinal()
