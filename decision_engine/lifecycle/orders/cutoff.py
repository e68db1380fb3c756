"""After its cut-off time, a day is a day off for all that is newly promised."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import packs_of
from decision_engine.lifecycle import days_off
from decision_engine.lifecycle.orders.reasons import as_promised, confirmation
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View


def closed(rules: Rules[Any], view: View[Any]) -> View[Any]:
    """The view on which to promise. What is left of the day's capacity is out of reach too."""
    if not view.closed_day:
        return view
    view = view._replace(workdays=view.workdays.without(view.closed_day))
    if not rules.supply.perishes:
        return view
    lost = ledger.negated(days_off.closed(view, in_cycles=rules.supply_in_cycles))
    return view._replace(uncommitted=view.settled(view.uncommitted + lost))


def worded(view: View[Any], terms: Terms, promise: Promise) -> Promise:
    if promise.code not in ("day_off", "too_late") or terms.due != view.closed_day:
        return promise
    if promise.lines != ((view.workdays.on_or_after(terms.due + 1), terms.quantity),):
        return promise
    reason = f"{confirmation(promise.lines, terms.quantity)}: today's cut-off time has passed."
    return promise._replace(code="after_cutoff", reason=reason)


def with_todays_delivery(view: View[Any], order: Order, terms: Terms, promise: Promise) -> Promise:
    """Stock that was promised for today in time still leaves today, when its order changes."""
    today = view.closed_day
    if order.short or terms.due > today or not promise.lines:
        return promise
    kept, rest = ledger.split_at(promise.lines, ledger.total_by(order.open, today))
    if not kept or kept[-1][0] > view.workdays.on_or_after(today + 1) or (rest and not terms.split):
        return promise
    lines, packs = ((today, ledger.total(kept)), *rest), packs_of(terms, view.settings.step)
    if packs and packs.packed(lines) != lines:
        return promise
    is_whole = ledger.total(lines) == terms.quantity
    code = as_promised(terms, lines) if is_whole and not rest else promise.code
    reason = f"{confirmation(lines, terms.quantity)}."
    return promise._replace(lines=ledger.merged(lines), code=code, reason=reason)
