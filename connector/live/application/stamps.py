"""The time given to a fact that came without one, kept in the store while it is under way.

A repeat through another process must get the same. Under a later time the worker would take a
count for a newer one, and a shipment for a lost one.
"""

import time

from connector.live.store import Store
from decision_engine.schema.calendar import SECONDS_A_DAY, Instant

_PREFIX = "stamp.1."  # with the format's version
_SWEEP_SECONDS = 3600


class Stamps:
    def __init__(self, kept_days: float) -> None:
        self._kept_seconds, self._next_sweep = kept_days * SECONDS_A_DAY, 0.0

    def pin(self, store: Store, name: str, now: Instant) -> Instant:
        """The first that was given under this name."""
        if time.monotonic() > self._next_sweep:
            self._next_sweep = time.monotonic() + _SWEEP_SECONDS
            for key, stamp in store.notes(_PREFIX).items():  # of clients that never came back
                if float(stamp) < now - self._kept_seconds:
                    store.set_note(key, None)
        store.set_note(_PREFIX + name, repr(now).encode(), only_if_absent=True)
        return float(store.note(_PREFIX + name) or now)

    def drop(self, store: Store, name: str) -> None:
        """Once the journal can tell a repeat."""
        store.set_note(_PREFIX + name, None)
