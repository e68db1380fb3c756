"""Asking a model for a promise, with the ledger having the last word."""

from typing import Any

from decision_engine import ledger
from decision_engine.calendar import iso
from decision_engine.errors import OverpromiseError, RefusalError
from decision_engine.ledger import Lines
from decision_engine.orders import Promise, Terms, outcome_of
from decision_engine.turn import Turn


def bookings_of(promise: Promise) -> Lines:
    return promise.lines if promise.bookings is None else promise.bookings


def decide(turn: Turn[Any], terms: Terms, held: Lines = ()) -> Promise:
    """The model's promise. If its plan cannot be used, the answer is made without one."""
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
    return promise


def decision_fields(terms: Terms, promise: Promise) -> dict[str, Any]:
    """The fields that a decision and a quote share."""
    return {
        "outcome": outcome_of(terms, promise.lines),
        "confirmed": ledger.total(promise.lines),
        "lines": [{"date": iso(day), "quantity": quantity} for day, quantity in promise.lines],
        "policy": promise.policy,
        "plan": promise.plan,
        "reason": promise.reason,
        "explain": promise.explain,
    }
