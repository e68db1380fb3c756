"""What a change to one item or customer costs a worker, in a catalogue of 100 and of 100,000.

python -m benchmarks.master_data [SIZE]
"""

import random
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from itertools import count
from statistics import median

from benchmarks.speed.bench import report
from connector.live.store.sqlite import SqliteStore
from connector.live.worker.clock import EventClock
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from connector.logs import configure_logging
from connector.wire import codec
from decision_engine.catalogue import Plant

_SMALL, _ROUNDS, _CHANGES_A_ROUND, _BATCH = 100, 15, 20, 1000
_ITEM = {"policy": "fcfs", "classes": {"key": {"unit_price": 90}}}
_CUSTOMER = {"class": "key"}


class _Site:
    """Two workers on one store. Its catalogue comes from events, or from the file."""

    def __init__(self, stack, size, *, is_filed):
        self._size, self._numbers, self._chance = size, count(), random.Random(1)
        items = {f"I-{number}": _ITEM for number in range(size)}
        customers = {f"K-{number}": _CUSTOMER for number in range(size)}
        plant = Plant.model_validate(
            {"resources": items, "customers": customers} if is_filed else {}
        )
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        store = stack.enter_context(closing(SqliteStore(f"{folder}/atp.db")))
        self._intake, self._worker = (
            Intake(plant, EventClock(plant.calendar)),
            Processor(plant, store),
        )
        for kind, entries in () if is_filed else (("resource", items), ("customer", customers)):
            events = [self._update(kind, name, each) for name, each in entries.items()]
            for start in range(0, size, _BATCH):
                self._answer(self._worker, events[start : start + _BATCH], "settings.changed")
        self._other = Processor(plant, store)

    def _event(self, kind, **fields):
        head = {"id": f"e{next(self._numbers)}", "type": kind, "time": "2027-01-04T06:00:00"}
        return self._intake.read(codec.encode(head | fields))

    def _update(self, kind, name, settings):
        return self._event(f"{kind}.updated", **{kind: name}, settings=settings)

    @staticmethod
    def _answer(worker, events, kind):
        assert {each.bodies[0][0] for each in worker.process(events).handled} == {kind}

    def seconds_a_change(self, kind):
        """With the next order at the other worker, which must take the change on."""
        started = time.process_time()
        for _ in range(_CHANGES_A_ROUND):
            number, price = self._chance.randrange(self._size), next(self._numbers)
            item, customer = f"I-{number}", f"K-{number}"
            change = (
                self._update(kind, item, {"classes": {"key": {"unit_price": price}}})
                if kind == "resource"
                else self._update(kind, customer, {"description": str(price)})
            )
            self._answer(self._worker, [change], "settings.changed")
            terms = {"order": f"SO-{price}", "quantity": 1, "customer": customer}
            order = self._event("order.arrived", resource=item, **terms)
            self._answer(self._other, [order], "order.decided")
        return (time.process_time() - started) / _CHANGES_A_ROUND


def main(size=100_000):
    configure_logging("error")
    for source in ("the file", "events"):
        with ExitStack() as stack:
            sites = [_Site(stack, each, is_filed=source == "the file") for each in (size, _SMALL)]
            for kind in ("resource", "customer"):
                rounds = [[each.seconds_a_change(kind) for each in sites] for _ in range(_ROUNDS)]
                large, small = (1000 * median(each) for each in zip(*rounds, strict=True))
                title = f"{kind}.updated among {size:,} from {source}"
                report(title, large, small, "ms of CPU", most=1.5)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
