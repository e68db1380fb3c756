"""A memory that is bounded in size and in time."""

import time
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

_K = TypeVar("_K", bound=Hashable)
_V = TypeVar("_V")


class Recent(Generic[_K, _V]):
    def __init__(self, most: int, seconds: float) -> None:
        self._most, self._seconds = most, seconds
        self._items: OrderedDict[_K, tuple[float, _V]] = OrderedDict()

    def get(self, key: _K) -> _V | None:
        until, value = self._items.get(key, (0.0, None))
        return value if until > time.monotonic() else None

    def put(self, key: _K, value: _V) -> None:
        self.pop(key)
        self._items[key] = time.monotonic() + self._seconds, value
        if len(self._items) > self._most:
            self._items.popitem(last=False)

    def pop(self, key: _K) -> None:
        self._items.pop(key, None)
