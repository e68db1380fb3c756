"""A resource's open orders in memory, with what reviews have worked out about them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import merge
from typing import Any, TypeAlias

from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Setting, Shortage
from decision_engine.vocabulary.calendar import Instant

Key: TypeAlias = tuple[Any, ...]
Ranking: TypeAlias = Callable[[Order], Key | None]  # None for an order that it leaves out

_MOST_UNREVIEWED = 10_000


class OpenBook:
    """Only a cache: a step answers the same with a new one, and may be thrown away."""

    def __init__(self, orders: Iterable[Order] = ()) -> None:
        self.orders: dict[str, Order] = {}
        self._shortage: Shortage | None = None
        self._unreviewed: set[str] = set()
        self._rankings: dict[Ranking, list[Key]] = {}
        self.add(orders)

    @property
    def is_reviewed(self) -> bool:
        return bool(self._shortage or self._rankings)

    def add(self, orders: Iterable[Order]) -> None:
        for order in orders:
            if self._rankings:
                self._rank_again(order)
            if order.open or order.is_pending():
                self.orders[order.name] = order
            else:
                self.orders.pop(order.name, None)
            if self._shortage:
                self._unreviewed.add(order.name)
                if len(self._unreviewed) > _MOST_UNREVIEWED + len(self.orders):
                    self._shortage = None

    def _rank_again(self, order: Order) -> None:
        old = self.orders.get(order.name)
        for ranking, places in self._rankings.items():
            before, after = old and ranking(old), ranking(order)
            if before and before != after:
                del places[bisect_left(places, (*before, order.name))]
            if after and before != after:
                insort(places, (*after, order.name))

    def ranked(
        self, ranking: Ranking, changed: Mapping[str, Order], after: Key | None
    ) -> Iterator[Key]:
        """Keys that end in the order's name, as of these orders with a step's ``changed`` ones."""
        if ranking not in self._rankings:
            self._rankings[ranking] = _places(ranking, self.orders.values())
        kept, names, start = self._rankings[ranking], set(changed), after or ()
        rest = (kept[index] for index in range(bisect_right(kept, start), len(kept)))
        own = [place for place in _places(ranking, changed.values()) if place > start]
        return merge((place for place in rest if place[-1] not in names), own)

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


def _places(ranking: Ranking, orders: Iterable[Order]) -> list[Key]:
    return sorted((*key, order.name) for order in orders if (key := ranking(order)))
