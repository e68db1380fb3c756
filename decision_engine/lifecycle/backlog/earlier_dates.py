"""What the model would give a late or waiting order now, if that is better. Nothing is booked."""

from collections.abc import Iterator
from decimal import Decimal
from math import inf
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import Packs, after_a_broken_pack, packs_of
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.backlog.later_dates import terms_of
from decision_engine.lifecycle.days_off import on_workdays
from decision_engine.lifecycle.orders import freshness, quotas
from decision_engine.lifecycle.orders.decisions import bookings_of, decide, reserve_from
from decision_engine.lifecycle.rules import Move, Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO


def has_room(txn: Transaction[Any]) -> bool:
    """False if no order can gain."""
    return txn.replenished_from() is not None or txn.supply.has_room(txn.ledger.uncommitted)


def earlier_dates(rules: Rules[Any], txn: Transaction[Any], order: Order) -> Iterator[Move]:
    if rules.repromising and rules.repromising.earlier_dates:
        yield from rules.repromising.earlier_dates(txn, order)
    elif (move := _improve(rules, txn.view(), order, txn.warnings)) and booking.stays_fresh(
        txn, order, move.bookings, order.life
    ):
        yield move


def _may_come_sooner(rules: Rules[Any], view: View[Any], order: Order, due: Day) -> bool:
    """A quick look, which spares the model most orders."""
    days = [day - 1 for day, _ in order.open if day > due]
    if not days:
        return False
    is_replenished = (view.replenished_from or inf) <= days[-1]
    return is_replenished or rules.supply.may_be_ready_by(days, view.uncommitted, order.bookings)


def _improve(rules: Rules[Any], view: View[Any], order: Order, warnings: list[str]) -> Move | None:
    """No unit comes later than it does now, and none is lost."""
    terms = on_workdays(view, terms_of(order), early=rules.supply.perishes)
    waiting = order.waiting()
    due = max(terms.due, view.today)
    if terms.latest is not None and terms.latest < view.today:
        return None
    is_late = _may_come_sooner(rules, view, order, due)
    if not is_late and not waiting:
        return None
    # A backorder waits for any supply that is known, and the lateness so far is spent.
    last = max(due, view.replenished_from or 0, *(day for day, _ in view.uncommitted[-1:]))
    last = max([last, *(view.shelf.arrivals_after(last) if view.shelf else ())])
    terms = terms._replace(due=due, latest=terms.latest or view.workdays.on_or_after(last))
    terms = after_a_broken_pack(after_a_broken_pack(terms, waiting), ledger.total(order.open))
    if terms.split and rules.supply.keeps:
        move = _in_parts(rules, view, order, terms, waiting, is_late, warnings)
    else:
        move = _at_once(rules, view, order, terms, waiting, warnings)
    if move and not quotas.may_move(view.quotas, order, move.lines):
        return None
    return move and move._replace(reserve=reserve_from(rules, view.settings, terms))


def _at_once(
    rules: Rules[Any],
    view: View[Any],
    order: Order,
    terms: Terms,
    waiting: Decimal,
    warnings: list[str],
) -> Move | None:
    promised = ledger.total(order.open)
    if order.open:
        terms = terms._replace(latest=max(order.open[-1][0], terms.due))
        given_back = view.settled(view.uncommitted + order.bookings)
        view = view._replace(uncommitted=given_back, replaced=order.bookings)
        view = freshness.giving_back(view, order.bookings, order.life)
        view = quotas.giving_back(view, order.open, terms, terms)
    asks = [terms._replace(quantity=promised + waiting)] if waiting else []
    asks += [terms._replace(quantity=promised, partial=False)] if promised else []
    for ask in asks:
        promise = decide(rules, view, ask, warnings)
        lines = promise.lines
        if not lines or (order.open and lines[-1][0] > order.open[-1][0]):
            continue
        if ledger.total(lines) >= promised and is_better(lines, order.open):
            return Move(order, lines, bookings_of(promise), promise.explain)
    return None


def _in_parts(
    rules: Rules[Any],
    view: View[Any],
    order: Order,
    terms: Terms,
    waiting: Decimal,
    is_late: bool,
    warnings: list[str],
) -> Move | None:
    lines, promises = order.open, []
    packs = packs_of(terms._replace(quantity=ledger.total(lines) + waiting), view.settings.step)
    if lines:  # a few more units may join a delivery that the order has
        terms = terms._replace(min_delivery=ZERO)

    def ask(wanted: Terms, given_back: Lines) -> Promise:
        free = view.settled(view.uncommitted + given_back) if given_back else view.uncommitted
        own = quotas.giving_back(view._replace(uncommitted=free), given_back, terms, terms)
        return decide(rules, freshness.giving_back(own, given_back, order.life), wanted, warnings)

    if is_late:
        late = tuple(line for line in lines if line[0] > terms.due)
        wanted = terms._replace(quantity=ledger.total(late), latest=late[-1][0], partial=True)
        promise = ask(wanted, late)
        if (sooner := _soonest_of(late, promise.lines)) != late:
            lines = ledger.merged(lines[: -len(late)] + sooner)
            promises.append(promise)
    if waiting:
        promise = ask(terms._replace(quantity=waiting), ledger.minus(order.open, lines))
        if promise.lines:
            lines = ledger.merged(lines + promise.lines)
            promises.append(promise)
    if not promises:
        return None
    if packs:
        ways = (each for each in _packed(packs, order.open, lines) if is_better(each, order.open))
        if not (lines := next(ways, ())):
            return None
    explain = dict(promises[-1].explain)
    if allocations := [used for each in promises for used in each.explain.get("allocations", ())]:
        explain["allocations"] = allocations
    return Move(order, lines, lines, explain)


def _packed(packs: Packs, old: Lines, new: Lines) -> Iterator[Lines]:
    """With as many of the new units as can be, and last with none of them."""
    yield from packs.ways(new)
    yield packs._replace(whole=ledger.total(old)).packed(new)


def _soonest_of(old: Lines, offered: Lines) -> Lines:
    """Each unit on the earlier of its two days."""
    lead, changes = ZERO, []
    for day, gap in ledger.running_totals(ledger.minus(offered, old)):
        changes.append((day, max(gap, ZERO) - lead))
        lead = max(gap, ZERO)
    return ledger.merged((*old, *changes))


def is_better(new: Lines, old: Lines) -> bool:
    gaps = [gap for _, gap in ledger.running_totals(ledger.minus(new, old))]
    return bool(gaps) and min(gaps) >= 0
