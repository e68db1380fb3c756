"""A product's hold, as holds on its parts that end at the same time."""

from decision_engine import ledger
from decision_engine.ledger.builds import PartOf, amounts, needs_by_use, split_builds
from decision_engine.ledger.orders import Hold, Order
from decision_engine.lifecycle import holds
from decision_engine.models.product.parts import Parts
from decision_engine.vocabulary.values import ZERO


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
            holds.put(parts.open(use[0])[1], own, rest)
    if new is None or is_cut:
        return
    for (resource, way), needs in needs_by_use(new.builds).items():
        turn = parts.open(resource)[1]
        unordered = tuple(line for need in needs for line in need.unordered)
        lines = ledger.minus(tuple((need.day, need.quantity) for need in needs), unordered)
        bookings = ledger.minus(tuple(line for need in needs for line in need.bookings), unordered)
        if lines:
            terms = new.terms._replace(unit_price=needs[0].worth)
            own = Order(PartOf(product, name, way).name, 0.0, None, None, turn.ledger.seq, (), ())
            holds.put(turn, own, Hold(new.since, new.until, terms, lines, bookings))
