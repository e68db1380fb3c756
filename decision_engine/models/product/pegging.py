"""A product's order or hold on its parts: one on each, for each way, kept in step with it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import (
    Builds,
    Need,
    Peg,
    Use,
    amounts,
    needs_by_use,
    split_builds,
    units,
)
from decision_engine.ledger.orders import ADOPTED, Hold, Order, Promise, Terms
from decision_engine.ledger.shelf import Shelf
from decision_engine.ledger.state import Doubt
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.holds import reservations
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.lifecycle.orders.fulfilment import record_shipment, without_last
from decision_engine.lifecycle.rules import Resources, Rules
from decision_engine.lifecycle.supply import doubt, shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.product.settings import ProductSettings
from decision_engine.schema.answers import Answer
from decision_engine.schema.errors import echo
from decision_engine.schema.quotas import indexed
from decision_engine.schema.values import ZERO


class Parts(NamedTuple):
    """How a product reaches the other resources during one step."""

    products: Mapping[str, ProductSettings]
    unit: Resources
    replaced: Order | None = None  # the order or hold that is being decided again
    shelves: Mapping[str, Shelf] = {}  # as a review's moves so far would leave them

    def order(self, product: str, order: str, use: Use) -> Order | None:
        """None also if the settings have lost that part."""
        if not self.unit.reaches(use[0]):
            return None
        return self.unit.open(use[0])[1].order(Peg(product, order, use[1]).key)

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

    def given_up_on(self, part: str, product: str, order: Order, kept: Decimal) -> Iterator[Order]:
        """As ``freed_by``: the orders on one part, with only the open units that would go."""
        given_up = amounts(split_builds(builds_of(order), kept)[1])
        for use in given_up | amounts(order.hold.builds if order.hold else ()):
            if use[0] == part and (own := self.order(product, order.name, use)):
                staying = ledger.total(own.open) - given_up.get(use, ZERO)
                lines = own.hold.lines if own.hold else ledger.split_at(own.open, staying)[1]
                yield own._replace(open=lines)

    def without(self, shelf: Shelf, part: str, product: str, order: Order, kept: Decimal) -> Shelf:
        """A part's shelf, if the order kept only its first units, and no hold."""
        given_up = self.given_up_on(part, product, order, kept)
        return shelf.with_claims((day, x.life, -size) for x in given_up for day, size in x.open)

    def expire(self, product: str) -> bool:
        return any(self.unit.open(name)[1].ledger.shelf for name in self.unit.parts_of(product))

    def count_alike(self, product: str, old: Terms, new: Terms) -> bool:
        holders = {(each.customer, each.customer_class) for each in (old, new)}
        parts = self.unit.parts_of(product) if len(holders) > 1 else ()
        tables = (indexed(self.unit.open(name)[1].settings.quotas) for name in parts)
        return all(len({table.of(holder) for holder in holders}) == 1 for table in tables)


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


def follow(parts: Parts, txn: Transaction[Any], before: Order | None, after: Order) -> list[Answer]:
    """Book on the parts what has just happened to the order, and say what it takes of each."""
    if after.promise is None:
        return []
    old, promise = builds_of(before), after.promise
    is_same = before is not None and promise is before.promise
    new = () if is_same else promise.builds
    if before and is_same and (after.shipped, after.excess) != (before.shipped, before.excess):
        gone, kept = split_builds(old, units(old) - ledger.total(after.open))
        excess = tuple(each.share(after.excess - before.excess) for each in old[-1:])
        if after.excess > before.excess and not old:
            doubt_parts(parts, txn, f"It is not known which parts left with {echo(after.name)}.")
        seqs = _ship(parts, txn.resource, after, amounts((*gone, *excess)))
        if gone and after.terms and after.terms.one_way:
            after = after._replace(terms=after.terms._replace(way=gone[0].way))
    else:
        kept, given_up = split_builds(old, ledger.total(after.open) - units(new))
        seqs = _rebook(parts, txn, after, given_up, new)
        if after.terms and not is_same:
            kept = tuple(each._replace(day=max(each.day, after.terms.due)) for each in kept)
    builds = (*kept, *(each.share(each.quantity) for each in new))
    takes = [
        _take(use, own, seqs.get(use, own.seq))
        for use in seqs | amounts(builds)
        if (own := parts.order(txn.resource, after.name, use))
    ]
    if after.basket and len(after.open) == 1:  # its units wait for the rest of the basket
        builds = tuple(each._replace(day=after.open[0][0]) for each in builds)
    builds = tuple(sorted(builds, key=lambda each: each.day))
    standing = tuple(take for take in takes if take["lines"])
    txn.keep(after._replace(promise=promise._replace(builds=builds, takes=standing)))
    return takes


def doubt_parts(parts: Parts, product: Transaction[Any], reason: str) -> None:
    for name in parts.unit.parts_of(product.resource):
        doubt.begin(parts.unit.open(name)[1], Doubt(product.time, product.event_id, reason))


def _take(use: Use, own: Order, seq: int) -> Answer:
    unordered = ledger.shared(own.bookings, own.promise.unordered) if own.promise else ()
    lines = deliveries(own.bookings, unordered)
    return {"resource": use[0], "seq": seq, "way": use[1], "lines": lines}


def _ship(parts: Parts, product: str, order: Order, gone: dict[Use, Decimal]) -> dict[Use, int]:
    seqs = {}
    for use, quantity in gone.items():
        if quantity and (own := parts.order(product, order.name, use)):
            rules, txn = parts.unit.open(use[0])
            with reservations.lifted(rules, txn):
                seqs[use] = record_shipment(rules, txn, own, quantity)
    return seqs


def _rebook(
    parts: Parts, product: Transaction[Any], order: Order, given_up: Builds, new: Builds
) -> dict[Use, int]:
    """One movement for each part and way. The part's model sees them once all are booked."""
    less, more = amounts(given_up), needs_by_use(new)
    ways: dict[str, list[str]] = {}
    for resource, way in less | dict.fromkeys(more):
        if parts.unit.reaches(resource):
            ways.setdefault(resource, []).append(way)
    seqs, is_fact = {}, bool(new and order.promise and order.promise.policy == ADOPTED)
    for resource, own_ways in ways.items():
        rules, txn = parts.unit.open(resource)
        txn.is_reviewing |= product.is_reviewing
        booked = []
        for use in ((resource, way) for way in own_ways):
            peg = _peg(product.resource, order.name, order.terms, use, given_up + new)
            own = txn.order(peg.key)
            moved = _moved(txn, peg, own, less.get(use, ZERO), more.get(use, []), order)
            if moved.short_on and (txn.is_reviewing or not moved.open):  # a missed day is past
                moved = moved._replace(short=ZERO, short_on=())
            txn.note_drift(
                max(ledger.total(own.bookings if own else ()) - ledger.total(moved.bookings), ZERO)
            )
            moved = _forced(rules, txn, own, moved) if is_fact else booking.book(txn, own, moved)
            booked.append((own, moved))
            seqs[use] = moved.seq
        for own, moved in booked:
            rules.on_order(txn, own, moved)
        if not txn.is_reviewing:
            shortages.check_if_at_risk(txn)
    return seqs


def _forced(rules: Rules[Any], txn: Transaction[Any], own: Order | None, moved: Order) -> Order:
    with reservations.lifted(rules, txn):
        changes = ledger.minus(own.bookings if own else (), moved.bookings)
        booking.record(txn, own, moved._replace(seq=txn.ledger.seq + 1), changes)
        shortages.check(txn)
    return txn.changed[moved.name]


def _peg(product: str, order: str, terms: Terms | None, use: Use, builds: Builds) -> Peg:
    own = [build for build in builds if any((n.resource, build.way) == use for n in build.needs)]
    customer, group = (terms.customer, terms.customer_class) if terms else (None, None)
    return Peg(product, order, use[1], customer, amounts(own)[use] / units(own), group)


def _moved(
    txn: Transaction[Any],
    peg: Peg,
    own: Order | None,
    less: Decimal,
    more: list[Need],
    order: Order,
) -> Order:
    rest = Order(peg.key, min(txn.time, txn.now), None, None, 0, (), ())
    if own and own.terms:
        rest, _ = without_last(own, min(less, ledger.total(own.open)))
    bookings, unordered = _booked(more)
    still_open = ledger.merged((*rest.open, *((need.day, need.quantity) for need in more)))
    lines = ledger.merged(rest.shipped + still_open)
    if rest.promise:
        unordered = ledger.merged(unordered + ledger.shared(rest.open, rest.promise.unordered))
    worth = more[0].worth if more else rest.terms.unit_price if rest.terms else ZERO
    due, firm = lines[-1][0] if lines else txn.today, bool(order.terms and order.terms.firm)
    terms = Terms(ledger.total(lines), worth, None, due, None, False, True, None, firm)
    if order.is_fixed:
        terms = terms._replace(fixed=True)
    lives = [need.life for need in more] + ([rest.life] if rest.open else [])
    if life := min(lives, default=0):
        terms = terms._replace(min_shelf_days=life)
    promise = Promise(lines, "", None, "", {}, unordered=unordered, code="available")
    return rest._replace(
        peg=peg,
        terms=terms,
        promise=promise,
        open=still_open,
        bookings=ledger.merged(rest.bookings + bookings),
    )


def follow_hold(parts: Parts, product: str, name: str, old: Hold | None, new: Hold | None) -> None:
    is_cut = bool(old and new and new.builds is old.builds)
    staying = split_builds(new.builds, ledger.total(new.lines))[0] if new and is_cut else ()
    left = amounts(staying)
    for use in amounts(old.builds if old else ()):
        own = parts.order(product, name, use)
        if own and own.hold:
            lines = ledger.split_at(own.hold.lines, left.get(use, ZERO))[0]
            bookings = ledger.split_at(own.hold.bookings, left.get(use, ZERO))[0]
            rest = own.hold._replace(lines=lines, bookings=bookings) if lines else None
            reservations.put(parts.unit.open(use[0])[1], own, rest)
    if new is None or is_cut:
        return
    for (resource, way), needs in needs_by_use(new.builds).items():
        txn = parts.unit.open(resource)[1]
        unordered = tuple(line for need in needs for line in need.unordered)
        lines = ledger.minus(tuple((need.day, need.quantity) for need in needs), unordered)
        bookings = ledger.minus(tuple(line for need in needs for line in need.bookings), unordered)
        if lines:
            terms = new.terms._replace(
                unit_price=needs[0].worth, min_shelf_days=needs[0].life, transit_days=None
            )
            peg = _peg(product, name, new.terms, (resource, way), new.builds)
            own = Order(peg.key, 0.0, None, None, txn.ledger.seq, (), (), peg=peg)
            reservations.put(txn, own, Hold(new.since, new.until, terms, lines, bookings))
