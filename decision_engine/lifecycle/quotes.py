"""A quote: the decision that an order would get, and the lowest price that gets all of it."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.lifecycle import holding
from decision_engine.lifecycle.deciding import decision_fields
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.terms import read_terms
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.events import QuoteRequested
from decision_engine.vocabulary.values import PRICE_TICK, tidy

_MOST_TICKS = 10**18


def quote(rules: Rules[Any], turn: Turn[Any], event: QuoteRequested) -> None:
    known = turn.order(event.order) if event.order and (turn.held or event.hold_until) else None
    until = holding.checked_end(rules, turn, event, known) if event.hold_until else None
    hold = known.hold if known else None
    view = holding.view_without(turn, hold)
    terms = read_terms(rules, view, event, event.quantity)
    ask = partial(holding.decide_with, rules, view, hold, turn.warnings)
    promise = ask(terms)
    fields = decision_fields(terms, promise)
    own_rule = rules.lowest_price
    fields["unit_price"] = own_rule(view, terms) if own_rule else _lowest_price(ask, terms)
    if until and event.order and holding.take(turn, event.order, terms, promise, until):
        fields["hold_until"] = turn.calendar.local(until).isoformat()
    turn.say("quote.answered", {"order": event.order, **fields} if event.order else fields)


def _lowest_price(ask: Callable[[Terms], Promise], terms: Terms) -> Decimal | None:
    """Bisect on the model's own rule, so that an order at the quoted price is indeed taken."""

    def taken_whole(ticks: int) -> bool:
        promise = ask(terms._replace(unit_price=ticks * PRICE_TICK))
        return ledger.total(promise.lines) == terms.quantity

    if not taken_whole(_MOST_TICKS):
        return None
    refused, taken = -1, int(terms.unit_price / PRICE_TICK) + 1
    while not taken_whole(taken):
        refused, taken = taken, min(taken * 4, _MOST_TICKS)
    while taken - refused > 1:
        middle = (refused + taken) // 2
        refused, taken = (refused, middle) if taken_whole(middle) else (middle, taken)
    return tidy(taken * PRICE_TICK)
