"""A planner confirms what the policy would not, from free or kept supply or another order's.

Both promises are found on a fork, and then booked through the gate like any others.
"""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import after_a_broken_pack
from decision_engine.ledger.shortage import short_lines
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.backlog import moves, one_delivery
from decision_engine.lifecycle.backlog.earlier_dates import is_better
from decision_engine.lifecycle.backlog.later_dates import terms_of
from decision_engine.lifecycle.orders import freshness
from decision_engine.lifecycle.orders.arrivals import say_decided
from decision_engine.lifecycle.orders.decisions import bookings_of, decide, deliveries
from decision_engine.lifecycle.orders.fulfilment import decided_order
from decision_engine.lifecycle.orders.reasons import as_promised, confirmation
from decision_engine.lifecycle.rules import Resources
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.errors import OverpromiseError, RefusalError, echo
from decision_engine.schema.events import OrderOverridden
from decision_engine.schema.values import ZERO

_ANY_PRICE = Decimal(10**9)  # which every plan takes, and so tells what the supply is worth


class _Deal(NamedTuple):
    gained: Promise
    left: Promise | None  # to the giver, unless it keeps all that it has


def override(unit: Resources, resource: str, event: OrderOverridden) -> bool:
    """True if the order must be fixed, or a shortage would take what it was given."""
    txn = unit.open(resource)[1]
    order, giver = _parties(unit, txn, event)
    deal = next(_deals(unit, resource, order, giver), None)
    if deal is None:
        whose = f"that of {echo(giver.name)}" if giver else "what is free or kept"
        raise RefusalError(
            f"order: {echo(order.name)} gains nothing from {whose}, within its own terms"
            + ("" if giver else "; name an order that gives up its supply")
        )
    explain = deal.gained.explain | _cost(unit, resource, order, giver, deal)
    if giver and deal.left:
        explain["from"] = giver.name
        _book(unit, resource, giver, deal.left._replace(explain={"given_to": order.name}))
    _book(unit, resource, order, deal.gained._replace(explain=explain))
    if giver and giver.basket:
        for rules, line_txn, move in one_delivery.put_off_with_the_last(unit, giver.basket):
            line_txn.is_reviewing = True
            moves.make(rules, line_txn, move, event.id)
    parts = (unit.open(name)[1] for name in unit.parts_of(resource))
    return bool(giver) and any(each.ledger.is_short() for each in parts)


def settle(unit: Resources) -> None:
    """What would follow each single booking, once for both."""
    for rules, txn in list(unit.opened.values()):
        if txn.is_reviewing and rules.repromising and rules.repromising.tidy:
            rules.repromising.tidy(txn)
        shortages.check_if_at_risk(txn)
        txn.is_swept |= txn.at_risk


def _parties(
    unit: Resources, txn: Transaction[Any], event: OrderOverridden
) -> tuple[Order, Order | None]:
    order, terms, _ = decided_order(txn, event.order)
    name, parts = echo(order.name), [unit.open(each)[1] for each in unit.parts_of(txn.resource)]
    is_late = order.open and order.open[-1][0] > max(terms.due, txn.today)
    if order.peg or not (order.unconfirmed() or order.short or is_late):
        raise RefusalError(f"order: {name} lacks nothing, so there is nothing to override")
    if terms.latest is not None and terms.latest < txn.today:
        raise RefusalError(f"order: the latest date of {name} has passed; change that first")
    if order.basket and order.open:
        raise RefusalError(f"order: {name} comes together with its basket, and cannot move alone")
    if doubted := [each.resource for each in parts if each.ledger.doubt]:
        raise RefusalError(f"resource: the supply of {doubted[0]} is in doubt; wait for an update")
    if any(each.risk_check for each in parts):
        raise RefusalError("resource: its orders are being checked against new supply; try again")
    return order, _giver(unit, txn, event, event.giver) if event.giver else None


def _giver(unit: Resources, txn: Transaction[Any], event: OrderOverridden, name: str) -> Order:
    giver = txn.order(name)
    if unit.open(txn.resource)[0].repromising is None:
        raise RefusalError(f"from: promises of the {txn.settings.model} model are not moved")
    if giver is None or giver.peg or name == event.order:
        raise RefusalError(f"from: {echo(name)} is no other order of {txn.resource}")
    if not giver.open:
        raise RefusalError(f"from: {echo(name)} has no supply left to give")
    if giver.is_fixed:
        raise RefusalError(f"from: {echo(name)} is fixed; undo that first")
    return giver


def _deals(unit: Resources, resource: str, order: Order, giver: Order | None) -> Iterator[_Deal]:
    """Those that the ledger allows, the best first.

    What third orders lack hides the giver's stock in the ledger, so the first tries look past it.
    """
    txn, hidden = unit.open(resource)[1], ledger.merged(())
    if giver and txn.at_risk and txn.supply.keeps and txn.supply.is_limited:
        lacking = ledger.minus(shortages.left_by_covered(txn), txn.ledger.uncommitted)
        hidden = ledger.minus(lacking, txn.settled(order.short_on + giver.short_on))
    covered = ledger.minus(order.open, short_lines(order)) if order.short else order.open
    for extras in dict.fromkeys(((hidden, hidden), (hidden, ()), ((), ()))):
        with suppress(OverpromiseError):
            deal = _tried(unit.fork(), resource, order, giver, *extras)
            if _is_a_gain(txn, order, covered, deal.gained.lines):
                yield deal


def _is_a_gain(txn: Transaction[Any], order: Order, covered: Lines, lines: Lines) -> bool:
    """It loses no unit, and does better than a review would by itself."""
    if ledger.total(lines) < ledger.total(covered if order.short else order.open):
        return False
    if not terms_of(order).split and ledger.total(lines) > ledger.total(order.open):
        return True  # one delivery, which may have to wait for its last unit
    anyhow = order.proposal if order.short and order.proposal else covered
    return is_better(lines, ledger.merged(anyhow, txn.today))


def _tried(
    fork: Resources, resource: str, order: Order, giver: Order | None, *extras: Lines
) -> _Deal:
    txn, left = fork.open(resource)[1], None
    free = txn.ledger.uncommitted
    if giver:
        _book(fork, resource, giver, Promise((), "", None, "", {}))
    asked = _open_terms(order, order.unconfirmed() + ledger.total(order.open), txn.today)
    gained = _decided(fork, resource, order, asked._replace(firm=True), extras[0], free)
    _book(fork, resource, order, gained)
    if giver:
        # Its units were promised, so neither the plan nor the safety stock has a say.
        asked = _open_terms(giver, ledger.total(giver.open), max(giver.open[0][0], txn.today))
        emptied = txn.changed[giver.name]
        left = _decided(fork, resource, emptied, asked._replace(firm=True), extras[1], free)
        _book(fork, resource, emptied, left)
        kept = ledger.merged(giver.open, txn.today), txn.settled(giver.bookings)
        if txn.supply.is_limited and (left.lines, txn.settled(bookings_of(left))) == kept:
            left = None
    for _, each in fork.opened.values():
        each.ledger.check()
    return _Deal(gained, left)


def _open_terms(order: Order, quantity: Decimal, first: int) -> Terms:
    terms = terms_of(order)
    terms = terms._replace(
        quantity=quantity,
        due=max(terms.due, first),
        latest=terms.latest and max(terms.latest, first),
        partial=terms.partial or bool(order.shipped),
    )
    return after_a_broken_pack(terms, ledger.total(order.shipped))


def _decided(
    unit: Resources, resource: str, order: Order, terms: Terms, extra: Lines, at_first: Lines
) -> Promise:
    """Quotas hold. They keep from what was free ``at_first``, not from what the giver frees."""
    rules, txn = unit.replacing(resource, order)
    view = txn.view()
    if view.quotas:
        view = view._replace(
            quotas=view.quotas._replace(uncommitted=at_first).giving_back(order.open)
        )
    view = freshness.giving_back(view, order.bookings, order.life)
    free = view.settled(view.uncommitted + order.bookings + extra)
    return decide(rules, view._replace(uncommitted=free, replaced=order.bookings), terms, [])


def _book(unit: Resources, resource: str, order: Order, promise: Promise) -> None:
    """An order that had no dates is told of a decision, and any other of new dates."""
    rules, txn = unit.replacing(resource, order)
    terms, txn.is_reviewing = terms_of(order), True
    asked = terms._replace(quantity=terms.quantity - order.cancelled - order.excess)
    lines, is_given_up = ledger.merged(order.shipped + promise.lines), "given_to" in promise.explain
    explain = promise.explain
    if is_given_up and not txn.supply.keeps:
        explain = explain | {"bookings": deliveries(bookings_of(promise))}
    whole = promise._replace(
        lines=lines,
        bookings=None,
        advice=None,
        explain=explain,
        code="no_supply" if ledger.total(lines) < asked.quantity else as_promised(asked, lines),
        reason=f"{'Supply has changed. ' * is_given_up}{confirmation(lines, asked.quantity)}.",
    )
    moved = moves.with_dates(order, whole, promise.lines, bookings_of(promise))
    moved = booking.book(txn, order, moved)
    if order.open:
        moves.say_changed(txn, order, moved, txn.event_id)
    else:
        say_decided(txn, moved, asked, whole, changed=True)
    rules.on_order(txn, order, moved)


def _cost(
    unit: Resources, resource: str, order: Order, giver: Order | None, deal: _Deal
) -> dict[str, float]:
    """The plan's price for the supply that is newly taken, less what both orders earn more."""
    sides = [(order, deal.gained.lines)]
    if giver and deal.left:
        sides.append((giver, deal.left.lines))
    fork, margin = unit.fork(), ZERO
    before: list[ledger.Line] = []
    for each, lines in sides:
        anyhow = each.proposal if each.short and each.proposal is not None else each.open
        margin += _margin(unit, resource, each, lines) - _margin(unit, resource, each, anyhow)
        before += anyhow
        _book(fork, resource, each, Promise((), "", None, "", {}))
    after = (line for _, lines in sides for line in lines)
    was, will_be = (_worth(fork, resource, order, ledger.merged(x)) for x in (before, after))
    return {
        "margin": float(margin),
        "opportunity_cost": round(will_be - was, 4) + 0.0,
        "override": round(max(will_be - was - float(margin), 0.0), 2),
    }


def _margin(unit: Resources, resource: str, order: Order, lines: Lines) -> Decimal:
    (rules, txn), terms = unit.open(resource), terms_of(order)
    cost = txn.settings.unit_cost if txn.supply.is_limited else unit.least_cost(resource)
    margin = (terms.unit_price - cost) * ledger.total(lines)
    if not (rules.repromising and rules.repromising.late_cost):
        return margin
    period_of, due = txn.calendar.period_of, txn.calendar.period_of(terms.due)
    late = sum(size * max(period_of(day) - due, 0) for day, size in lines)
    return margin - late * rules.repromising.late_cost(txn.view(), terms)


def _worth(unit: Resources, resource: str, order: Order, lines: Lines) -> float:
    rules, txn = unit.open(resource)
    view, worth = txn.view()._replace(quotas=None), 0.0
    for day, quantity in ledger.merged(lines, txn.today):
        terms = Terms(quantity, _ANY_PRICE, terms_of(order).customer_class, day, day, True, True)
        promise = decide(rules, view, terms, [])
        worth += promise.explain.get("opportunity_cost") or 0.0
        taken = ledger.negated(bookings_of(promise))
        view = view._replace(uncommitted=view.settled(view.uncommitted + taken))
    return worth
