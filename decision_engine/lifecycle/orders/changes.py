"""A change to a known order. One that cannot be met leaves the old promise standing."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import after_a_broken_pack, packs_of
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.days_off import on_workdays
from decision_engine.lifecycle.orders import cutoff, freshness, quotas
from decision_engine.lifecycle.orders.arrivals import say_decided
from decision_engine.lifecycle.orders.decisions import as_it_stands, bookings_of, decide, marked
from decision_engine.lifecycle.orders.fulfilment import decided_order, revised, without_last
from decision_engine.lifecycle.orders.reasons import as_promised
from decision_engine.lifecycle.orders.terms import read_terms
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.answers import Code
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import OrderChanged
from decision_engine.schema.values import ZERO

_FIGURES = ("margin", "opportunity_cost", "available")


def change(rules: Rules[Any], txn: Transaction[Any], event: OrderChanged) -> None:
    order, old_terms, old_promise = decided_order(txn, event.order)
    old_terms = old_terms._replace(quantity=old_terms.quantity - order.cancelled)
    if txn.time < order.revised <= txn.now:
        reason = "The order was changed or cancelled after this change, so it stays as it is."
        _stand(
            txn, order, old_terms, old_promise._replace(reason=reason, explain={}), "out_of_date"
        )
        return
    view = txn.view()
    terms = read_terms(rules, view, event, event.quantity or old_terms.quantity, old_terms)
    shipped, was_open = ledger.total(order.shipped), ledger.total(order.open)
    if not terms.quantity:
        raise RefusalError("quantity: is required, since all of this order was cancelled")
    if terms.quantity < shipped:
        raise RefusalError(f"quantity: must be at least the {shipped:f} already shipped")
    wanted = terms._replace(quantity=terms.quantity - shipped)
    wanted = after_a_broken_pack(wanted, shipped)
    if (terms.quantity, terms.multiple) == (old_terms.quantity, old_terms.multiple):
        wanted = after_a_broken_pack(wanted, was_open)
    packs = packs_of(wanted, view.settings.step)
    most = packs.whole if packs and terms.partial else wanted.quantity
    given_back = view.settled(view.uncommitted + order.bookings)
    view = view._replace(uncommitted=given_back, replaced=order.bookings)

    view = freshness.giving_back(view, order.bookings, order.life)
    view = quotas.giving_back(view, order.open, old_terms, terms)
    is_alike = quotas.count_alike(rules, view, old_terms, terms)

    same_dates = is_alike and _asks_the_same(old_terms, terms) and terms.life <= old_terms.life
    staying, _ = ledger.split_at(order.open, wanted.quantity)
    fits = packs is None or packs.packed(staying) == staying
    if not wanted.quantity or (same_dates and wanted.quantity <= was_open and fits):
        promise = _cut_down(view, order, old_promise, terms, wanted.quantity)
    else:
        held = _claim(rules, view, order, old_terms, wanted) if is_alike else ()
        promise = decide(rules, view, wanted, txn.warnings, held)
        if view.closed_day and txn.supply.keeps:
            promise = cutoff.with_todays_delivery(view, order, wanted, promise)

    confirmed = ledger.total(promise.lines)
    # An order that never had all it asked for need not get all now, unless it asks for more.
    loses_nothing = confirmed >= was_open > 0 and terms.quantity <= old_terms.quantity
    is_met = (
        confirmed == wanted.quantity or confirmed == most > 0 or (terms.partial and loses_nothing)
    )
    is_met = is_met or bool(event.partial and confirmed > was_open)
    may_wait = terms.backorder and rules.repromising and (terms.partial or not was_open)
    is_met = is_met or bool(may_wait and confirmed >= was_open)
    is_met = is_met and not _delays(view, order.open, promise.lines, wanted)
    is_met = is_met and booking.stays_fresh(txn, order, bookings_of(promise), terms.life)
    if is_met and booking.can_book(txn, order, bookings_of(promise)):
        _rebook(rules, txn, order, terms, promise, bool(event.quantity))
        txn.at_risk |= bool(order.short)  # it may have been cancelled while at risk
        shortages.check_if_at_risk(txn)
        return

    figures = {key: promise.explain[key] for key in _FIGURES if key in promise.explain}
    reason = "The change cannot be met in full, so the earlier promise stands."
    standing = old_promise._replace(reason=reason, explain={"change": promise.reason, **figures})
    code = "too_late" if promise.code == "available" else promise.code
    _stand(txn, order, old_terms, standing, code)
    if same_dates and not was_open and terms.quantity < old_terms.quantity:
        # Still nothing is confirmed, but the units that the customer took back are no demand.
        less = revised(txn, order, cancelled=order.cancelled + old_terms.quantity - terms.quantity)
        rules.on_order(txn, order, txn.keep(less))


def _asks_the_same(old: Terms, new: Terms) -> bool:
    """Whether the units that stay can stay where they are."""
    return new == old._replace(
        quantity=new.quantity,
        unit_price=max(old.unit_price, new.unit_price),
        customer=new.customer,
        firm=new.firm,
        fixed=new.fixed,
        backorder=new.backorder,
        transit_days=new.transit_days,
        arrive_by=new.arrive_by,
        min_shelf_days=new.min_shelf_days,
    )


def _cut_down(
    view: View[Any], order: Order, old: Promise, terms: Terms, quantity: Decimal
) -> Promise:
    rest, _ = without_last(order, ledger.total(order.open) - quantity)
    reason = f"The order now stands at {terms.quantity:f}, on the dates already promised."
    code = as_promised(terms, order.shipped + rest.open)
    promise = Promise(rest.open, old.policy, old.plan, reason, {}, rest.bookings, code=code)
    return marked(view, promise) if old.unordered else promise


def _claim(rules: Rules[Any], view: View[Any], order: Order, old: Terms, wanted: Terms) -> Lines:
    """What was promised is not put up for auction again, unless the customer asks more of it.

    A promise at risk is a claim only to supply that is really free.
    """
    if wanted.unit_price < old.unit_price or wanted.due < old.due:
        return ()
    if not order.short or not order.open:
        return order.open
    quantity = min(wanted.quantity, ledger.total(order.open))
    free = wanted._replace(quantity=quantity, firm=True, multiple=None, min_delivery=ZERO)
    return decide(rules, view, free, []).lines


def _stand(
    txn: Transaction[Any], order: Order, terms: Terms, old: Promise, code: Code | None
) -> None:
    standing = as_it_stands(order, old)._replace(code=code)
    say_decided(txn, txn.keep(order), terms, standing, changed=False)


def _delays(view: View[Any], old: Lines, new: Lines, terms: Terms) -> bool:
    """Whether units already promised would come later than both their date and the new due.

    They may, where what stays of them does not make whole deliveries any more.
    """
    first = max(on_workdays(view, terms).due, view.today)
    kept, _ = ledger.split_at(ledger.merged(old, first), ledger.total(new))
    if packs := packs_of(terms._replace(backorder=False), view.settings.step):
        kept = packs.packed(kept)
    gaps = ledger.running_totals(ledger.minus(new, kept))
    return any(gap < 0 for _, gap in gaps)


def _rebook(
    rules: Rules[Any],
    txn: Transaction[Any],
    order: Order,
    terms: Terms,
    promise: Promise,
    resizes: bool,
) -> None:
    bookings = bookings_of(promise)
    txn.note_drift(max(ledger.total(order.bookings) - ledger.total(bookings), ZERO))
    whole = promise._replace(lines=ledger.merged(order.shipped + promise.lines), bookings=None)
    if advice := promise.advice:
        whole = whole._replace(
            advice=advice._replace(lines=ledger.merged(order.shipped + advice.lines))
        )
    changed = revised(txn, order)._replace(
        terms=terms, promise=whole, open=promise.lines, bookings=bookings, cancelled=ZERO
    )
    if order.basket and order.terms and terms.due != order.terms.due:
        changed = changed._replace(basket=None)  # the customer has taken it out of the delivery
    if resizes:
        changed = changed._replace(resized=changed.revised)
    changed = booking.book(txn, order, changed)
    say_decided(txn, changed, terms, whole, changed=True)
    rules.on_order(txn, order, changed)
