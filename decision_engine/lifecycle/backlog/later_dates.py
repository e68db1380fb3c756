"""From orders at risk to the promises that they can have instead. Nothing here is booked."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from math import gcd
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.allowances import Allowances
from decision_engine.ledger.orders import Order, Terms
from decision_engine.ledger.packs import Packs, after_a_broken_pack, packs_of
from decision_engine.ledger.quota_use import after_change
from decision_engine.ledger.shortage import short_lines
from decision_engine.lifecycle.backlog.fresh_dates import fresh_dates
from decision_engine.lifecycle.backlog.new_dates import Need, new_dates
from decision_engine.lifecycle.days_off import put_off
from decision_engine.lifecycle.orders import cutoff, quotas
from decision_engine.lifecycle.rules import Leftover, Move, Repromising, Resources, Rules
from decision_engine.lifecycle.supply.confidence import cautious, put_off_until_sure
from decision_engine.lifecycle.supply.shortages import left_by_covered
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.values import ZERO

FULL_EFFORT = 40_000

_UNLIMITED = Decimal(10**18)


class Left(dict[str, Lines]):
    """A ``Leftover`` that looks at a resource when it is first asked for it."""

    def __init__(self, unit: Resources, taken: Mapping[str, Lines] | None = None) -> None:
        self._unit, self._taken, self._at_first = unit, taken or {}, dict[str, Lines]()

    def __missing__(self, resource: str) -> Lines:
        txn = self._unit.open(resource)[1]
        self._at_first[resource] = free = left_by_covered(txn)
        self[resource] = txn.settled(free + ledger.negated(self._taken.get(resource, ())))
        return self[resource]

    def taken(self) -> dict[str, Lines]:
        return {**self._taken, **{n: ledger.minus(self._at_first[n], self[n]) for n in self}}


def later_dates(
    rules: Rules[Any],
    txn: Transaction[Any],
    orders: Sequence[Order],
    left: Leftover,
    effort: int = FULL_EFFORT,
) -> list[Move]:
    """For orders at risk, the best first. The plan has no say: these units are promised."""
    if (how := rules.repromising) is None:
        return []
    if how.later_dates:
        return how.later_dates(txn, orders, left)
    view = txn.view()._replace(uncommitted=txn.settled(left[txn.resource]))
    if view.shelf:
        asked = [(order, terms_of(order)) for order in orders]
        return fresh_dates(cutoff.closed(rules, view), view.shelf, asked)
    moves, left[txn.resource] = _slip(how, cutoff.closed(rules, view), orders, effort)
    return list(_within_maximums(view, view.quotas, moves)) if view.quotas else moves


def _within_maximums(view: View[Any], limits: Allowances, moves: list[Move]) -> Iterator[Move]:
    for move in moves:
        order = move.order
        lines = quotas.put_off(view, limits, order, terms_of(order), move.lines)
        use = after_change(limits.use, limits.quotas, order, order._replace(open=lines))
        limits = limits._replace(use=use)
        yield move._replace(
            lines=lines, bookings=move.bookings if lines and not limits.keeps else lines
        )


def _slip(
    how: Repromising[Any], view: View[Any], orders: Sequence[Order], effort: int
) -> tuple[list[Move], Lines]:
    if how.bookings is None:
        return _slip_stock(how, view, orders, effort)
    ahead = [view.settled(order.bookings) for order in orders]
    left = view.settled((*view.uncommitted, *(line for lines in ahead for line in lines)))
    needs = []
    for order, work in zip(orders, ahead, strict=True):
        first = view.workdays.on_or_after(max(order.open[-1][0], view.today))
        short = ((first, ledger.total(work)),)
        needs.append(_need(how, view, order, (), short)._replace(partial=False, split=False))
    free = tuple(line for line in left if line[1] > 0)
    dates, moves = new_dates(free, view.settings.step, needs, effort, view.workdays), []
    for order, work, need, found in zip(orders, ahead, needs, dates, strict=True):
        is_made = not work and (
            need.latest is None or need.latest >= view.workdays.on_or_after(view.today)
        )
        move = Move(order, (), ())
        for day, quantity in need.short if is_made else found:
            new = how.bookings(left, day, quantity)
            left = view.settled(left + ledger.negated(new))
            bookings = ledger.minus(order.bookings + new, work)
            move = Move(order, ((day, ledger.total(order.open)),), bookings)
        moves.append(move)
    return moves, left


def _slip_stock(
    how: Repromising[Any], view: View[Any], orders: Sequence[Order], effort: int
) -> tuple[list[Move], Lines]:
    needs, packing = [], [_packs_of(view, order) for order in orders]
    sizes = [packs.size if packs else view.settings.step for packs in packing]
    crumbs: list[ledger.Line] = []
    for order, step in zip(orders, sizes, strict=True):
        promised, lacking = view.settled(order.open), view.settled(short_lines(order))
        # Part of a step or pack is no use to the order, so all of it moves.
        whole = tuple((day, size + (step - size % step) % step) for day, size in lacking)
        short = ledger.shared(promised, whole)
        needs.append(
            _need(how, view, order, ledger.minus(promised, short), put_off(view.workdays, short))
        )
        if short != lacking:
            crumbs += ledger.minus(short, lacking)
    free = ledger.merged((*view.uncommitted, *crumbs)) if crumbs else view.uncommitted
    fence, sure = cautious(view).replenished_from, put_off_until_sure(view, free)
    supply = sure if fence is None else ledger.merged((*sure, (fence, _UNLIMITED)))
    step = view.settings.step
    shared_size = step * gcd(*(int(size / step) for size in sizes)) or step
    dates = new_dates(supply, shared_size, needs, effort, view.workdays)
    dates = [_with_past_dates(view, *each) for each in zip(orders, dates, strict=True)]
    dates = [
        packs.packed(each) if packs else each for packs, each in zip(packing, dates, strict=True)
    ]
    taken = ledger.merged((line for each in dates for line in ledger.negated(each)), view.today)
    left = ledger.merged((*free, *taken, *(line for need in needs for line in need.covered)))
    return list(map(Move, orders, dates, dates)), left


def _packs_of(view: View[Any], order: Order) -> Packs | None:
    """For the order's open units."""
    terms = terms_of(order)
    if not terms.multiple and not terms.min_delivery:
        return None
    promised = ledger.total(order.open)
    terms = after_a_broken_pack(terms, promised)._replace(quantity=promised, backorder=False)
    return packs_of(terms, view.settings.step)


def _with_past_dates(view: View[Any], order: Order, lines: Lines) -> Lines:
    """A covered delivery that only waits to be shipped keeps its date, though that is over."""
    past = tuple(ledger.through(order.open, view.today - 1))
    if not past:
        return lines
    covered = ledger.total(past) - ledger.total_by(short_lines(order), view.today)
    count = min(max(covered, ZERO), ledger.total_by(lines, view.today))
    if count < ledger.total(lines) and not terms_of(order).split:
        return lines
    return ledger.merged(ledger.split_at(past, count)[0] + ledger.split_at(lines, count)[1])


def _need(
    how: Repromising[Any], view: View[Any], order: Order, covered: Lines, short: Lines
) -> Need:
    terms = terms_of(order)
    return Need(
        covered,
        short,
        terms.latest,
        terms.partial or bool(order.shipped),
        terms.split,
        terms.firm or terms.fixed,
        how.late_cost(view, terms) if how.late_cost else ZERO,
        terms.unit_price,
    )


def terms_of(order: Order) -> Terms:
    if order.terms is None:
        raise LookupError(f"{order.name} is no order")
    return order.terms._replace(split=False) if order.basket else order.terms
