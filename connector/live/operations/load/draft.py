"""A load before it is sent: what the store holds, and the events that would change it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import cached_property
from typing import Any, NamedTuple

from connector.files.exports.blankets import Agreed
from connector.files.exports.export import Export
from connector.files.exports.open_lines import Sale
from connector.files.records import OrderLine
from connector.live.operations.load.reading import Files
from connector.live.store import Store, formats
from connector.live.store.drafts import load_committed
from decision_engine.catalogue import CATALOGUE, Plant
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.calendar import Instant
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import ResourceSettings

_MOST_NAMED = 5


class Stage(IntEnum):
    """Each is answered before the next is sent, since shards do not wait for each other."""

    ITEMS = auto()
    PRODUCTS = auto()
    DEMAND = auto()  # before any supply, so that the first plan knows it
    FALLING_SUPPLY = auto()
    PRODUCT_ORDERS = auto()  # which free or take parts: after these fall, and before they rise
    SUPPLY = auto()
    RETIREMENTS = auto()  # once the last open orders are gone


class Change(NamedTuple):
    topic: str  # what the summary counts it as, such as "new items"
    name: str
    detail: str
    event: dict[str, Any]  # which gets an id, and a time if it has none
    stage: Stage
    level: int = 0  # within its stage
    needs: frozenset[str] = frozenset()  # it is held back if an event of one of these is refused


@dataclass
class Draft:
    files: Files
    configured: Plant  # by the settings file alone
    plant: Plant  # the catalogue in force
    store: Store | None  # None before the first start
    now: Instant
    exported: Instant  # when the stock and the open lines were as the files say
    wanted: dict[str, dict[str, Any]] = field(default_factory=dict)  # settings, by dotted key
    settled: dict[str, ResourceSettings] = field(default_factory=dict)  # once they are applied
    users: dict[str, list[str]] = field(default_factory=dict)  # the products that need each part
    changes: list[Change] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # which stop a load that is not forced
    _states: dict[str, ResourceState] = field(default_factory=dict)

    @cached_property
    def stored(self) -> set[str]:
        names = self.store.resources().keys() - {CATALOGUE} if self.store else ()
        return set(filter(self.plant.knows, names))

    @cached_property
    def today(self) -> int:
        return self.plant.calendar.day_at(self.now)

    def state(self, name: str) -> ResourceState:
        if name not in self._states:
            if self.store and name in self.stored:
                self._states[name] = load_committed(self.plant, self.store, name).state
            else:
                self._states[name] = ResourceState(name)
        return self._states[name]

    def open_orders(self, name: str) -> list[Order]:
        if self.store is None or name not in self.stored:
            return []
        return list(map(formats.decode_order, self.store.open_orders(name)))

    def settings_of(self, name: str) -> ResourceSettings | None:
        """As they will be."""
        if name in self.settled:
            return self.settled[name]
        return self.plant.settings_of(name) if self.plant.knows(name) else None

    @cached_property
    def known(self) -> set[str]:
        """The items that something names, apart from open lines, past sales and forecasts."""
        held = (row.resource for _, _, row in self.files.rows("stock"))
        listed = {*self.wanted, *self.plant.resources, *self.plant.products, *self.stored}
        return listed.union(held) if self.plant.defaults else listed

    @cached_property
    def _spellings(self) -> dict[str, str]:
        held = self.known - {*self.wanted, *self.plant.resources, *self.stored}
        return {_loosely(name): name for name in (*sorted(held), *sorted(self.known - held))}

    def rows_by_item(self, kind: str) -> dict[str, list[tuple[Export[Any], int, Any]]]:
        """Rows of an item that is not known are refused, or else pointed out."""
        groups = defaultdict(list)
        for each in self.files.rows(kind):
            groups[each[2].resource].append(each)
        for name in list(groups):
            if problem := self.why_unknown(name):
                for export, number, _ in groups.pop(name):
                    export.refuse(number, problem)
        if self.known and (strangers := groups.keys() - self.known):
            self.cautions.append(
                f"items in {kind} that are in no list of items or stock: {some(strangers)}"
            )
        return groups

    def why_unknown(self, name: str) -> str | None:
        """A code that lost its zeros would leave the real item's stock free."""
        is_listed = name in self.wanted or name in self.stored or name in self.plant.resources
        if is_listed or name in self.plant.products:
            return None
        alike = self._spellings.get(_loosely(name), name)
        if alike != name and (name not in self.known or alike in self.wanted):
            return f"{echo(name)} is not an item, but {echo(alike)} is; spell it that way"
        if not self.plant.defaults:
            return f"{echo(name)} is not an item; list it in the items, or add [defaults]"
        return None

    def staged(self) -> Iterator[list[Change]]:
        stages = defaultdict(list)
        for change in self.changes:
            stages[change.stage, change.level].append(change)
        return (stages[key] for key in sorted(stages))


def some(names: Iterable[str]) -> str:
    listed = sorted(names)
    more = f" and {len(listed) - _MOST_NAMED:,} more" if len(listed) > _MOST_NAMED else ""
    return ", ".join(map(echo, listed[:_MOST_NAMED])) + more


def is_many(count: int, among: int) -> bool:
    """More than a fifth."""
    return 5 * count > among


def _loosely(name: str) -> str:
    return "".join(name.casefold().split()).lstrip("0")


def terms_of(settings: ResourceSettings, line: Sale | OrderLine | Agreed) -> dict[str, Any]:
    """An export's customer group serves every item, so one that lacks the class passes over it."""
    is_a_class = not settings.classes or line.customer_class in settings.classes
    terms = {
        "customer": line.customer,
        "class": line.customer_class if is_a_class else None,
        "unit_price": line.unit_price,
    }
    return {key: value for key, value in terms.items() if value is not None}
