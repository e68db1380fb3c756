"""How sure a date is, and the supply that is sure enough for ``promise_confidence``."""

from typing import Any

import numpy as np

from decision_engine import ledger
from decision_engine.ledger import Lines, delays
from decision_engine.ledger.orders import Chances
from decision_engine.ledger.punctuality import Punctuality
from decision_engine.lifecycle.view import View


def caution_in(view: View[Any]) -> Lines:
    """What puts the receipts off until they are sure enough."""
    record, confidence = view.lateness, _confidence(view)
    if record is None or not confidence:
        return ()
    return delays.caution(record, view.today, confidence, view.settings.step)


def _confidence(view: View[Any]) -> float | None:
    """In advise mode, the answer itself stays the ERP's."""
    settings = view.settings
    is_the_erps = settings.mode == "advise" and view.policy != settings.policy
    return None if is_the_erps else settings.promise_confidence


def cautious(view: View[Any]) -> View[Any]:
    """The view to decide on."""
    record, confidence, fence = view.lateness, _confidence(view), view.replenished_from
    if record is None or not confidence:
        return view
    if fence is not None:
        fence = view.workdays.on_or_after(fence + delays.law_for(record, None).days_for(confidence))
    supply = view.settled(view.uncommitted + caution_in(view))
    return view._replace(uncommitted=supply, replenished_from=fence)


def put_off_until_sure(view: View[Any], supply: Lines) -> Lines:
    """For units that are promised already, and must not be lost because a receipt may be short."""
    if not (caution := caution_in(view)):
        return supply
    return view.settled((*supply, *caution, (caution[-1][0], -ledger.total(caution))))


def chances_of(view: View[Any], lines: Lines) -> Chances:
    """For those of these new deliveries that rest on a receipt. Earlier promises leave first."""
    record, today = view.lateness, view.today
    receipts = delays.unsure(record, today) if record else []
    if record is None or not receipts or not lines or lines[-1][0] < receipts[0].day:
        return ()
    left = view.settled(view.uncommitted + ledger.negated(lines))
    sellable = ledger.free_lots(view.settled(left + caution_in(view)), view.settings.step)
    chances = []
    for day, _ in lines:
        spare = ledger.total_by(left, day)
        due = [each for each in receipts if each.day <= day]
        if spare < 0 or not any(_may_fail(record, each.supplier) for each in due):
            continue
        # Orders yet to come will be promised some of what is free before that day.
        demand = 2 * delays.draws(0) * record.daily_demand * (day - today)
        taken = np.minimum(demand, float(ledger.total_by(sellable, day - 1)))
        is_kept = delays.missing_on(record, today, day) + taken <= float(spare) + 1e-9
        if spare < sum(each.quantity for each in due) or not is_kept.all():
            chances.append((day, min(round(float(is_kept.mean()), 2), 0.99)))
    return tuple(chances)


def _may_fail(record: Punctuality, supplier: str | None) -> bool:
    law = delays.law_for(record, supplier)
    return bool(law.late or law.short)
