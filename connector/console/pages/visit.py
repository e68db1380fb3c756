"""What a page is made from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from connector.console.outlook import Outlook
from connector.console.read_model.database import ReadModel
from connector.console.reading import Key, orders_at
from connector.console.refusals import Refusals
from connector.live.store import formats
from connector.live.store.tables import WholeStore
from connector.settings import Settings
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.schema.calendar import Day, Instant

Page: TypeAlias = dict[str, Any]


class NotFoundError(Exception):
    """Its arguments are a heading, and what to do."""


class Line(NamedTuple):
    """An order in a list."""

    resource: str
    order: Order  # the customer's, even where the list is of a part
    own: Order  # what it has on the listed resource


class Visit(NamedTuple):
    settings: Settings
    deciding: Plant  # the same, with every policy deciding where it only advises
    store: WholeStore
    read_model: ReadModel
    refusals: Refusals
    now: Instant
    fields: Mapping[str, str]

    @property
    def today(self) -> Day:
        return self.settings.plant.calendar.day_at(self.now)

    def field(self, name: str) -> str:
        return self.fields.get(name, "")

    def number(self, name: str, default: int, most: int) -> int:
        text = self.field(name)
        return min(int(text), most) if text.isascii() and text.isdigit() else default

    def outlook(self, resource: str) -> Outlook:
        state = formats.decode_state(self.settings.plant, resource, self.store.load(resource))
        return Outlook(self.settings.plant, state, self.today)

    def lines(self, keys: Sequence[Key]) -> list[Line]:
        """Read from the store, so that what a list says of an order is never behind."""
        found = orders_at(self.store, keys)
        whole = {key: _customers_key(key, order) for key, order in found.items()}
        found |= orders_at(self.store, list(set(whole.values()) - found.keys()))
        return [Line(to[0], found[to], found[key]) for key, to in whole.items() if to in found]


def _customers_key(key: Key, order: Order) -> Key:
    link = order.peg
    return (link.product, link.order) if link else key
