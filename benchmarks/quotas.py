"""The CPU time of an order on an item with 100 quotas, against one on an item with none.

The items take turns with short batches, so that a busy machine slows all alike.
"""

import time
from datetime import date, timedelta
from statistics import median

from decision_engine import MemoryRecords, Plant, ResourceState, parse_event, step
from planners import solve

_START, _QUOTAS, _BATCH, _ROUNDS = date(2027, 1, 4), 100, 100, 20
_CLASSES = {
    "all": {"unit_price": 90, "orders_per_period": 5, "size": {"law": "poisson", "mean": 4}}
}
_CASES = {  # each quota's keys, and the weekly supply
    "no quota": (None, 100_000),
    "maximums": ({"at_most": 500}, 100_000),
    "minimums and maximums": ({"at_least": 50, "at_most": 500}, 100_000),
    "minimums that have shrunk": ({"at_least": 2000, "at_most": 5000}, 100_000),
}


class _Item:
    def __init__(self, keys, weekly):
        quotas = {f"q{n}": {"customers": [f"C{n}"], **keys} for n in range(_QUOTAS) if keys}
        self._plant = Plant.model_validate(
            {"resources": {"A": {"classes": _CLASSES, "quotas": quotas}}}
        )
        self._state, self._records, self._count = ResourceState("A"), MemoryRecords(), 0
        days = (_START + timedelta(weeks=week) for week in range(4))
        supply = [{"date": str(day), "quantity": weekly} for day in days]
        self._take(self._event("atp.updated", supply=supply))
        self._take(solve(self._plant, self._state))

    def _event(self, kind, **fields):
        self._count += 1
        common = {"id": f"e{self._count}", "time": f"{_START}T09:00:00", "resource": "A"}
        return parse_event({"type": kind, **common, **fields})

    def _take(self, event):
        result = step(self._plant, self._state, self._records, event)
        self._state = result.state
        self._records.apply(result)
        return result.answers

    def seconds_an_order(self):
        """Every order comes under a quota, and is confirmed."""
        terms = {"quantity": 2, "class": "all"}
        events = [
            self._event("order.arrived", order=f"o{self._count}", customer=f"C{n}", **terms)
            for n in range(_BATCH)
        ]
        start = time.process_time()
        answers = [self._take(event)[0] for event in events]
        seconds = time.process_time() - start
        assert all(answer["outcome"] == "accepted" for answer in answers)
        return seconds / _BATCH


def main():
    items = {name: _Item(*case) for name, case in _CASES.items()}
    rounds = [[item.seconds_an_order() for item in items.values()] for _ in range(_ROUNDS)]
    for place, name in enumerate(items):
        micros = 1e6 * median(each[place] for each in rounds)
        ratio = median(each[place] / each[0] for each in rounds)
        print(f"{name:28}{micros:7.0f} µs{ratio:7.2f} times")


if __name__ == "__main__":
    main()
