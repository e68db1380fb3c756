"""Why an order got what it got: a code, and a reason that is fit for its customer.

Models give the facts. No reason tells of money, of other customers or of a plan.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, total
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.ledger.packs import Packs, packs_of
from decision_engine.lifecycle.days_off import on_workdays, put_off
from decision_engine.lifecycle.orders.policies import InForce
from decision_engine.lifecycle.view import View
from decision_engine.schema.answers import FAIR_BOOK, Code
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO

_MOST_DATES_NAMED = 4


def confirmation(lines: Lines, asked: Decimal) -> str:
    """What is confirmed for when, as a clause with no full stop."""
    if not lines:
        return "Nothing is confirmed"
    confirmed = lines[0][1] if len(lines) == 1 else total(lines)
    amount = f"All {asked:f}" if confirmed == asked else f"{confirmed:f} of {asked:f}"
    if len(lines) == 1:
        return f"{amount} confirmed for {iso(lines[0][0])}"
    if len(lines) > _MOST_DATES_NAMED:
        return f"{amount} confirmed in {len(lines)} deliveries, the last on {iso(lines[-1][0])}"
    deliveries = ", ".join(f"{quantity:f} on {iso(day)}" for day, quantity in lines)
    return f"{amount} confirmed ({deliveries})"


def pack_rule(terms: Terms) -> str:
    """The order's rules for a delivery, as a clause."""
    sizes = [f"a multiple of {terms.multiple:f}"] if terms.multiple else []
    if terms.quantity >= terms.min_delivery > 0:
        sizes.append(f"at least {terms.min_delivery:f}")
    return f"each delivery is {' and '.join(sizes)}"


CAUSES: dict[Code, str] = {
    "available": "Supply is free in time",
    "no_supply": "Too little supply is free",
    "too_late": "Supply comes later than the order wants it, or can wait for it",
    "reserved": "The free supply is kept for orders expected to earn more, or for a quota",
    "below_cost": "The price does not cover the cost",
    "below_price": "The price is below today's for that date",
    "pack_size": "The quantity does not fit the multiple or the smallest delivery",
    "cancelled": "The order was cancelled before it arrived",
    "out_of_date": "A later change or cancellation came first",
    "incomplete": "The basket must be complete or come together, and cannot",
    "day_off": "The order is due on a day off",
    "due_passed": "The order came after its due date",
    "supply_in_doubt": "Supply is in doubt, since a message from the ERP could not be used",
    "after_cutoff": "The order came after the day's cut-off time",
    "too_old": "The free supply would have too little shelf life left",
    "over_blanket": "The blanket order is used up, or ends before the order is due",
    "over_quota": "The customer or its class has had the most that its quota allows",
}
"""Each code in a planner's words."""


class Facts(NamedTuple):
    """What the order could have had, whatever it pays."""

    free: Sequence[Line]  # what each day adds to that
    last_day: Day  # up to which it waits
    is_whole: bool  # it is taken whole or not at all
    asking_price: Decimal | None = None  # where the model sets one
    unit_cost: Decimal | None = None  # where that is not the setting
    first_day: Day = 0  # on which it can be delivered, if days off put that after its due date


def promised(
    view: View[Any],
    terms: Terms,
    policy: InForce,
    lines: Lines,
    facts: Facts,
    explain: dict[str, Any],
    bookings: Lines | None = None,
) -> Promise:
    """A model's answer, with its code and reason."""
    is_loss = terms.unit_price <= (facts.unit_cost or view.settings.unit_cost)
    is_there = ledger.total_by(facts.free, max(terms.due, view.today)) >= terms.quantity
    if view.workdays.has_days_off:
        free = put_off(view.workdays, ledger.merged(facts.free, view.today))
        facts = facts._replace(free=free, first_day=on_workdays(view, terms).due)
    packs = packs_of(terms, view.settings.step)
    code, reason = _worded(terms, lines, facts, view.today, is_loss, packs)
    if (
        code == "too_late"
        and is_there
        and ledger.total_by(lines, max(view.today, facts.first_day)) == terms.quantity
    ):
        code = "due_passed" if terms.due < view.today else "day_off"
        reason = (
            f"{reason[:-1]}, which {'has passed' if terms.due < view.today else 'is a day off'}."
        )
    if policy.fallback:
        explain["fallback"] = policy.fallback
    return Promise(lines, policy.name, policy.plan, reason, explain, bookings, code=code)


def promised_in_time(
    terms: Terms, policy: InForce, lines: Lines, explain: dict[str, Any]
) -> Promise:
    """As ``promised``, for all of an order by its due date, which needs no facts."""
    if policy.fallback:
        explain["fallback"] = policy.fallback
    reason = f"{confirmation(lines, terms.quantity)}."
    return Promise(lines, policy.name, policy.plan, reason, explain, code="available")


def doubted(promise: Promise, terms: Terms) -> Promise:
    reason = f"{confirmation(promise.lines, terms.quantity)}: the supply is being checked."
    return promise._replace(code="supply_in_doubt", reason=reason)


def unless_at_a_loss(
    view: View[Any], promise: Promise, terms: Terms, held: Lines, unit_cost: Decimal | None = None
) -> Promise:
    """Where first come only stands in for a missing plan, nobody chose to sell below cost."""
    is_loss = terms.unit_price < (view.settings.unit_cost if unit_cost is None else unit_cost)
    if not (is_loss and promise.lines and "fallback" in promise.explain):
        return promise
    if held or terms.ignores_plan or view.edition < FAIR_BOOK:
        return promise
    explain = {
        key: each for key, each in promise.explain.items() if key not in ("bookings", "ready")
    }
    reason = "Nothing is confirmed: it cannot be supplied on these terms."
    return Promise((), promise.policy, promise.plan, reason, explain, code="below_cost")


def as_increments(rooms: Sequence[Line]) -> list[Line]:
    """``Facts.free`` where an order takes from one date only: what each adds to the largest."""
    free, most = [], ZERO
    for day, room in rooms:
        if room > most:
            free.append((day, room - most))
            most = room
    return free


def as_promised(terms: Terms, lines: Lines) -> Code:
    """The code of a whole promise that a change leaves where it is."""
    return "too_late" if any(day > terms.due for day, _ in lines) else "available"


def with_code(terms: Terms, promise: Promise) -> Promise:
    """A promise that was stored with no code is worded again, from its figures."""
    if promise.code:
        return promise
    explain, lines = promise.explain, promise.lines
    if explain.get("cancelled"):
        return promise._replace(code="cancelled")
    free = ((terms.due, Decimal(explain.get("available", 0))),)
    is_short = ledger.total(lines) < terms.quantity
    price = Decimal(explain["price"]) if "price" in explain else None
    facts = Facts(free if is_short else lines, terms.due, not terms.partial, price)
    code, reason = _worded(terms, lines, facts, 0, explain.get("margin", 0) < 0)
    return promise._replace(code=code, reason=reason)


def _worded(
    terms: Terms, lines: Lines, facts: Facts, today: Day, is_loss: bool, packs: Packs | None = None
) -> tuple[Code, str]:
    said, confirmed = confirmation(lines, terms.quantity), ledger.total(lines)
    if confirmed < terms.quantity:
        code, why = _why_short(terms, confirmed, facts, today, is_loss, packs)
        return code, f"{said}: {why}."
    if lines[-1][0] <= terms.due:
        return "available", f"{said}."
    first = max(terms.due, today, facts.first_day)
    soonest = packs.packed(ledger.merged(facts.free, first)) if packs else facts.free
    free, given = ledger.total_by(soonest, first), ledger.total_by(lines, first)
    could_be_sooner = given < confirmed and free > given
    if could_be_sooner and (free >= confirmed or (terms.split and not facts.is_whole)):
        code = "reserved" if facts.asking_price is None else "below_price"
    else:
        code = "too_late"
    which = "in part after" if lines[0][0] <= terms.due else "after"
    return code, f"{said}, {which} the due date of {iso(terms.due)}."


def _why_short(
    terms: Terms, confirmed: Decimal, facts: Facts, today: Day, is_loss: bool, packs: Packs | None
) -> tuple[Code, str]:
    if terms.latest is not None and terms.latest < today:
        return "due_passed", f"the latest date, {iso(terms.latest)}, has passed"
    totals = ledger.running_totals(facts.free)
    better = (
        day
        for day, free in totals
        if free >= terms.quantity
        or ((packs.most_of(free) if packs else free) > confirmed and not facts.is_whole)
    )
    day = next(better, None)
    if day is None:
        if packs and not facts.is_whole and totals and totals[-1][1] > confirmed:
            return "no_supply", f"too little is available, as {pack_rule(terms)}"
        if confirmed:
            return "no_supply", "no more is available"
        if totals and totals[-1][1] > 0:
            return "no_supply", f"only {totals[-1][1]:f} are available, and it must be taken whole"
        return "no_supply", f"none is available for {iso(max(terms.due, today))} or later"
    what = "the rest" if confirmed else "it"
    if day > facts.last_day:
        return "too_late", f"{what} cannot be supplied before {iso(day)}"
    if facts.asking_price is not None:
        return "below_price", f"today's price for {what} is {facts.asking_price:f}"
    if is_loss:
        return "below_cost", f"{what} cannot be supplied on these terms"
    return "reserved", f"{what} cannot be offered at present"
