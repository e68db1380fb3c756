"""A lots run's profit: less than nothing, by its set-ups, holding and lateness.

Every order is taken whatever the policy, so margins are left out.
"""

from datetime import date, datetime
from decimal import Decimal

from decision_engine import ledger
from decision_engine.models.lots.settings import LotsSettings
from decision_engine.vocabulary.values import ZERO
from planners.outcome import Run


def profit(run: Run[LotsSettings]) -> Decimal:
    settings, calendar = run.settings, run.calendar
    promised = {each.order: each.promise.lines for each in run.orders if each.promise.lines}
    waiting = {name: ledger.total(lines) for name, lines in promised.items()}

    def periods_late(name: str, when: date) -> int:
        return calendar.period_of(calendar.day_of(when)) - calendar.period_of(promised[name][0][0])

    cost = ZERO
    for notice in run.notices:
        if notice["type"] == "lot.released":
            cost += settings.setup_cost
            for name in filter(waiting.__contains__, notice["orders"]):
                late = periods_late(name, date.fromisoformat(notice["date"]))
                unit_cost = max(settings.late_cost * late, -settings.holding_cost * late)
                cost += waiting.pop(name) * unit_cost
        elif "open" in notice and (name := notice["order"]) in waiting:
            # Cancelled or shipped while still in the book: it was late until then.
            late = periods_late(name, datetime.fromisoformat(notice["time"])) + 1
            cost += settings.late_cost * max(late, 0) * (waiting[name] - notice["open"])
            waiting[name] = notice["open"]
    for name, quantity in waiting.items():
        late = periods_late(name, date.fromordinal(run.last_day)) + 1
        cost += settings.late_cost * max(late, 0) * quantity
    return -cost
