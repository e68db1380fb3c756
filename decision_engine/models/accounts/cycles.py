"""Production cycles: what is free and booked in each, and which accounts have ordered for it.

The book holds ``{"cycles": {day: {"booked": quantity, "ordered": [account, ...]}}}``.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.state import ModelState
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO

MOST_CYCLES_PLANNED = 24

_UNTOUCHED: dict[str, Any] = {"booked": "0", "ordered": []}


class Cycle(NamedTuple):
    start: Day
    free: Decimal
    booked: Decimal
    ordered: list[str]

    @property
    def capacity(self) -> Decimal:
        return self.free + self.booked


def starts_ahead(uncommitted: Lines, today: Day) -> list[Day]:
    """A cycle takes orders up to and including its first day."""
    return [day for day, _ in uncommitted if day >= today]


def start_for(uncommitted: Lines, today: Day, due: Day) -> Day | None:
    """The last cycle that starts by ``due``, or else the next to start."""
    starts = starts_ahead(uncommitted, today)
    return max((day for day in starts if day <= due), default=starts[0]) if starts else None


def rooms(uncommitted: Lines, step: Decimal) -> Iterator[Line]:
    """What is free in each cycle. An overcommitment in another may need some of it."""
    lots, spare = dict(ledger.free_lots(uncommitted, step)), ZERO
    for start, balance in uncommitted:
        own, spare = max(balance, ZERO), spare + lots.get(start, ZERO)
        yield start, own if own - spare < step else spare


def cycle_at(start: Day, uncommitted: Lines, model_state: ModelState, step: Decimal) -> Cycle:
    free = next((room for day, room in rooms(uncommitted, step) if day == start), ZERO)
    entry = _entry(model_state, start)
    return Cycle(start, free, Decimal(entry["booked"]), entry["ordered"])


def cycles_ahead(
    uncommitted: Lines, model_state: ModelState, today: Day, step: Decimal
) -> list[Cycle]:
    starts = starts_ahead(uncommitted, today)[:MOST_CYCLES_PLANNED]
    return [cycle_at(start, uncommitted, model_state, step) for start in starts]


def with_booked(model_state: ModelState, start: Day, quantity: Decimal) -> dict[str, Any]:
    booked = max(Decimal(_entry(model_state, start)["booked"]) + quantity, ZERO)
    return _changed(model_state, start, booked=str(booked))


def with_ordered(model_state: ModelState, start: Day, account: str) -> dict[str, Any]:
    return _changed(
        model_state, start, ordered=sorted({*_entry(model_state, start)["ordered"], account})
    )


def without_started(model_state: ModelState, today: Day) -> dict[str, Any]:
    ahead = {
        day: entry for day, entry in model_state.get("cycles", {}).items() if int(day) >= today
    }
    return {**model_state, "cycles": ahead}


def _entry(model_state: ModelState, start: Day) -> dict[str, Any]:
    entry: dict[str, Any] = model_state.get("cycles", {}).get(str(start), _UNTOUCHED)
    return entry


def _changed(model_state: ModelState, start: Day, **fields: object) -> dict[str, Any]:
    return {
        **model_state,
        "cycles": {
            **model_state.get("cycles", {}),
            str(start): _entry(model_state, start) | fields,
        },
    }
