"""Keeping workers that share a resource from starving each other.

One that keeps losing the version check leaves a claim in the store, and the others hold their
commits on those resources until it is through. The oldest claim goes first. Safety never rests
on this, so the claim of a worker that died is just dropped.
"""

import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import msgspec

from connector.live.store import Store

_PREFIX = "way/"
_LOOK_SECONDS = 0.02  # so that looking costs a busy worker next to nothing
_PAUSE_SECONDS = 0.002
_PATIENCE_SECONDS = 2.0


class _Claim(NamedTuple):
    since: float
    resources: frozenset[str]


_decode = msgspec.json.Decoder(_Claim).decode


class ResourceLocks:
    def __init__(self, store: Store) -> None:
        self._store, self._name = store, f"{_PREFIX}{uuid.uuid4().hex}"
        self._own: _Claim | None = None
        self._next_look = 0.0

    @contextmanager
    def for_one_batch(self) -> Iterator[None]:
        yield  # after a failure of the store, the others drop the claim
        if self._own:
            self._own = None
            self._store.set_note(self._name, None)

    def claim(self, resources: Collection[str]) -> None:
        since, before = self._own or (time.time(), frozenset[str]())
        self._own = _Claim(since, before.union(resources))
        self._store.set_note(self._name, msgspec.json.encode(self._own))
        time.sleep(_LOOK_SECONDS)
        self.give_way(resources)

    def give_way(self, resources: Collection[str]) -> None:
        if (started := time.monotonic()) < self._next_look:
            return
        while ahead := self._ahead(resources):
            if time.monotonic() > started + _PATIENCE_SECONDS:
                self._store.set_note(min(ahead)[1], None)
                break
            time.sleep(_PAUSE_SECONDS)
        self._next_look = time.monotonic() + _LOOK_SECONDS

    def _ahead(self, resources: Collection[str]) -> list[tuple[float, str]]:
        claims = ((name, _decode(body)) for name, body in self._store.notes(_PREFIX).items())
        return [
            (claim.since, name)
            for name, claim in claims
            if not claim.resources.isdisjoint(resources)
            and (self._own is None or (claim.since, name) < (self._own.since, self._name))
        ]
