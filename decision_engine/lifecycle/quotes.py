"""A quote: the decision that an order would get, and the lowest price that gets all of it."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.deciding import decide, decision_fields
from decision_engine.lifecycle.terms import read_terms
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.events import QuoteRequested
from decision_engine.vocabulary.values import tidy

_PRICE_TICK = Decimal("0.0001")
_MOST_TICKS = 10**18


def quote(turn: Turn[Any], event: QuoteRequested) -> None:
    terms = read_terms(turn, event, event.quantity)
    fields = decision_fields(terms, decide(turn, terms))
    fields["unit_price"] = (turn.rules.lowest_price or _lowest_price)(turn, terms)
    turn.say("quote.answered", {"order": event.order, **fields} if event.order else fields)


def _lowest_price(turn: Turn[Any], terms: Terms) -> Decimal | None:
    """Bisect on the model's own rule, so that an order at the quoted price is indeed taken."""

    def taken_whole(ticks: int) -> bool:
        promise = decide(turn, terms._replace(unit_price=ticks * _PRICE_TICK))
        return ledger.total(promise.lines) == terms.quantity

    if not taken_whole(_MOST_TICKS):
        return None
    refused, taken = -1, int(terms.unit_price / _PRICE_TICK) + 1
    while not taken_whole(taken):
        refused, taken = taken, min(taken * 4, _MOST_TICKS)
    while taken - refused > 1:
        middle = (refused + taken) // 2
        refused, taken = (refused, middle) if taken_whole(middle) else (middle, taken)
    return tidy(taken * _PRICE_TICK)
