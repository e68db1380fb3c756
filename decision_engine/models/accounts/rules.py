"""An order books one cycle, whole, if it earns its reward threshold."""

from decimal import Decimal
from hashlib import blake2b
from itertools import pairwise
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import packs_of
from decision_engine.lifecycle.days_off import put_off
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders import reasons
from decision_engine.lifecycle.orders.policies import NO_PLAN, FirstCome, InForce, policy_in_force
from decision_engine.lifecycle.orders.reasons import (
    Facts,
    as_increments,
    as_promised,
    promised,
    unless_at_a_loss,
)
from decision_engine.lifecycle.orders.terms import dates_to_try
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.models.accounts import cycles, unmade_work
from decision_engine.models.accounts.cycles import Cycle
from decision_engine.models.accounts.settings import AccountsSettings
from decision_engine.models.accounts.thresholds import CyclePlan, RewardThresholds
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.settings import FIRST_COME


def decide(view: View[AccountsSettings], terms: Terms, held: Lines) -> Promise:
    start = _start_for(view, terms)
    lines, _ = ledger.split_at(held, terms.quantity)
    if lines and terms.latest is not None and lines[-1][0] > terms.latest:
        lines = ()
    kept = _by_cycle(view, lines)
    promise = _admit(view, terms, start, kept)
    if not promise.lines and ledger.total(kept) == terms.quantity and _is_packed(view, terms, kept):
        reason = f"{reasons.confirmation(lines, terms.quantity)}, as already promised."
        code = as_promised(terms, lines)
        return promise._replace(lines=lines, reason=reason, explain={}, bookings=kept, code=code)
    if not promise.lines and start and terms.latest:
        last = view.workdays.on_or_before(terms.latest)
        later = [day for day, free in view.uncommitted if start < day <= last and free > 0]
        tries = (_admit(view, terms, day, kept) for day in dates_to_try(later))
        promise = next((each for each in tries if each.lines), promise)
    return unless_at_a_loss(view, promise, terms, held)


def _start_for(view: View[AccountsSettings], terms: Terms) -> Day | None:
    """A cycle that starts on a day off is promised for its first workday."""
    days = view.workdays
    start = cycles.start_for(_open_cycles(view), view.today, days.on_or_before(terms.due))
    is_late = start and terms.latest is not None and days.on_or_after(start) > terms.latest
    return None if is_late else start


def _open_cycles(view: View[AccountsSettings]) -> Lines:
    """Those with a workday before the next one starts."""
    lines, days = view.uncommitted, view.workdays
    if not days.has_days_off:
        return lines
    return (
        *(one for one, after in pairwise(lines) if days.on_or_after(one[0]) < after[0]),
        *lines[-1:],
    )


def _by_cycle(view: View[AccountsSettings], lines: Lines) -> Lines:
    """Promised lines, each on its cycle's first day."""
    if not view.workdays.has_days_off:
        return lines
    known = sorted(day for day, _ in view.uncommitted + view.replaced)
    starts = {view.workdays.on_or_after(day): day for day in known}
    return ledger.merged((starts.get(day, day), quantity) for day, quantity in lines)


def _is_packed(view: View[AccountsSettings], terms: Terms, lines: Lines) -> bool:
    packs = packs_of(terms, view.settings.step)
    return packs is None or packs.packed(lines) == lines


def _admit(view: View[AccountsSettings], terms: Terms, start: Day | None, kept: Lines) -> Promise:
    # What is in production stays where it is, and so does what is already in the right cycle.
    staying = tuple(line for line in kept if line[0] < view.today or line[0] == start)
    quantity, step = terms.quantity - ledger.total(staying), view.settings.step
    supply = unmade_work.owed(view, staying) + view.settled(
        view.uncommitted + ledger.negated(staying)
    )
    lines: Lines = () if quantity else staying
    explain: dict[str, Any] = {}
    fits = terms.split or all(day == start for day, _ in staying)
    if start and quantity:
        cycle = cycles.cycle_at(start, supply, view.model_state, step)
        is_taken, explain = _judge(view, terms, cycle, quantity)
        lines = ledger.merged((*staying, (start, quantity))) if is_taken and fits else ()
    if not _is_packed(view, terms, lines):
        lines, fits = (), False
    bookings, lines = lines, put_off(view.workdays, lines)
    rooms: list[Line] = []
    if not lines or lines[-1][0] > terms.due:
        due = view.workdays.on_or_before(terms.due)
        first = cycles.start_for(_open_cycles(view), view.today, due) or view.today
        rooms = [line for line in cycles.rooms(supply, step) if line[0] >= first and fits]
    free = ledger.merged((*staying, *as_increments(rooms)))
    facts = Facts(
        free, terms.latest or view.workdays.on_or_after(start or terms.due), is_whole=True
    )
    own = None if bookings == lines else bookings
    return promised(view, terms, _policy(view, start), lines, facts, explain, own)


def _judge(
    view: View[AccountsSettings], terms: Terms, cycle: Cycle, quantity: Decimal
) -> tuple[bool, dict[str, Any]]:
    """Whether the cycle takes ``quantity``, and the figures."""
    step, start = view.settings.step, iso(cycle.start)
    margin = float((terms.unit_price - view.settings.unit_cost) * quantity)
    explain: dict[str, Any] = {"cycle": start, "available": cycle.free, "margin": margin}
    plan = _cycle_plan(view, cycle.start)
    if quantity > cycle.free or plan is None or terms.ignores_plan:
        return quantity <= cycle.free, explain
    ordered = {*cycle.ordered, terms.customer_class or ""}
    free = float(cycle.free - cycle.free % step)
    threshold = plan.threshold(ordered, free, float(quantity), float(step))
    explain |= {"opportunity_cost": round(threshold.reward, 4) + 0.0, "exact": threshold.is_exact}
    return margin >= threshold.reward - threshold.rounding, explain


def _cycle_plan(view: View[AccountsSettings], start: Day | None) -> CyclePlan | None:
    parameters = view.plan.parameters if view.plan else None
    if view.policy == FIRST_COME or not isinstance(parameters, RewardThresholds):
        return None
    return parameters.by_start.get(start or 0)


def _policy(view: View[AccountsSettings], start: Day | None) -> InForce:
    policy = policy_in_force(view)
    if policy.parameters and start and _cycle_plan(view, start) is None:
        return InForce(FIRST_COME, None, fallback=NO_PLAN)
    return policy


def _default_due(view: View[AccountsSettings], _account: str | None, day: Day) -> Day:
    return next(iter(cycles.starts_ahead(_open_cycles(view), day)), day)


def _on_order(txn: Transaction[AccountsSettings], before: Order | None, after: Order) -> None:
    unmade_work.note_order(txn, after)
    if after.terms is None or (before and before.shipped != after.shipped):
        return  # shipped work still fills its cycle
    changes = ledger.minus(after.bookings, before.bookings if before else ())
    touched = {day for day, _ in changes if day >= txn.today}
    for day, quantity in changes:
        if day in touched:
            txn.model_state = cycles.with_booked(txn.model_state, day, quantity)
    if before is None or before.terms != after.terms:
        touched |= _note_account(txn, after.terms, after.bookings)
    if any(_needs_plan(txn.view(), start) for start in touched):
        txn.request_plan()


def _note_account(txn: Transaction[AccountsSettings], terms: Terms, bookings: Lines) -> set[Day]:
    """Accepted or not, the account is no longer expected in the cycle that it ordered for."""
    view = txn.view()
    start, name = bookings[-1][0] if bookings else _start_for(view, terms), terms.customer_class
    if start is None or start < txn.today or name is None or find_class(view, name) is None:
        return set()
    txn.model_state = cycles.with_ordered(txn.model_state, start, name)
    return {start}


def _needs_plan(view: View[AccountsSettings], start: Day) -> bool:
    if view.settings.policy == FIRST_COME or view.plan is None:
        return False
    plan = _cycle_plan(view, start)
    cycle = cycles.cycle_at(start, view.uncommitted, view.model_state, view.settings.step)
    if plan is None:
        return len(cycle.ordered) == 1  # once: a cycle with orders is planned before those without
    return plan.is_running_out(cycle.ordered, float(cycle.free))


def _on_new_day(txn: Transaction[AccountsSettings], last_day: Day) -> None:
    txn.model_state = cycles.without_started(txn.model_state, txn.today)
    unmade_work.note_idle(txn)
    if any(last_day <= day < txn.today for day, _ in txn.ledger.uncommitted):
        txn.request_plan()


def _on_supply(txn: Transaction[AccountsSettings], _before: Lines | None) -> None:
    """The target is a share of each cycle's capacity, so even a small change matters."""
    ahead = cycles.cycles_ahead(
        txn.ledger.uncommitted, txn.model_state, txn.today, txn.settings.step
    )
    capacities = repr([(cycle.start, float(cycle.capacity)) for cycle in ahead])
    mark = blake2b(capacities.encode(), digest_size=8).hexdigest()
    if mark != txn.model_state.get("capacities"):
        txn.model_state = {**txn.model_state, "capacities": mark}
        txn.request_plan()


ACCOUNTS = Rules(
    settings=AccountsSettings,
    shapes=(FirstCome, RewardThresholds),
    supply=supply.CAPACITY,
    decide=decide,
    supply_in_cycles=True,
    accepts_unlisted_classes=True,
    default_due=_default_due,
    on_order=_on_order,
    on_new_day=_on_new_day,
    on_days_over=unmade_work.note_lost,
    on_supply=_on_supply,
)
