"""One item's scored days in one world, with the ERP's own account of the stock."""

from collections import Counter
from datetime import date
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from benchmarks.worlds.demand import DAYS, HISTORY_DAYS, Item, Order
from benchmarks.worlds.suppliers import Allocation, Reordering
from connector.workbench.models.entry import START, at, on_day
from decision_engine import MemoryRecords, Plant, ResourceState, parse_event, step
from decision_engine.replanning import plan_due
from decision_engine.schema.answers import Answer
from decision_engine.schema.events import Event
from planners import solve

LARGE_CUSTOMERS = ("L0", "L1", "L2")


class Outcome(NamedTuple):
    profit: float  # leftover stock counts at cost
    large_asked: int
    large_sold: int


class Sidecar:
    """Solves at the start of a day, if a plan is due."""

    def __init__(self, settings: dict[str, Any]) -> None:
        customers = {name: {"class": "large"} for name in LARGE_CUSTOMERS}
        self.plant = Plant.model_validate({"resources": {"A": settings}, "customers": customers})
        self.state, self.records, self._ids = ResourceState("A"), MemoryRecords(), count()

    def _take(self, event: Event) -> list[Answer]:
        result = step(self.plant, self.state, self.records, event)
        self.records.apply(result)
        self.state = result.state
        return result.answers

    def send(self, kind: str, day: int, hour: int, **fields: Any) -> list[Answer]:
        name = str(next(self._ids))
        common = {"id": name, "order": name, "type": kind, "time": at(day, hour), "resource": "A"}
        return self._take(parse_event(common | fields))

    def order(self, day: int, order: Order) -> list[tuple[int, int]]:
        lines = self.send("order.arrived", day, 12, **order._asdict())[-1]["lines"]
        return [((date.fromisoformat(x["date"]) - START).days, int(x["quantity"])) for x in lines]

    def plan(self) -> None:
        if plan_due(self.plant, self.state) and (
            plan := solve(self.plant, self.state, self.records.recent_orders)
        ):
            self._take(plan)


def play(item: Item, world: Allocation | Reordering, seed: int, **settings: Any) -> Outcome:
    sidecar, costs = Sidecar(item.costs | settings), item.costs
    learns = not settings.get("policy", "").startswith("fcfs")
    for day in range(HISTORY_DAYS if learns else 0):
        for order in item.orders[day]:
            sidecar.order(day, order)
    receipts: Counter[int] = Counter()
    promised: Counter[int] = Counter()
    on_hand, profit, large_asked, large_sold = 0, 0.0, 0, 0
    for day in range(HISTORY_DAYS, DAYS):
        random = np.random.default_rng([seed, day])  # the same luck under every policy
        has_slipped = random.random() < world.slips and receipts[day] > 0
        if has_slipped:
            receipts[day + 7] += receipts.pop(day)
        new = world.order(item, day, on_hand + receipts.total() - promised.total(), random)
        receipts.update(dict(new))
        on_hand += receipts.pop(day, 0) - promised.pop(day, 0)
        if new or has_slipped or day % 7 == 0:
            lines = [(day, on_hand), *receipts.items(), *((d, -q) for d, q in promised.items())]
            supply = [{"date": on_day(d), "quantity": q} for d, q in lines]
            sidecar.send("atp.updated", day, 0, supply=supply)
            if learns:
                sidecar.plan()
        for order in item.orders[day]:
            is_large = order.customer in LARGE_CUSTOMERS
            large_asked += order.quantity * is_large
            for when, quantity in sidecar.order(day, order):
                lateness = costs["late_cost"] * (when - day)
                profit += quantity * (order.unit_price - costs["unit_cost"] - lateness)
                large_sold += quantity * is_large
                promised[when] += quantity
        on_hand -= promised.pop(day, 0)
        profit -= on_hand * (costs["holding_cost"] if on_hand > 0 else -costs["late_cost"])
    return Outcome(profit, large_asked, large_sold)
