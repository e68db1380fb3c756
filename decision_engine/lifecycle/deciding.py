"""Asking a model for a promise, with the ledger having the last word."""

from operator import itemgetter
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Advice, Promise, Terms, outcome_of
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.calendar import iso
from decision_engine.vocabulary.errors import OverpromiseError, RefusalError


def bookings_of(promise: Promise) -> Lines:
    return promise.lines if promise.bookings is None else promise.bookings


def decide(turn: Turn[Any], terms: Terms, held: Lines = ()) -> Promise:
    """The policy's promise; in advise mode the first-come one, with the policy's as advice."""
    promise = _by_policy(turn, terms, held)
    if turn.settings.mode != "advise":
        return promise
    turn.policy = turn.rules.first_come
    try:
        return _checked(turn, terms, held)._replace(advice=Advice(promise.lines, promise.unordered))
    finally:
        turn.policy = turn.settings.policy


def _by_policy(turn: Turn[Any], terms: Terms, held: Lines) -> Promise:
    """If the plan cannot be used, the answer is made without one."""
    try:
        return _checked(turn, terms, held)
    except RefusalError:
        raise
    except (OverpromiseError, ArithmeticError, LookupError, ValueError) as error:
        plan = turn.plan
        if plan is None:
            raise
        turn.warnings.append(f"plan {plan.version} could not be used: {error!r}")
        turn.plan = None
        try:
            return _checked(turn, terms, held)
        finally:
            turn.plan = plan


def _checked(turn: Turn[Any], terms: Terms, held: Lines) -> Promise:
    promise = turn.rules.decide(turn, terms, held)
    if ledger.total(promise.lines) > terms.quantity or ledger.has_negative_line(promise.lines):
        raise OverpromiseError(f"{promise.lines} is no part of an order for {terms.quantity}")
    return marked(turn, turn.uncommitted, promise)


def marked(turn: Turn[Any], supply: Lines, promise: Promise) -> Promise:
    """The ledger, not the model, says which units the ERP has yet to order."""
    if turn.replenished_from() is None:
        return promise
    return promise._replace(unordered=ledger.uncovered(supply, promise.lines, turn.settings.step))


def decision_fields(terms: Terms, promise: Promise) -> dict[str, Any]:
    """The fields that a decision and a quote share."""
    fields = {
        **_confirmation(terms, promise),
        "policy": promise.policy,
        "plan": promise.plan,
        "reason": promise.reason,
        "explain": promise.explain,
    }
    if terms.customer:
        fields["customer"] = terms.customer
    if promise.advice:
        fields["advice"] = _confirmation(terms, promise.advice)
    return fields


def _confirmation(terms: Terms, promise: Promise | Advice) -> dict[str, Any]:
    lines, unordered = promise.lines, promise.unordered
    ordered = ledger.merged(lines + ledger.negated(unordered)) if unordered else lines
    deliveries = [{"date": iso(day), "quantity": quantity} for day, quantity in ordered]
    if unordered:
        deliveries += [
            {"date": iso(day), "quantity": quantity, "source": "replenishment"}
            for day, quantity in unordered
        ]
        deliveries.sort(key=itemgetter("date"))
    outcome = outcome_of(terms, lines)
    return {"outcome": outcome, "confirmed": ledger.total(lines), "lines": deliveries}
