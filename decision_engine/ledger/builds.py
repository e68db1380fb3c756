"""How a product's order is to be had from parts. Stored as arrays, like the order itself."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO

_SEPARATOR = "\x1f"  # no name holds a control character

Use: TypeAlias = tuple[str, str]  # a part, and the way that it is used in


class Need(NamedTuple):
    resource: str
    day: Day  # by which it must be there
    quantity: Decimal
    bookings: Lines = ()
    unordered: Lines = ()
    worth: Decimal = ZERO  # of a unit, which ranks it among the part's own orders
    life: int = 0  # the days that it must last from then


class Build(NamedTuple):
    """Units that are all had alike, so that each of them takes its share of every need."""

    day: Day
    quantity: Decimal
    way: str
    needs: tuple[Need, ...]

    def share(self, quantity: Decimal) -> "Build":
        """It says what is needed, and no longer where that is booked."""
        needs = tuple(
            Need(need.resource, need.day, need.quantity * quantity / self.quantity)
            for need in self.needs
        )
        return Build(self.day, quantity, self.way, needs)


Builds: TypeAlias = tuple[Build, ...]


class Peg(NamedTuple):
    """The customer's order that an order on a part serves."""

    product: str
    order: str
    way: str
    customer: str | None = None
    usage: Decimal = Decimal(1)  # of the part, in one unit of the product
    customer_class: str | None = None

    @property
    def key(self) -> str:
        """Under which the order on the part is stored. No customer's order can have it."""
        return _SEPARATOR.join(self[:3])

    @staticmethod
    def in_key(key: str) -> "Peg | None":
        """For orders that were stored with no peg of their own."""
        if _SEPARATOR not in key:
            return None
        product, order, way = key.split(_SEPARATOR)
        return Peg(product, order, way)


def basket_key(basket: str) -> str:
    """The name of the empty order by which a basket's event is found again."""
    return f"\x1e{basket}"


class ComponentShortage(NamedTuple):
    resource: str
    way: str
    lines: Lines


def units(builds: Iterable[Build]) -> Decimal:
    return sum((build.quantity for build in builds), ZERO)


def split_builds(builds: Builds, quantity: Decimal) -> tuple[Builds, Builds]:
    """The first ``quantity`` units, and the rest."""
    for index, build in enumerate(builds):
        if quantity <= 0:
            return builds[:index], builds[index:]
        if quantity < build.quantity:
            first, rest = build.share(quantity), build.share(build.quantity - quantity)
            return (*builds[:index], first), (rest, *builds[index + 1 :])
        quantity -= build.quantity
    return builds, ()


def needs_by_use(builds: Iterable[Build]) -> dict[Use, list[Need]]:
    needs: dict[Use, list[Need]] = {}
    for build in builds:
        for need in build.needs:
            needs.setdefault((need.resource, build.way), []).append(need)
    return needs


def amounts(builds: Iterable[Build]) -> dict[Use, Decimal]:
    return {
        use: sum((need.quantity for need in needs), ZERO)
        for use, needs in needs_by_use(builds).items()
    }
