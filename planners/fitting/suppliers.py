"""Each supplier's record over all its items, of which an item borrows for its own receipts."""

from collections.abc import Iterable

from decision_engine.ledger.punctuality import Punctuality, Tally, summed
from decision_engine.ledger.state import ResourceState

_MOST_BORROWED = 12  # receipts; an item's own record soon outweighs them


class Suppliers:
    def __init__(self, states: Iterable[ResourceState] = ()) -> None:
        self._by_supplier: dict[str, dict[str, Tally]] = {}
        self._records: dict[str, Punctuality] = {}
        for state in states:
            self.note(state.resource, state.position.punctuality)

    def note(self, resource: str, record: Punctuality | None) -> None:
        if record is None or self._records.get(resource) is record:
            return
        self._records[resource] = record
        if any(each.supplier for each in record.tallies) or record.suppliers():
            for tally in record.own():
                if tally.supplier:
                    self._by_supplier.setdefault(tally.supplier, {})[resource] = tally

    def lent_to(self, state: ResourceState) -> tuple[Tally, ...]:
        """What the other items know of its suppliers. Nothing, while all of them are faultless."""
        record, lent = state.position.punctuality, []
        for name in sorted(record.suppliers()) if record else ():
            items = self._by_supplier.get(name, {})
            tally = summed((items[each] for each in sorted(items) if each != state.resource), name)
            if tally.receipts and (tally.has_faults or (record and record.has_faults)):
                lent.append(tally.scaled(min(_MOST_BORROWED / tally.receipts, 1)))
        return tuple(lent)
