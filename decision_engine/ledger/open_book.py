"""A resource's open orders in memory, with what reviews have worked out about them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from heapq import merge
from itertools import islice
from typing import Any, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import Setting, Shortage
from decision_engine.schema.calendar import Instant

Key: TypeAlias = tuple[Any, ...]
Ranking: TypeAlias = Callable[[Order], Key | None]  # None for an order that it leaves out

_MOST_UNREVIEWED = 10_000
_FEW = 32  # orders, which are read again in no time
_PREPARED_AT_ONCE = 400


class OpenBook:
    """Only a cache: a step answers the same with a new one, and may be thrown away."""

    def __init__(self, stored: Iterable[Order] = ()) -> None:
        """``stored`` is read when it is first needed, or bit by bit through ``prepare``."""
        self._orders: dict[str, Order] = {}
        self._unread: Iterator[Order] | None = iter(stored) if stored else None
        self._newer: set[str] = set()  # than what is unread
        self._shortage: Shortage | None = None
        self._unreviewed: set[str] = set()
        self._rankings: dict[Ranking, list[Key]] = {}

    @property
    def orders(self) -> dict[str, Order]:
        self._read(None)
        return self._orders

    def known(self, name: str) -> Order | None:
        """If it is open and has been read."""
        return self._orders.get(name)

    @property
    def is_worth_keeping(self) -> bool:
        is_reviewed = (
            bool(self._shortage is not None or self._rankings) and len(self._orders) >= _FEW
        )
        return is_reviewed or self._unread is not None

    def _read(self, most: int | None) -> None:
        if self._unread is not None:
            some = list(islice(self._unread, most))
            self._put(order for order in some if order.name not in self._newer)
            if most is None or len(some) < most:
                self._unread, self._newer = None, set()

    def add(self, orders: Collection[Order]) -> None:
        if self._unread is not None:
            self._newer.update(order.name for order in orders)
        self._put(orders)

    def _put(self, orders: Iterable[Order]) -> None:
        for order in orders:
            if self._rankings:
                self._rank_again(order)
            if order.open or order.is_pending():
                self._orders[order.name] = order
            else:
                self._orders.pop(order.name, None)
            if self._shortage is not None:
                self._unreviewed.add(order.name)
                if len(self._unreviewed) > _MOST_UNREVIEWED + len(self._orders):
                    self._shortage = None

    def prepare(self, ranking: Ranking, setting: Setting, now: Instant, uncommitted: Lines) -> bool:
        """Do a little of what a risk check would otherwise do at once. True if all is done."""
        if ranking not in self._rankings:
            self._rankings[ranking] = _places(ranking, self._orders.values())
        elif self._unread is not None:
            self._read(_PREPARED_AT_ONCE)
        elif not setting.supply.is_limited:
            return True
        elif self._shortage is None or not self._shortage.holds_for(setting, now):
            self._shortage, self._unreviewed = Shortage(setting, now), set(self._orders)
        else:
            for _ in range(min(len(self._unreviewed), _PREPARED_AT_ONCE)):
                name = self._unreviewed.pop()
                self._shortage.show(name, self._orders.get(name), now)
            return not self._unreviewed and self._shortage.balance(uncommitted, _PREPARED_AT_ONCE)
        return not self.is_worth_keeping

    def _rank_again(self, order: Order) -> None:
        old = self._orders.get(order.name)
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
        self._read(None)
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
