"""Promises kept, profit, and how true ``on_time_chance`` is, where receipts come late or short.

Run ``python -m benchmarks.worlds.lateness``. The method was chosen on the seeds below 200.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from benchmarks.worlds.demand import DAYS, HISTORY_DAYS, Item, generate
from benchmarks.worlds.playing import Sidecar
from benchmarks.worlds.suppliers import Allocation, Reordering
from connector.workbench.models.entry import START, on_day

_HISTORY_SENT = 84  # days


class Habit(NamedTuple):
    """What a supplier does on the day that a receipt is due."""

    late: float = 0
    days: tuple[int, int] = (1, 1)
    again: bool = False  # a new date is no better than the first
    short: float = 0


HABITS = {
    "often a few days": Habit(0.6, (1, 4)),
    "seldom, by weeks": Habit(0.15, (10, 25)),
    "put off again and again": Habit(0.35, (4, 8), again=True),
    "late or short": Habit(0.25, (2, 12), short=0.25),
}
SUPPLIES = (Reordering(10, 19), Reordering(21, 36), Allocation(0.85, every=10, shown=30))


@dataclass
class Promised:
    day: int
    quantity: int
    is_ahead: bool
    chance: float | None
    left: int
    missed: int = 0


@dataclass
class Erp:
    """Ships the oldest dates first, and hears of a delay on the day."""

    item: Item
    supply: Allocation | Reordering
    habit: Habit
    seed: int
    sidecar: Sidecar
    on_hand: int = 0
    profit: float = 0.0
    receipts: list[tuple[int, int, bool]] = field(default_factory=list)  # and whether re-dated
    waiting: list[Promised] = field(default_factory=list)
    promises: list[Promised] = field(default_factory=list)

    def open_day(self, day: int) -> None:
        random = np.random.default_rng([self.seed, day])  # the same luck under every policy
        position = self.on_hand + sum(x[1] for x in self.receipts)
        position -= sum(each.left for each in self.waiting)
        new = self.supply.order(self.item, day, position, random)
        self.receipts += [(when, size, when == day) for when, size in new if size > 0]
        due = [each for each in self.receipts if each[0] == day]
        self.receipts = [each for each in self.receipts if each[0] != day]
        for _, size, is_redated in due:
            luck, habit = np.random.default_rng([self.seed, day, is_redated, 1]), self.habit
            if luck.random() < habit.late * (habit.again or not is_redated):
                later = day + int(luck.integers(*habit.days, endpoint=True))
                self.receipts.append((later, size, True))
            else:
                missing = luck.uniform(0.2, 0.6) * (luck.random() < habit.short)
                self.on_hand += round(size * (1 - missing))
        if new or due or day % 7 == 0:
            self.report(day)

    def report(self, day: int) -> None:
        lines = [(day, self.on_hand), *(each[:2] for each in self.receipts)]
        lines += [(max(each.day, day), -each.left) for each in self.waiting]
        supply = [{"date": on_day(when), "quantity": size} for when, size in lines]
        self.sidecar.send("atp.updated", day, 0, supply=supply)
        self.sidecar.plan()

    def sell(self, day: int) -> None:
        costs = self.item.costs
        for order in self.item.orders[day]:
            answers = self.sidecar.send("order.arrived", day, 12, **order._asdict())
            for line in next(x for x in answers if x["type"] == "order.decided")["lines"]:
                when, size = (date.fromisoformat(line["date"]) - START).days, int(line["quantity"])
                lateness = costs["late_cost"] * (when - day)
                self.profit += size * (order.unit_price - costs["unit_cost"] - lateness)
                self.waiting.append(
                    Promised(when, size, when > day, line.get("on_time_chance"), size)
                )
        self.waiting.sort(key=lambda each: each.day)
        for each in (each for each in self.waiting if each.day <= day):
            shipped = min(each.left, self.on_hand)
            each.left, self.on_hand = each.left - shipped, self.on_hand - shipped
            self.profit -= costs["late_cost"] * each.left
            if each.day == day:
                each.missed = each.left
                self.promises.append(each)
        self.waiting = [each for each in self.waiting if each.left]
        self.profit -= costs["holding_cost"] * self.on_hand


def begun(seed: int, habit: Habit, **settings: Any) -> Erp:
    item = generate("busy", seed)
    sidecar = Sidecar(item.costs | settings)
    for day in range(HISTORY_DAYS - _HISTORY_SENT, HISTORY_DAYS):
        for order in item.orders[day]:
            sidecar.order(day, order)
    return Erp(item, SUPPLIES[seed % len(SUPPLIES)], habit, seed, sidecar)


def played(seed: int, habit: Habit, **settings: Any) -> Erp:
    erp = begun(seed, habit, **settings)
    for day in range(HISTORY_DAYS, DAYS):
        erp.open_day(day)
        erp.sell(day)
    return erp


def _cell(erps: list[Erp], baseline: float) -> str:
    units: Counter[str] = Counter()
    for each in (each for erp in erps for each in erp.promises if each.is_ahead):
        units.update(all=each.quantity, missed=each.missed)
    gain = sum(erp.profit for erp in erps) / baseline - 1
    return f"{gain:+.1%}, {1 - units['missed'] / max(units['all'], 1):.0%} kept"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog=f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("--items", type=int, default=6, help="for each habit (6)")
    parser.add_argument("--seed", type=int, default=1000, help="of the first item (1000)")
    options = parser.parse_args(arguments)
    print("| Receipts | Default | `promise_confidence = 0.95` |\n|---|---|---|")
    lines: list[Promised] = []
    for number, (name, habit) in enumerate(HABITS.items()):
        first = options.seed + number * options.items
        seeds = range(first, first + options.items)
        baseline = max(
            sum(played(seed, habit, policy=policy).profit for seed in seeds)
            for policy in ("fcfs", "fcfs_backorder")
        )
        tries = [[played(x, habit, promise_confidence=p) for x in seeds] for p in (None, 0.95)]
        lines += (x for erps in tries for erp in erps for x in erp.promises if x.chance is not None)
        print(f"| {name} | {' | '.join(_cell(erps, baseline) for erps in tries)} |", flush=True)
    lines.sort(key=lambda each: each.chance or 0)
    print(f"\n| Fifth of {len(lines):,} lines | Chance given | Held |\n|---|---|---|")
    figures = np.array([(each.chance, not each.missed) for each in lines], dtype=float)
    for number, fifth in enumerate(np.array_split(figures, 5), 1):
        print("| {} | {:.0%} | {:.0%} |".format(number, *fifth.mean(axis=0)))


if __name__ == "__main__":
    main()
