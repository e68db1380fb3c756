"""A promise that the ERP has made by itself. It is a fact, so it may overdraw."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Order, Promise
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.fulfilment import revised
from decision_engine.lifecycle.ordering import say_decided
from decision_engine.lifecycle.reasons import as_promised
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.terms import check_step, read_terms
from decision_engine.lifecycle.turn import Turn
from decision_engine.lifecycle.wording import confirmation
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import OrderAdopted

_POLICY = "erp"


def adopt(rules: Rules[Any], turn: Turn[Any], event: OrderAdopted) -> None:
    """It replaces whatever is known of the order, but for when it came and what was returned."""
    view, known = turn.view(), turn.order(event.order)
    if view.settings.model != "stock":
        raise RefusalError(f"resource: {turn.resource} is not stock, so no order can be adopted")
    if known and known.hold:
        raise RefusalError(f"order: a quote holds {echo(event.order)}; cancel that first")
    for quantity in (event.shipped, *(line.quantity for line in event.lines)):
        check_step(view, quantity)
    terms = read_terms(rules, view, event, event.quantity, known.terms if known else None)
    lines = ledger.merged((turn.calendar.day_of(each.date), each.quantity) for each in event.lines)
    shipped = ledger.merged([(terms.due, event.shipped)])
    freed = known.bookings if known else ()
    seq = turn.ledger.move(ledger.minus(freed, lines), is_fact=True, event=turn.event_id)

    whole = ledger.merged(shipped + lines)
    code = as_promised(terms, whole) if ledger.total(whole) == terms.quantity else "no_supply"
    promise = Promise(
        whole, _POLICY, None, f"{confirmation(whole, terms.quantity)}.", {}, code=code
    )
    arrived = min(turn.calendar.instant(event.ordered or event.time), turn.now)
    order = Order(event.order, arrived, terms, promise, seq, lines, lines, shipped)
    if known and known.terms:
        returned = min(known.returned, event.shipped)
        order = order._replace(arrived=known.arrived, events=known.events, returned=returned)
    order = revised(turn, order)
    say_decided(turn, order, terms, promise)
    rules.on_order(turn, known, turn.keep(order._replace(resized=order.revised)))
    if lines or freed:
        turn.note_drift(ledger.largest_gap(freed, lines))
        risk.review(turn)
