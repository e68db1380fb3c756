"""A resource's open orders in memory, with what reviews have worked out about them."""

from collections.abc import Iterable, Mapping

from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Setting, Shortage
from decision_engine.vocabulary.calendar import Instant

_MOST_UNREVIEWED = 10_000


class OpenBook:
    """Only a cache: a step answers the same with a new one, and may be thrown away."""

    def __init__(self, orders: Iterable[Order] = ()) -> None:
        self.orders: dict[str, Order] = {}
        self._shortage: Shortage | None = None
        self._unreviewed: set[str] = set()
        self.add(orders)

    def add(self, orders: Iterable[Order]) -> None:
        for order in orders:
            if order.open:
                self.orders[order.name] = order
            else:
                self.orders.pop(order.name, None)
            if self._shortage:
                self._unreviewed.add(order.name)
                if len(self._unreviewed) > _MOST_UNREVIEWED + len(self.orders):
                    self._shortage = None

    def borrow_shortage(
        self, setting: Setting, now: Instant, changed: Mapping[str, Order]
    ) -> Shortage:
        """As of these orders with a step's ``changed`` ones. One that is not returned is lost."""
        shortage, self._shortage = self._shortage, None
        names: Iterable[str] = self._unreviewed
        if shortage is None or not shortage.holds_for(setting, now):
            shortage, names = Shortage(setting, now), self.orders
        for name in names:
            if name not in changed:
                shortage.show(name, self.orders.get(name), now)
        for name, order in changed.items():
            shortage.show(name, order, now)
        return shortage

    def return_shortage(self, shortage: Shortage, changed: Mapping[str, Order]) -> None:
        self._shortage, self._unreviewed = shortage, set(changed)
