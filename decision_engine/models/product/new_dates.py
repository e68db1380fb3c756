"""What a review can give a product's order: later dates or other ways, and earlier ones."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import Builds, amounts, split_builds
from decision_engine.ledger.orders import Order, Promise
from decision_engine.lifecycle.backlog.earlier_dates import is_better
from decision_engine.lifecycle.backlog.later_dates import terms_of
from decision_engine.lifecycle.rules import Leftover, Move
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.product.decisions import LAST_DAY, decide_beside
from decision_engine.models.product.pegging import Parts, builds_of
from decision_engine.models.product.shortages import covered_units
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.values import ZERO


def later_dates(
    parts: Parts, txn: Transaction[Any], orders: Sequence[Order], left: Leftover
) -> list[Move]:
    """All give back what they cannot keep, and then the best order takes first.

    It may take what other orders at risk still book, as long as that overdraws no part further.
    """
    stays = [_staying(txn, order) for order in orders]
    net: dict[str, Lines] = {}  # what these moves change
    for order, kept in zip(orders, stays, strict=True):
        net = _plus(net, parts.freed_by(txn.resource, order, kept))
    supply = {name: parts.unit.open(name)[1] for name in (*parts.unit.parts_of(txn.resource), *net)}
    others = {
        name: ledger.minus(left[name], each.ledger.uncommitted) for name, each in supply.items()
    }
    for order in orders:
        for use in amounts(builds_of(order)):
            own = parts.order(txn.resource, order.name, use)
            if own and own.short_on and supply[use[0]].supply.keeps:
                others = _plus(others, {use[0]: ledger.negated(own.short_on)})
    moves, shelves = [], {n: each.ledger.shelf for n, each in supply.items() if each.ledger.shelf}
    parts = parts._replace(shelves=shelves)
    for order, kept in zip(orders, stays, strict=True):
        promise = _slipped(parts, txn, order, kept, _plus(net, others))
        after = _plus(net, taken := _taken_by(promise.builds))
        if not all(supply[n].ledger.allows(after[n], supply[n].replenished_from()) for n in taken):
            promise = _slipped(parts, txn, order, kept, net)
            after = _plus(net, _taken_by(promise.builds))
        net = after
        for name, shelf in shelves.items():
            needs = (x for build in promise.builds for x in build.needs if x.resource == name)
            taken_now = [(day, x.life, size) for x in needs for day, size in x.bookings]
            shelves[name] = parts.without(shelf, name, txn.resource, order, kept).with_claims(
                taken_now
            )
        moves.append(Move(order, promise.lines, (), sourced=promise))
    for name, changes in _plus(net, others).items():
        left[name] = supply[name].settled(supply[name].ledger.uncommitted + changes)
    return moves


def _slipped(
    parts: Parts, txn: Transaction[Any], order: Order, kept: Decimal, freed: dict[str, Lines]
) -> Promise:
    terms = terms_of(order)
    terms = terms._replace(
        quantity=ledger.total(order.open),
        due=max(terms.due, order.short_on[0][0] if terms.split else order.open[-1][0]),
        partial=terms.partial or bool(order.shipped),
        latest=terms.latest or LAST_DAY,
    )
    builds = split_builds(builds_of(order), kept)[0]
    return decide_beside(parts, txn.view(), order, terms, builds, freed, ignores_plan=True)


def _taken_by(builds: Builds) -> dict[str, Lines]:
    taken: dict[str, Lines] = {}
    for need in (need for build in builds for need in build.needs):
        taken = _plus(taken, {need.resource: ledger.negated(need.bookings)})
    return taken


def _staying(txn: Transaction[Any], order: Order) -> Decimal:
    terms = terms_of(order)
    if terms.min_delivery or not terms.split:
        return ZERO
    return covered_units(order, terms.multiple or txn.settings.step)


def _plus(some: dict[str, Lines], more: dict[str, Lines]) -> dict[str, Lines]:
    return some | {name: ledger.merged(some.get(name, ()) + more[name]) for name in more}


def earlier_dates(parts: Parts, txn: Transaction[Any], found: Order) -> Iterator[Move]:
    """As far as the parts' plans allow. No unit comes later than it does now, and none is lost."""
    for add in (False, True):
        order = txn.order(found.name) or found
        if promise := _better(parts, txn, order, add=add):
            yield Move(order, promise.lines, (), promise.explain, sourced=promise)


def _better(parts: Parts, txn: Transaction[Any], order: Order, *, add: bool) -> Promise | None:
    terms, promised, view = terms_of(order), ledger.total(order.open), txn.view()
    due = max(terms.due, txn.today)
    if not (order.waiting() if add else order.open and order.open[-1][0] > due):
        return None
    kept = promised if add else ledger.total_by(order.open, due)
    kept = kept if terms.split and not terms.min_delivery else ZERO
    terms = terms._replace(
        quantity=promised + order.waiting() if add else promised,
        due=due,
        latest=terms.latest or LAST_DAY,
        partial=add and terms.partial,
    )
    if txn.settings.mode == "advise":
        view = view._replace(policy=FIRST_COME_BACKORDER)
    builds = split_builds(builds_of(order), kept)[0]
    freed = parts.freed_by(txn.resource, order, kept)
    promise = decide_beside(parts, view, order, terms, builds, freed, terms.ignores_plan)
    return promise if is_better(promise.lines, order.open) else None
