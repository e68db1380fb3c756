"""An order as the engine remembers it."""

from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from decision_engine.ledger import Lines, merged, total
from decision_engine.ledger.blankets import Blanket
from decision_engine.ledger.builds import Builds, ComponentShortage, Peg
from decision_engine.schema.answers import Answer, Code, Outcome
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.values import ZERO, Record

Chances: TypeAlias = tuple[tuple[Day, float], ...]  # that the delivery of a day leaves in time

ADOPTED = "erp"  # the policy of a promise that the ERP has made by itself


class Terms(Record, frozen=True):
    """What the customer asks for, with every default filled in."""

    quantity: Decimal
    unit_price: Decimal
    customer_class: str | None
    due: Day
    latest: Day | None
    partial: bool
    split: bool
    customer: str | None = None
    firm: bool = False
    backorder: bool = False
    multiple: Decimal | None = None
    min_delivery: Decimal = ZERO
    fixed: bool = False  # no review moves it, and it loses supply last
    transit_days: int | None = None
    arrive_by: Day | None = None
    one_way: bool = False
    way: str | None = None  # the one that it must keep to, since some of it is had that way
    against: str | None = None  # the blanket order that it is a call-off of
    min_shelf_days: int | None = None  # on the day of arrival

    @property
    def life(self) -> int:
        """For how many days its units must last after they leave."""
        return 0 if self.min_shelf_days is None else self.min_shelf_days + (self.transit_days or 0)

    @property
    def ignores_plan(self) -> bool:
        """Free goods and call-offs are confirmed as a firm order is: from whatever is free."""
        return self.firm or not self.unit_price or self.against is not None


class Advice(NamedTuple):
    """What the policy would have promised."""

    lines: Lines
    unordered: Lines = ()


class Promise(Record, frozen=True):
    """A rule's answer. ``bookings`` is the supply it takes, where that differs from ``lines``."""

    lines: Lines
    policy: str
    plan: int | None
    reason: str
    explain: dict[str, Any]
    bookings: Lines | None = None
    unordered: Lines = ()  # the part of ``lines`` that the ERP has yet to order
    advice: Advice | None = None
    code: Code | None = None  # None in a promise that was stored without one
    builds: Builds = ()  # of a product: as decided, the new ones; as stored, all that are open
    takes: tuple[Answer, ...] = ()
    chances: Chances = ()


class Hold(NamedTuple):
    """What a quote keeps for an order that is yet to come."""

    since: Instant
    until: Instant
    terms: Terms
    lines: Lines
    bookings: Lines
    builds: Builds = ()

    def emptied(self) -> "Hold":
        return self._replace(lines=(), bookings=(), builds=())


class Listing(NamedTuple):
    """An order as the ERP's snapshots last listed it."""

    lines: Lines
    seq: int  # the order's own, when the two last agreed


class Order(Record, frozen=True):
    """``terms`` and ``promise`` are None while only a cancellation or a hold has been seen."""

    name: str
    arrived: Instant
    terms: Terms | None
    promise: Promise | None
    seq: int
    open: Lines
    bookings: Lines
    shipped: Lines = ()
    cancelled: Decimal = ZERO
    short: Decimal = ZERO
    expires: Instant = 0.0
    events: tuple[str, ...] = ()
    short_on: Lines = ()  # ``short``, by the day on which it is needed
    revised: Instant = 0.0  # the time of the newest change or cancellation that was applied
    resized: Instant = 0.0  # and of the newest such change that stated a quantity
    excess: Decimal = ZERO  # shipped, though never promised
    returned: Decimal = ZERO
    lost: Decimal = ZERO  # confirmed once, until a review found no date for them
    hold: Hold | None = None
    shortages: tuple[ComponentShortage, ...] = ()  # of a product: what its parts are short of
    peg: Peg | None = None  # of an order that only books a part for a product's
    first_seq: int = 0  # by which it ranks, once it has another ``seq``
    proposal: Lines | None = None  # the last that it was told, while it is at risk
    basket: tuple[str, str] | None = None  # the resource and key of a basket that comes together
    siblings: tuple[tuple[str, str], ...] = ()  # under that key: each line's resource and order
    listing: Listing | None = None
    moved_at: Instant = 0.0  # when its open units last changed, after it had arrived
    repeated: Decimal = ZERO  # units that the customer had asked for before, in vain
    blanket: Blanket | None = None

    @property
    def is_fixed(self) -> bool:
        return bool(self.terms and self.terms.fixed)

    @property
    def life(self) -> int:
        terms = self.hold.terms if self.hold else self.terms
        return terms.life if terms else 0

    def unconfirmed(self) -> Decimal:
        """What the customer still asks for, and has no promise of."""
        if (terms := self.terms) is None:
            return ZERO
        units = terms.quantity - self.cancelled - self.excess - total(self.open + self.shipped)
        return ZERO if units < ZERO else units

    def waiting(self) -> Decimal:
        """The unconfirmed units that a review may still confirm."""
        terms = self.terms
        if not (terms and terms.backorder):
            return self.lost and min(self.lost, self.unconfirmed())
        units = self.unconfirmed()
        if not terms.multiple or not units % terms.multiple:
            return units
        packed = units - units % terms.multiple
        if self.open or self.shipped:
            return packed if terms.partial else units
        return packed if terms.partial and not packed < terms.min_delivery <= units else ZERO

    def called(self) -> Lines:
        """What it uses up of a blanket order."""
        if not (self.terms and self.terms.against):
            return ()
        return merged((*self.shipped, *self.open, (self.terms.due, self.waiting() + self.excess)))

    def is_pending(self) -> bool:
        """Whether it belongs to the open book."""
        return bool(self.open or self.hold or self.waiting())

    def names(self) -> dict[str, str]:
        """How an answer names this order."""
        customer = self.terms and self.terms.customer
        return {"order": self.name, "customer": customer} if customer else {"order": self.name}


def outcome_of(terms: Terms, lines: Lines) -> Outcome:
    if not lines:
        return "rejected"
    if total(lines) < terms.quantity:
        return "partial"
    return "late" if lines[-1][0] > terms.due else "accepted"
