"""An order books one cycle, whole, if it earns its reward threshold."""

from decimal import Decimal
from hashlib import blake2b
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import wording
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.in_force import FirstCome, policy_in_force
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.lifecycle.view import View
from decision_engine.models.accounts import cycles
from decision_engine.models.accounts.cycles import Cycle
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.accounts.thresholds import CyclePlan, RewardThresholds
from decision_engine.vocabulary.calendar import Day, iso
from decision_engine.vocabulary.settings import FIRST_COME

_NOT_PLANNED = " Answered first come, first served (fcfs), because this cycle has no plan yet."


def decide(view: View[AccountsSettings], terms: Terms, held: Lines) -> Promise:
    start = _start_for(view, terms)
    kept, _ = ledger.split_at(held, terms.quantity)
    if kept and terms.latest is not None and kept[-1][0] > terms.latest:
        kept = ()
    # What is in production stays where it is, and so does what is already in the right cycle.
    staying = tuple(line for line in kept if line[0] < view.today or line[0] == start)
    promise = _admit(view, terms, start, staying)
    if not promise.lines and ledger.total(kept) == terms.quantity:
        reason = f"{wording.confirmation(kept, terms.quantity)}, as already promised."
        return promise._replace(lines=kept, reason=reason, explain={})
    return promise


def _start_for(view: View[AccountsSettings], terms: Terms) -> Day | None:
    start = cycles.start_for(view.uncommitted, view.today, terms.due)
    return None if start and terms.latest is not None and start > terms.latest else start


def _admit(
    view: View[AccountsSettings], terms: Terms, start: Day | None, staying: Lines
) -> Promise:
    policy, version, note = _policy(view, start)
    quantity = terms.quantity - ledger.total(staying)
    explain: dict[str, Any] = {}
    if start is None or not quantity:
        by_when = "" if terms.latest is None else f" by {iso(terms.latest)}"
        lines, why_not = staying, f"no production cycle is due to start{by_when}"
    else:
        supply = view.settled(view.uncommitted + ledger.negated(staying))
        cycle = cycles.cycle_at(start, supply, view.book, view.settings.step)
        lines = ledger.merged((*staying, (start, quantity)))
        why_not, explain = _judge(view, terms, cycle, quantity)
        if len(lines) > 1 and not terms.split:
            why_not = "part of the order is in production, and it may not be split"
    if why_not and quantity:
        return Promise((), policy, version, f"Nothing is confirmed: {why_not}.{note}", explain)
    late = f", after the due date of {iso(terms.due)}" if lines[-1][0] > terms.due else ""
    reason = f"{wording.confirmation(lines, terms.quantity)}{late}.{note}"
    return Promise(lines, policy, version, reason, explain)


def _judge(
    view: View[AccountsSettings], terms: Terms, cycle: Cycle, quantity: Decimal
) -> tuple[str, dict[str, Any]]:
    """Why the cycle does not take ``quantity``, if it does not, and the figures."""
    step, start = view.settings.step, iso(cycle.start)
    margin = float((terms.unit_price - view.settings.unit_cost) * quantity)
    explain: dict[str, Any] = {"cycle": start, "available": cycle.free, "margin": margin}
    if quantity > cycle.free:
        return f"only {cycle.free:f} are free in its cycle, and orders go whole", explain
    plan = _cycle_plan(view, cycle.start)
    if plan is None:
        return "", explain
    ordered = {*cycle.ordered, terms.customer_class or ""}
    free = float(cycle.free - cycle.free % step)
    threshold = plan.threshold(ordered, free, float(quantity), float(step))
    explain |= {"opportunity_cost": round(threshold.reward, 4) + 0.0, "exact": threshold.is_exact}
    if margin >= threshold.reward - threshold.rounding:
        return "", explain
    if margin < 0:
        return "the price is below the cost", explain
    return "its cycle is expected to be better filled by accounts yet to order", explain


def _cycle_plan(view: View[AccountsSettings], start: Day | None) -> CyclePlan | None:
    parameters = view.plan.parameters if view.plan else None
    if view.policy == FIRST_COME or not isinstance(parameters, RewardThresholds):
        return None
    return parameters.by_start.get(start or 0)


def _policy(view: View[AccountsSettings], start: Day | None) -> tuple[str, int | None, str]:
    """The policy that answers, its plan, and a note if it is not the one wanted."""
    policy = policy_in_force(view)
    if policy.parameters and start and _cycle_plan(view, start) is None:
        return FIRST_COME, None, _NOT_PLANNED
    return policy.name, policy.plan, policy.note


def _default_due(view: View[AccountsSettings], _account: str | None, day: Day) -> Day:
    return next(iter(cycles.starts_ahead(view.uncommitted, day)), day)


def _on_order(turn: Turn[AccountsSettings], before: Order | None, after: Order) -> None:
    if after.terms is None or (before and before.shipped != after.shipped):
        return  # shipped work still fills its cycle
    changes = ledger.minus(after.bookings, before.bookings if before else ())
    touched = {day for day, _ in changes if day >= turn.today}
    for day, quantity in changes:
        if day in touched:
            turn.book = cycles.with_booked(turn.book, day, quantity)
    if before is None or before.terms != after.terms:
        touched |= _note_account(turn, after.terms, after.bookings)
    if any(_needs_plan(turn.view(), start) for start in touched):
        turn.request_plan()


def _note_account(turn: Turn[AccountsSettings], terms: Terms, bookings: Lines) -> set[Day]:
    """Accepted or not, the account is no longer expected in the cycle that it ordered for."""
    view = turn.view()
    start, name = bookings[-1][0] if bookings else _start_for(view, terms), terms.customer_class
    if start is None or start < turn.today or name is None or find_class(view, name) is None:
        return set()
    turn.book = cycles.with_ordered(turn.book, start, name)
    return {start}


def _needs_plan(view: View[AccountsSettings], start: Day) -> bool:
    if view.settings.policy == FIRST_COME or view.plan is None:
        return False
    plan = _cycle_plan(view, start)
    cycle = cycles.cycle_at(start, view.uncommitted, view.book, view.settings.step)
    if plan is None:
        return len(cycle.ordered) == 1  # once: a cycle with orders is planned before those without
    return plan.is_running_out(cycle.ordered, float(cycle.free))


def _on_new_day(turn: Turn[AccountsSettings], last_day: Day) -> None:
    turn.book = cycles.without_started(turn.book, turn.today)
    if any(last_day <= day < turn.today for day, _ in turn.ledger.uncommitted):
        turn.request_plan()


def _on_supply(turn: Turn[AccountsSettings], _before: Lines | None) -> None:
    """The target is a share of each cycle's capacity, so even a small change matters."""
    ahead = cycles.cycles_ahead(turn.ledger.uncommitted, turn.book, turn.today, turn.settings.step)
    capacities = repr([(cycle.start, float(cycle.capacity)) for cycle in ahead])
    mark = blake2b(capacities.encode(), digest_size=8).hexdigest()
    if mark != turn.book.get("capacities"):
        turn.book = {**turn.book, "capacities": mark}
        turn.request_plan()


ACCOUNTS = Rules(
    settings=AccountsSettings,
    shapes=(FirstCome, RewardThresholds),
    supply=Supply.PERISHES,
    decide=decide,
    accepts_unlisted_classes=True,
    default_due=_default_due,
    on_order=_on_order,
    on_new_day=_on_new_day,
    on_supply=_on_supply,
)
