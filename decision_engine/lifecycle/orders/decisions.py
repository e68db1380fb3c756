"""Asking a model for a promise, with the ledger having the last word."""

from datetime import date
from decimal import Decimal
from functools import partial
from operator import itemgetter
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Advice, Chances, Order, Promise, Terms, outcome_of
from decision_engine.ledger.packs import packs_of
from decision_engine.lifecycle.orders import cutoff, freshness, quotas
from decision_engine.lifecycle.orders.reasons import confirmation, doubted, pack_rule, with_code
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import iso
from decision_engine.schema.errors import OverpromiseError, RefusalError
from decision_engine.schema.values import ZERO


def bookings_of(promise: Promise) -> Lines:
    return promise.lines if promise.bookings is None else promise.bookings


def decide(
    rules: Rules[Any], view: View[Any], terms: Terms, warnings: list[str], held: Lines = ()
) -> Promise:
    """The policy's promise; in advise mode the first-come one, with the policy's as advice.

    If the plan cannot be used, the answer is made without one, and ``warnings`` says so.
    """
    if view.closed_day and view.workdays.is_workday(view.closed_day):
        promise = decide(rules, cutoff.closed(rules, view), terms, warnings, held)
        return cutoff.worded(view, terms, promise)
    if view.is_in_doubt:
        return _in_doubt(rules, view, terms, held)
    try:
        promise = _checked(rules, view, terms, held)
    except (OverpromiseError, ArithmeticError, LookupError, ValueError) as error:
        if view.plan is None or isinstance(error, RefusalError):
            raise
        warnings.append(f"plan {view.plan.version} could not be used: {error!r}")
        promise = _checked(rules, view._replace(plan=None), terms, held)
    if view.settings.mode != "advise":
        return promise
    first_come = _checked(rules, view._replace(policy=rules.first_come), terms, held)
    return first_come._replace(advice=Advice(promise.lines, promise.unordered))


def _in_doubt(rules: Rules[Any], view: View[Any], terms: Terms, held: Lines) -> Promise:
    """An order can have only what it has already."""
    if view.replaced:
        own = view._replace(
            uncommitted=view.settled(view.replaced), replenished_from=None, plan=None
        )
        promise = _checked(rules, own, terms, held)
    else:
        promise = Promise((), view.policy, None, "", {})
    return promise if ledger.total(promise.lines) == terms.quantity else doubted(promise, terms)


def _checked(rules: Rules[Any], view: View[Any], terms: Terms, held: Lines) -> Promise:
    if view.quotas:
        plain = view._replace(quotas=None)
        promise = quotas.decide(partial(_checked, rules), plain, view.quotas, terms, held)
        return freshness.trimmed(view, view.shelf, terms, promise) if view.shelf else promise
    if view.shelf:
        reserve = reserve_from(rules, view.settings, terms)
        return freshness.decide(partial(_checked, rules), view, view.shelf, terms, held, reserve)
    packs = packs_of(terms, view.settings.step)
    if packs and packs.whole < terms.quantity:
        promise = _in_whole_packs(rules, view, terms, held, packs.whole)
    else:
        promise = rules.decide(view, terms, held)
    lines = promise.lines
    if ledger.total(lines) > terms.quantity or ledger.has_negative_line(lines):
        raise OverpromiseError(f"{lines} is no part of an order for {terms.quantity}")
    if view.replenished_from is None:
        return promise
    return marked(view, promise, reserve_from(rules, view.settings, terms))


def _in_whole_packs(
    rules: Rules[Any], view: View[Any], terms: Terms, held: Lines, whole: Decimal
) -> Promise:
    """An order is never rounded up, and a model sees only the part that can be delivered."""
    if whole and terms.partial:
        promise = rules.decide(view, terms._replace(quantity=whole), held)
    else:
        policy, plan = (view.plan.policy, view.plan.version) if view.plan else (view.policy, None)
        promise, whole = Promise((), policy, plan, "", {}), ZERO
    said = confirmation(promise.lines, terms.quantity)
    if ledger.total(promise.lines) == whole:
        return promise._replace(code="pack_size", reason=f"{said}: {pack_rule(terms)}.")
    return promise._replace(reason=promise.reason.replace(confirmation(promise.lines, whole), said))


def reserve_from(rules: Rules[Any], settings: Any, terms: Terms) -> Decimal:
    """The stock that is kept from this order."""
    return rules.reserve(settings) if rules.reserve and not terms.firm else ZERO


def marked(view: View[Any], promise: Promise, reserve: Decimal = ZERO) -> Promise:
    """The ledger, not the model, says which units the ERP has yet to order."""
    if view.replenished_from is None:
        return promise
    unordered = ledger.uncovered(view.uncommitted, promise.lines, view.settings.step)
    if reserve:
        rest = ledger.minus(view.uncommitted, ((view.today, reserve),))
        beyond = ledger.uncovered(rest, promise.lines, view.settings.step)
        early = ledger.through(unordered, view.replenished_from - 1)
        unordered = (*early, *(line for line in beyond if line[0] >= view.replenished_from))
    return promise._replace(unordered=unordered)


def as_it_stands(order: Order, promise: Promise) -> Promise:
    """Without what has been cancelled since it was made."""
    lines = ledger.merged(order.shipped + order.open)
    unordered = ledger.shared(lines, promise.unordered)
    return promise._replace(lines=lines, unordered=unordered, advice=None)


def decision_fields(terms: Terms, promise: Promise) -> dict[str, Any]:
    """The fields that a decision and a quote share."""
    fields = _confirmation(terms, promise)
    if promise.chances:
        with_chances(fields["lines"], promise.chances)
    fields["policy"], fields["plan"] = promise.policy, promise.plan
    worded = promise if promise.code else with_code(terms, promise)
    fields["code"], fields["reason"] = worded.code, worded.reason
    fields["explain"] = promise.explain
    if terms.customer:
        fields["customer"] = terms.customer
    if promise.takes:
        fields["takes"] = list(promise.takes)
    if promise.advice:
        fields["advice"] = _confirmation(terms, promise.advice)
    return fields


def _confirmation(terms: Terms, promise: Promise | Advice) -> dict[str, Any]:
    lines = deliveries(promise.lines, promise.unordered, terms.transit_days)
    outcome = outcome_of(terms, promise.lines)
    return {"outcome": outcome, "confirmed": ledger.total(promise.lines), "lines": lines}


def with_chances(lines: list[dict[str, Any]], chances: Chances) -> list[dict[str, Any]]:
    by_date = {iso(day): chance for day, chance in chances}
    for line in lines:
        if line["date"] in by_date and "source" not in line:
            line["on_time_chance"] = by_date[line["date"]]
    return lines


def deliveries(
    lines: Lines, unordered: Lines = (), transit_days: int | None = None
) -> list[dict[str, Any]]:
    """Lines as an answer has them."""
    ordered = ledger.minus(lines, unordered) if unordered else lines
    fields: list[dict[str, Any]] = [
        {"date": iso(day), "quantity": quantity} for day, quantity in ordered
    ]
    if unordered:
        fields += [
            {"date": iso(day), "quantity": quantity, "source": "replenishment"}
            for day, quantity in unordered
        ]
        fields.sort(key=itemgetter("date"))
    if transit_days is not None:
        for line in fields:
            line["arrives"] = iso(date.fromisoformat(line["date"]).toordinal() + transit_days)
    return fields
