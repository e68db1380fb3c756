"""A lots run's profit: less than nothing, by its set-ups, holding and lateness.

Every order is taken whatever the policy, so margins are left out.
"""

from datetime import date, datetime
from decimal import Decimal
from operator import add
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.models.lots.settings import LotsSettings
from decision_engine.schema.values import ZERO
from planners.outcome import Run


class Bill(NamedTuple):
    lots: int = 0
    setups: Decimal = ZERO
    holding: Decimal = ZERO
    lateness: Decimal = ZERO
    late_units: Decimal = ZERO  # not made in their promised period or before

    def plus(self, other: "Bill") -> "Bill":
        return Bill(*map(add, self, other))


def profit(run: Run[LotsSettings]) -> Decimal:
    bill = bill_of(run)
    return -(bill.setups + bill.holding + bill.lateness)


def bill_of(run: Run[LotsSettings]) -> Bill:
    settings, calendar = run.settings, run.calendar
    promised = {each.order: each.promise.lines for each in run.orders if each.promise.lines}
    waiting = {name: ledger.total(lines) for name, lines in promised.items()}

    def periods_late(name: str, when: date) -> int:
        return calendar.period_of(calendar.day_of(when)) - calendar.period_of(promised[name][0][0])

    lots, waits = 0, []  # each wait is a quantity, and the periods by which it was late or early
    for notice in run.notices:
        if notice["type"] == "lot.released":
            lots, day = lots + 1, date.fromisoformat(notice["date"])
            for name in filter(waiting.__contains__, notice["orders"]):
                waits.append((waiting.pop(name), periods_late(name, day)))
        elif "open" in notice and (name := notice["order"]) in waiting:
            # Cancelled or shipped while still in the book: it was late until then.
            late = periods_late(name, datetime.fromisoformat(notice["time"])) + 1
            waits.append((waiting[name] - notice["open"], max(late, 0)))
            waiting[name] = notice["open"]
    last_day = date.fromordinal(run.last_day)
    waits += ((units, max(periods_late(name, last_day) + 1, 0)) for name, units in waiting.items())
    return Bill(
        lots,
        settings.setup_cost * lots,
        settings.holding_cost * sum(units * -late for units, late in waits if late < 0),
        settings.late_cost * sum(units * late for units, late in waits if late > 0),
        sum((units for units, late in waits if late > 0), ZERO),
    )
