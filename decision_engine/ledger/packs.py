"""Deliveries in whole packs, and of a smallest size. Packing only ever delays or drops units."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Terms
from decision_engine.schema.values import ZERO


class Packs(NamedTuple):
    size: Decimal  # each delivery is a multiple of this
    least: Decimal  # and at least this, which is a multiple too
    whole: Decimal  # all that the order can get
    is_rest_wanted: bool  # so what is left out must make a delivery of its own

    def most_of(self, free: Decimal) -> Decimal:
        """What the order can get of so much."""
        if free >= self.whole:
            return self.whole
        most = min(free - free % self.size, self.whole - self.least * self.is_rest_wanted)
        return most if most >= self.least else ZERO

    def packed(self, lines: Sequence[Line]) -> Lines:
        """As many of the units as can be delivered, each as soon as it can."""
        left = total = self.most_of(ledger.total(lines))
        deliveries = []
        for day, there in ledger.running_totals(lines):
            ready = there - there % self.size - (total - left)
            size = left if ready >= left else min(ready, left - self.least)
            if size >= self.least and size > ZERO:
                deliveries.append((day, size))
                left -= size
        return tuple(deliveries)

    def ways(self, lines: Lines) -> Iterator[Lines]:
        """Packed with all of its lines, and then without more and more of the last."""
        return (self.packed(lines[:count]) for count in range(len(lines), 0, -1))


def packs_of(terms: Terms, step: Decimal) -> Packs | None:
    """None for an order that takes any quantity."""
    if not terms.multiple and not terms.min_delivery:
        return None
    size = terms.multiple or step
    whole, least = terms.quantity - terms.quantity % size, max(terms.min_delivery, size)
    if terms.quantity < least:
        least = whole or size
    least += (size - least % size) % size
    return Packs(size, least, whole if whole >= least else ZERO, terms.backorder)


def after_a_broken_pack(terms: Terms, left: Decimal) -> Terms:
    """Once the ERP has shipped or cancelled part of a pack, no multiple fits what is ``left``."""
    return terms._replace(multiple=None) if terms.multiple and left % terms.multiple else terms
