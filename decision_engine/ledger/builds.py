"""How a product's order is to be had from parts. Stored as arrays, like the order itself."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ZERO

_SEPARATOR = "\x1f"  # no name holds a control character

Use: TypeAlias = tuple[str, str]  # a part, and the way that it is used in


class Need(NamedTuple):
    resource: str
    day: Day  # by which it must be there
    quantity: Decimal
    bookings: Lines = ()
    unordered: Lines = ()
    worth: Decimal = ZERO  # of a unit, which ranks it among the part's own orders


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


class PartOf(NamedTuple):
    """The customer's order that an order on a part serves."""

    product: str
    order: str
    way: str

    @property
    def name(self) -> str:
        """Of the order on the part."""
        return _SEPARATOR.join(self)

    @staticmethod
    def named(name: str) -> "PartOf | None":
        return PartOf(*name.split(_SEPARATOR)) if _SEPARATOR in name else None


def is_for_a_product(order: str) -> bool:
    return _SEPARATOR in order


def basket_key(basket: str) -> str:
    """The name of the empty order by which a basket's event is found again."""
    return f"\x1e{basket}"


class Lack(NamedTuple):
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
