"""The suppliers' record over the whole store, read again as often as that is cheap."""

import time
from collections.abc import Iterable

from connector.live.store import Store
from connector.live.store.drafts import heads
from decision_engine.ledger.state import ResourceState
from planners.fitting.suppliers import Suppliers

_REST_FOR_EACH_SECOND = 20  # of reading
_QUICK_SECONDS = 0.02  # a store that is read in this time is read for each solve


class StoredSuppliers:
    def __init__(self) -> None:
        self._suppliers, self._good_until = Suppliers(), 0.0

    def needed_by(self, states: Iterable[ResourceState], store: Store) -> Suppliers:
        records = (state.position.punctuality for state in states)
        started = time.monotonic()
        if started >= self._good_until and any(each and each.suppliers() for each in records):
            suppliers = Suppliers()
            for resource, _, head in heads(store):
                suppliers.note(resource, head.position.punctuality)
            rest = max(time.monotonic() - started - _QUICK_SECONDS, 0) * _REST_FOR_EACH_SECOND
            self._suppliers, self._good_until = suppliers, time.monotonic() + rest
        return self._suppliers
