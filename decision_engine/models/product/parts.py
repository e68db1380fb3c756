"""A product's order on its parts: one order on each, for each way, kept in step with it."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import (
    Builds,
    Need,
    PartOf,
    Use,
    amounts,
    needs_by_use,
    split_builds,
    units,
)
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import holds, risk
from decision_engine.lifecycle.deciding import deliveries
from decision_engine.lifecycle.fulfilment import record_shipment, without_last
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.product.settings import ProductSettings
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.values import ZERO


class Parts(NamedTuple):
    """How a product reaches the other resources during one step."""

    products: Mapping[str, ProductSettings]
    open: Callable[[str], tuple[Rules[Any], Turn[Any]]]
    replaced: Order | None = None  # the order or hold that is being decided again

    def order(self, product: str, order: str, use: Use) -> Order | None:
        return self.open(use[0])[1].order(PartOf(product, order, use[1]).name)

    def freed_by(self, product: str, order: Order, kept: Decimal) -> dict[str, Lines]:
        """What each part would get back if the order kept only its first units, and no hold."""
        freed: dict[str, Lines] = {}
        given_up = amounts(split_builds(builds_of(order), kept)[1])
        for use in (*given_up, *amounts(order.hold.builds if order.hold else ())):
            if own := self.order(product, order.name, use):
                less = min(given_up.get(use, ZERO), ledger.total(own.open))
                lines = own.hold.bookings if own.hold else without_last(own, less)[1]
                freed[use[0]] = freed.get(use[0], ()) + lines
        return freed


def builds_of(order: Order | None) -> Builds:
    """Those that are still open."""
    return order.promise.builds if order and order.promise else ()


def quoted_takes(builds: Builds) -> tuple[Answer, ...]:
    return tuple(
        {"resource": resource, "way": way, "lines": deliveries(*_booked(needs))}
        for (resource, way), needs in needs_by_use(builds).items()
    )


def _booked(needs: list[Need]) -> tuple[Lines, Lines]:
    return (
        ledger.merged(line for need in needs for line in need.bookings),
        ledger.merged(line for need in needs for line in need.unordered),
    )


def follow(
    parts: Parts, turn: Turn[Any], before: Order | None, after: Order, *, is_review: bool = False
) -> list[Answer]:
    """Book on the parts what has just happened to the order, and say what it takes of each."""
    if after.promise is None:
        return []
    old, promise = builds_of(before), after.promise
    is_same = before is not None and promise is before.promise
    new = () if is_same else promise.builds
    if before and (after.shipped, after.excess) != (before.shipped, before.excess):
        gone, kept = split_builds(old, units(old) - ledger.total(after.open))
        excess = tuple(each.share(after.excess - before.excess) for each in old[-1:])
        seqs = _ship(parts, turn.resource, after, amounts((*gone, *excess)))
    else:
        kept, given_up = split_builds(old, ledger.total(after.open) - units(new))
        seqs = _rebook(parts, turn.resource, after, given_up, new, is_review)
        if after.terms and not is_same:
            kept = tuple(each._replace(day=max(each.day, after.terms.due)) for each in kept)
    builds = (*kept, *(each.share(each.quantity) for each in new))
    takes = [
        _take(use, own, seqs.get(use, own.seq))
        for use in seqs | amounts(builds)
        if (own := parts.order(turn.resource, after.name, use))
    ]
    builds = tuple(sorted(builds, key=lambda each: each.day))
    standing = tuple(take for take in takes if take["lines"])
    turn.keep(after._replace(promise=promise._replace(builds=builds, takes=standing)))
    return takes


def _take(use: Use, own: Order, seq: int) -> Answer:
    unordered = ledger.shared(own.bookings, own.promise.unordered) if own.promise else ()
    lines = deliveries(own.bookings, unordered)
    return {"resource": use[0], "seq": seq, "way": use[1], "lines": lines}


def _ship(parts: Parts, product: str, order: Order, gone: dict[Use, Decimal]) -> dict[Use, int]:
    seqs = {}
    for use, quantity in gone.items():
        if quantity and (own := parts.order(product, order.name, use)):
            rules, turn = parts.open(use[0])
            with holds.lifted(rules, turn):
                seqs[use] = record_shipment(rules, turn, own, quantity)
    return seqs


def _rebook(
    parts: Parts, product: str, order: Order, given_up: Builds, new: Builds, is_review: bool
) -> dict[Use, int]:
    """One movement for each part and way.

    A part that one way gives up may be what another takes, so the ledger checks their sum first.
    """
    less, more = amounts(given_up), needs_by_use(new)
    moves: dict[str, list[tuple[Use, Order | None, Order]]] = {}
    for use in less | dict.fromkeys(more):
        turn, name = parts.open(use[0])[1], PartOf(product, order.name, use[1]).name
        own = turn.order(name)
        moved = _moved(turn, name, own, less.get(use, ZERO), more.get(use, []), order)
        if moved.short_on and (is_review or not moved.open):  # a missed day counts no more
            moved = moved._replace(short=ZERO, short_on=())
        moves.setdefault(use[0], []).append((use, own, moved))
    seqs = {}
    for resource, each in moves.items():
        rules, turn = parts.open(resource)
        changes = [_change(turn, own, to) for _, own, to in each]
        if not is_review:  # in which an order may take what one at risk is about to give up
            net = ledger.merged(line for lines in changes for line in lines)
            turn.ledger.check(net, turn.replenished_from())
        kept = []
        for (use, _, moved), lines in zip(each, changes, strict=True):
            seqs[use] = turn.ledger.move(lines, is_fact=True, event=turn.event_id)
            turn.note_drift(max(ledger.total(lines), ZERO))
            kept.append(turn.keep(moved._replace(seq=seqs[use])))
        for (_, own, _), moved in zip(each, kept, strict=True):
            rules.on_order(turn, own, moved)
        risk.review_if_open(turn)
    return seqs


def _change(turn: Turn[Any], own: Order | None, moved: Order) -> Lines:
    lines = ledger.minus(own.bookings if own else (), moved.bookings)
    # A restored store may have lost its shipments, so only the ERP's figure can free them.
    is_in_doubt = own and turn.recovery and own.seq < turn.recovery.seq
    return () if is_in_doubt and not ledger.has_negative_line(lines) else lines


def _moved(
    turn: Turn[Any], name: str, own: Order | None, less: Decimal, more: list[Need], order: Order
) -> Order:
    rest = Order(name, min(turn.time, turn.now), None, None, 0, (), ())
    if own and own.terms:
        rest, _ = without_last(own, min(less, ledger.total(own.open)))
    bookings, unordered = _booked(more)
    still_open = ledger.merged((*rest.open, *((need.day, need.quantity) for need in more)))
    lines = ledger.merged(rest.shipped + still_open)
    if rest.promise:
        unordered = ledger.merged(unordered + ledger.shared(rest.open, rest.promise.unordered))
    worth = more[0].worth if more else rest.terms.unit_price if rest.terms else ZERO
    due, firm = lines[-1][0] if lines else turn.today, bool(order.terms and order.terms.firm)
    terms = Terms(ledger.total(lines), worth, None, due, None, False, True, None, firm)
    promise = Promise(lines, "", None, "", {}, unordered=unordered, code="available")
    return rest._replace(
        terms=terms,
        promise=promise,
        open=still_open,
        bookings=ledger.merged(rest.bookings + bookings),
    )
