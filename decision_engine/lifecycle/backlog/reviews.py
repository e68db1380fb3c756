"""What starts a review, takes it on, and ends it."""

from math import inf
from typing import Any

from decision_engine.ledger.state import Review
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.backlog import moving
from decision_engine.lifecycle.backlog.reviewing import SLICE, Reviewer
from decision_engine.lifecycle.recovery import awaits_supply
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import BacklogReviewed


def ask(rules: Rules[Any], turn: Turn[Any], event: BacklogReviewed) -> None:
    if rules.repromising is None:
        raise RefusalError(
            f"resource: {turn.resource} has the {turn.settings.model} model, and only stock and "
            "capacity are promised again"
        )
    under_way = turn.review
    if under_way and under_way.is_asked_for:
        raise RefusalError(
            f"resource: the review {echo(under_way.event)} of {turn.resource} is still under way; "
            "send this one again when it has ended"
        )
    turn.review = Review(event.id, bool(event.apply), True, bool(event.summary), bool(under_way))


def call_for(rules: Rules[Any], turn: Turn[Any]) -> None:
    """Something has happened that may move promises."""
    if not _is_automatic(rules, turn):
        return
    if turn.review is None:
        turn.review = Review(turn.event_id, apply=True)
    elif turn.review.event != turn.event_id:
        turn.review = turn.review._replace(is_outdated=True)


def _is_automatic(rules: Rules[Any], turn: Turn[Any]) -> bool:
    return rules.repromising is not None and rules.repromising.is_automatic(turn.settings)


def go_on(rules: Rules[Any], turn: Turn[Any], in_slices: bool) -> None:
    """Take the turn's review on, to its end or for one slice."""
    review, turn.review = turn.review, None
    if review is None or rules.repromising is None:
        return
    if not (review.is_asked_for or _is_automatic(rules, turn)):
        return  # the setting has changed since
    if turn.recovery and awaits_supply(turn.result().state.position, turn.supply):
        return
    own = turn if review.apply else turn.fork()
    if review.ledger is not None:
        own.ledger.restate(review.ledger)
        own.book = review.book or {}
    reviewer = Reviewer(rules, rules.repromising, own, review)
    is_done, review = reviewer.run(SLICE if in_slices else inf), reviewer.review
    if review.apply:
        risk.review_if_open(turn)
    else:
        for before, after in reviewer.moved.values():
            if before.open != after.open:
                fields = moving.fields_of(before, after)
                turn.say("promise.proposed", {"in_reply_to": review.event, **fields})
        review = review._replace(ledger=own.ledger.uncommitted, book=own.book)
    if not is_done:
        turn.review = review
        return
    if review.summary:
        turn.say(
            "backlog.summary",
            {"in_reply_to": review.event, "applied": review.apply, "moves": review.moves},
        )
    if review.is_outdated:
        turn.review = Review(turn.event_id, apply=True)
