"""Orders ``against`` a blanket order or a hold. They draw on it, and the rest of it stays."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.blankets import Blanket, less_drawn
from decision_engine.ledger.orders import Hold, Order, Promise, Terms
from decision_engine.lifecycle.holds import blankets, quotes
from decision_engine.lifecycle.holds.set_aside import Keeper
from decision_engine.lifecycle.orders import arrivals, changes
from decision_engine.lifecycle.orders.reasons import confirmation
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import iso
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import (
    OrderArrived,
    OrderCancelled,
    OrderChanged,
    QuoteRequested,
)
from decision_engine.schema.values import ZERO

Asking: TypeAlias = OrderArrived | QuoteRequested | OrderChanged
EVENTS = frozenset(("order.arrived", "quote.requested", "order.changed", "order.cancelled"))

_HANDLERS: dict[str, Callable[[Rules[Any], Transaction[Any], Any], None]] = {
    "order.arrived": arrivals.arrive,
    "quote.requested": quotes.quote,
    "order.changed": changes.change,
}


def concerns(txn: Transaction[Any], event: Any) -> bool:
    """Whether the event is about a blanket order, or draws on one or on a hold."""
    known = txn.order(event.order) if event.order else None
    if event.type == "order.cancelled":
        return bool(known and known.blanket and known.hold)
    if known and (known.blanket or (known.terms and known.terms.against)):
        return event.type != "quote.requested" or bool(event.against or event.hold_until)
    is_own_hold = event.against == event.order and known and known.hold
    return bool(event.against and not is_own_hold) or bool(getattr(event, "blanket", None))


def act(keeper: Keeper, rules: Rules[Any], event: Asking | OrderCancelled) -> None:
    """``rules`` decide the event's own order."""
    known = keeper.txn.order(event.order) if event.order else None
    if event.type == "order.arrived" and event.blanket:
        blankets.agree(keeper, event)
    elif known and known.blanket:
        _on_blanket(keeper, event, known, known.blanket)
    elif event.type != "order.cancelled":
        _call_off(keeper, rules, event, known)


def _on_blanket(
    keeper: Keeper, event: Asking | OrderCancelled, order: Order, blanket: Blanket
) -> None:
    if order.hold and event.type == "order.cancelled":
        blankets.cancel(keeper, event, order, order.hold, blanket)
    elif order.hold and event.type == "order.changed":
        blankets.change(keeper, event, order, order.hold, blanket)
    else:
        raise RefusalError(
            f"order: {echo(order.name)} is a blanket order{'' if order.hold else ' that is over'}; "
            "a call-off has a number of its own, and names it in against"
        )


def _call_off(keeper: Keeper, rules: Rules[Any], event: Asking, known: Order | None) -> None:
    txn, old = keeper.txn, known.terms if known else None
    if event.type == "quote.requested" and event.hold_until:
        raise RefusalError("hold_until: a call-off cannot be held; leave it out")
    if known and known.hold:
        raise RefusalError(f"against: {echo(known.name)} has a hold of its own; leave it out")
    if event.type == "order.changed" and not (old and event.against in (None, old.against)):
        raise RefusalError("against: a change cannot set it; cancel the order, and send a new one")
    name = event.against or (old and old.against) or ""
    source = txn.order(name)
    if old and (event.type == "order.arrived" or not (source and source.blanket)):
        price = {"unit_price": None} if old.against and event.type == "order.arrived" else {}
        same = event.model_copy(update={"against": old.against, "backorder": None, **price})
        _HANDLERS[event.type](rules, txn, event if event.type == "order.changed" else same)
    elif source and source.blanket:
        _draw_on_blanket(keeper, rules, event, known, source, source.blanket)
    elif source and source.hold:
        _draw_on_hold(keeper, rules, event, name, source.hold)
    else:
        raise RefusalError(
            f"against: {echo(name)} is no blanket order or hold of {txn.resource}, or it has run "
            "out; correct it, or leave it out"
        )


def _with_terms_of(event: Asking, name: str, agreed: Terms, **fixed: Any) -> Asking:
    """What the call-off leaves out is as agreed."""
    if event.customer and agreed.customer and event.customer != agreed.customer:
        raise RefusalError(f"against: {echo(name)} is another customer's")
    usual = {
        key: getattr(agreed, key)
        for key in (
            "customer",
            "customer_class",
            "unit_price",
            "firm",
            "one_way",
            "transit_days",
            "min_shelf_days",
        )
        if getattr(event, key) is None and event.type != "order.changed"
    }
    return event.model_copy(update=usual | fixed)


def _draw_on_blanket(
    keeper: Keeper,
    rules: Rules[Any],
    event: Asking,
    known: Order | None,
    source: Order,
    blanket: Blanket,
) -> None:
    txn, hold = keeper.txn, source.hold
    own = ledger.total(known.open) + known.waiting() if known else ZERO
    left = blanket.remaining() if hold else ZERO
    if hold:
        price = {} if event.type == "order.changed" else {"unit_price": hold.terms.unit_price}
        event = _with_terms_of(event, source.name, hold.terms, **price)
    elif event.type != "order.changed" and event.unit_price is None:
        event = event.model_copy(update={"unit_price": ZERO})  # it gets nothing anyway
    due = event.due or event.arrive_by
    if due and txn.calendar.day_of(due) - (0 if event.due else _transit(event)) > blanket.until:
        left = ZERO
    if (event.quantity or ZERO) > left + own + ledger.total(known.shipped if known else ()):
        event = event.model_copy(update={"backorder": False})  # or a review would go past it
    if left or (hold and not blanket.remaining()):
        why = f"{left:f} are left of the blanket order"
    else:
        why = f"the blanket order {'ends' if hold else 'ended'} on {iso(blanket.until)}"
    limited = replace(rules, decide=partial(_within, rules, left + own, why))
    is_freed = bool(hold and hold.lines and left) and not keeper.is_in_doubt()
    if hold and is_freed:
        keeper.free(source.name, hold)
    said = len(txn.answers)
    _HANDLERS[event.type](limited, txn, event)
    blanket = (txn.order(source.name) or source).blanket or blanket
    if hold and is_freed:
        keeper.refill(source.name, hold, blanket)
        keeper.note_told(source.name)
    txn.answers[said].update(against=source.name, remaining=blanket.remaining() if hold else ZERO)


def _transit(event: Asking) -> int:
    return event.transit_days or 0


def _within(
    rules: Rules[Any], most: Decimal, why: str, view: View[Any], terms: Terms, held: Lines
) -> Promise:
    if terms.quantity <= most:
        return rules.decide(view, terms, held)
    most -= most % (terms.multiple or view.settings.step)
    if terms.partial and most and most >= terms.min_delivery:
        promise = rules.decide(view, terms._replace(quantity=most), held)
    else:
        promise, most = Promise((), view.policy, None, "", {}), ZERO
    said = confirmation(promise.lines, terms.quantity)
    if ledger.total(promise.lines) == most:
        return promise._replace(code="over_blanket", reason=f"{said}: {why}.")
    return promise._replace(reason=promise.reason.replace(confirmation(promise.lines, most), said))


def _draw_on_hold(keeper: Keeper, rules: Rules[Any], event: Asking, name: str, hold: Hold) -> None:
    """Once it has drawn, it is an order like any other."""
    txn = keeper.txn
    event = _with_terms_of(event, name, hold.terms, against=None)
    if keeper.is_in_doubt():
        _HANDLERS[event.type](rules, txn, event)
        return
    keeper.free(name, hold)
    said = len(txn.answers)
    _HANDLERS[event.type](replace(rules, decide=partial(_claiming, rules, hold)), txn, event)
    order = txn.changed.get(event.order or "") if event.type == "order.arrived" else None
    if rest := less_drawn(hold.lines, order.open if order else ()):
        rest = keeper.fill(name, hold, rest, rest[-1][0], rest).lines
    if not rest:
        keeper.put(name, None)
    txn.answers[said].update(against=name, remaining=ledger.total(rest))


def _claiming(rules: Rules[Any], hold: Hold, view: View[Any], terms: Terms, _: Lines) -> Promise:
    claim = ledger.minus(hold.lines, less_drawn(hold.lines, ((terms.due, terms.quantity),)))
    return quotes.best_of(rules, view, hold._replace(lines=claim), terms, rules.decide)
