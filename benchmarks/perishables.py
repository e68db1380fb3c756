"""Stock that expires: the default against first come, and what many batches cost an order.

    python benchmarks/perishables.py [WORLDS]

Both policies ship first-expiry-first-out, and meet the same orders. Profit is revenue less the
cost of all that was sold or written off. Orders that name a ``latest`` date wait under first come
too, which then sells each unit as soon as anyone can, so that no rationing can waste less.
"""

import sys
import time
from datetime import date, timedelta
from itertools import count
from typing import Any

import numpy as np

from decision_engine import MemoryRecords, Plant, ResourceState, parse_event, step
from decision_engine.replanning import plan_due
from planners import solve

DAYS, COST, SIZE = 56, 50, 3
PRICES = {"key": 130, "trade": 90, "spot": 60}


def day(offset: int) -> str:
    return (date(2027, 1, 4) + timedelta(offset)).isoformat()


class Item:
    def __init__(self, **settings: Any) -> None:
        self.plant = Plant.model_validate({"resources": {"A": {"unit_cost": COST, **settings}}})
        self.state, self.records, self._numbers = ResourceState("A"), MemoryRecords(), count()

    def event(self, today: int, kind: str, **fields: Any) -> Any:
        name = str(next(self._numbers))
        common = {"id": name, "type": kind, "time": f"{day(today)}T09:00:00", "resource": "A"}
        return parse_event({"order": name, **common, **fields})

    def take(self, event: Any) -> list[dict[str, Any]]:
        result = step(self.plant, self.state, self.records, event)
        self.state = result.state
        self.records.apply(result)
        return result.answers


def play(seed: int, policy: str, names_latest: bool) -> tuple[float, int, int]:
    """The profit, and the units that were written off and received."""
    random = np.random.default_rng(seed)
    gap, life = int(random.choice([3, 7])), int(random.choice([4, 7, 12]))
    rates = dict(zip(PRICES, random.dirichlet([4, 4, 4]) * random.uniform(2, 6), strict=True))
    usual = sum(rates.values()) * SIZE * gap * random.uniform(0.55, 1.15)
    batches = [
        [
            arrives,
            arrives + life + int(random.integers(-1, 2)),
            round(usual * random.uniform(0.6, 1.4)),
        ]
        for arrives in range(0, DAYS - life - 1, gap)
    ]
    size = {"law": "poisson", "mean": SIZE, "min": 1}
    classes = {
        n: {"unit_price": PRICES[n], "orders_per_period": rates[n], "size": size} for n in PRICES
    }
    item = Item(policy=policy, classes=classes, late_cost=10, backorder_periods=2)
    received, revenue = sum(each[2] for each in batches), 0.0
    leaving: dict[str, list[tuple[str, int]]] = {}
    for today in range(DAYS):
        lines = [
            {"date": day(a), "expires": day(e), "quantity": n} for a, e, n in batches if e >= today
        ]
        there = [each for each in lines if each["date"] <= day(today)]
        stated = {"batches": there, "receipts": lines[len(there) :], "unchanged": ["open_orders"]}
        item.take(item.event(today, "supply.stated", **stated))
        if plan_due(item.plant, item.state) and (plan := solve(item.plant, item.state)):
            item.take(plan)
        latest = day(today + 2) if names_latest else None
        names = [name for name in PRICES for _ in range(random.poisson(rates[name]))]
        for name in random.permutation(names):
            terms = {"class": str(name), "quantity": 1 + int(random.poisson(SIZE - 1))}
            answer = item.take(item.event(today, "order.arrived", latest=latest, **terms))[0]
            for line in answer["lines"]:
                late = (date.fromisoformat(line["date"]) - date.fromisoformat(day(today))).days
                revenue += int(line["quantity"]) * (PRICES[name] - 10 * late)
                leaving.setdefault(line["date"], []).append(
                    (answer["order"], int(line["quantity"]))
                )
        for order, units in leaving.pop(day(today), []):
            item.take(item.event(today, "order.shipped", order=order, quantity=units))
            pick(batches, today, units)
    return revenue - COST * received, sum(each[2] for each in batches), received


def pick(batches: list[list[int]], today: int, units: int) -> None:
    for batch in sorted(batches, key=lambda each: each[1]):
        if batch[0] <= today <= batch[1]:
            batch[2], units = max(batch[2] - units, 0), max(units - batch[2], 0)
    if units:
        raise AssertionError(f"{units} were promised that are not there, or too old")


def seconds_an_order(batches: int) -> float:
    item = Item(policy="fcfs")
    lines = [{"quantity": 100, "expires": day(10 + each)} for each in range(batches)]
    item.take(item.event(0, "supply.stated", **{"batches": lines} if lines else {"on_hand": 10**4}))
    terms = ({"due": day(each % 10), "min_shelf_days": each % 3 * 20} for each in range(1000))
    events = [item.event(0, "order.arrived", quantity=3, unit_price=99, **each) for each in terms]
    start = time.process_time()
    for event in events:
        item.take(event)
    return (time.process_time() - start) / len(events)


def compare(worlds: int, names_latest: bool) -> None:
    first, default = (
        np.array([play(seed, x, names_latest) for seed in range(worlds)]) for x in ("fcfs", "dp")
    )
    for name, (profit, waste, received) in (("fcfs", first.sum(0)), ("dp", default.sum(0))):
        print(f"{name:5} profit {profit:11,.0f}   written off {waste:5,.0f} of {received:,.0f}")
    better, leaner = (default[:, 0] > first[:, 0]).sum(), (default[:, 1] <= first[:, 1]).sum()
    print(f"Of {worlds} worlds, dp earns more in {better}, and wastes no more in {leaner}.")


def main(worlds: int = 24) -> None:
    plain, many = np.min([[seconds_an_order(n) for n in (0, 100)] for _ in range(5)], axis=0)
    print(f"An order takes {plain * 1e6:.0f} µs, and {many / plain:.2f} times that on 100 batches.")
    for names_latest in (False, True):
        print("Orders that wait two days:" if names_latest else "Orders with no latest date:")
        compare(worlds, names_latest)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
