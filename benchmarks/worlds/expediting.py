"""The ten best hints of ``atp expedite``, against expediting the most valuable receipts.

Run ``python -m benchmarks.worlds.expediting``. Each catalogue is played to one day, and then on
from there in three ways: as it is, with the hints followed, and with the most valuable receipts
brought forward by as many units times days. The method was chosen on the seeds below 200.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
from copy import copy
from typing import TypeAlias

import numpy as np

from benchmarks.worlds.demand import HISTORY_DAYS, PRICE
from benchmarks.worlds.lateness import Erp, Habit, begun
from benchmarks.worlds.suppliers import Allocation, Reordering
from connector.workbench.models.entry import START
from decision_engine import MemoryRecords
from planners.purchasing import purchase_hints

Move: TypeAlias = tuple[int, int, int]  # the item, its receipt's day, and the new day

_DAY, _DAYS_AFTER, _HINTS, _FUTURES = HISTORY_DAYS + 57, 49, 10, 3
_SUPPLIES = (Reordering(12, 16), Reordering(25, 30), Allocation(0.9, every=16, shown=32))


def _played_on(erp: Erp, moves: list[Move]) -> float:
    """The mean profit over a few futures, each of which has the coming weeks in another order."""
    new_days, profits = {day: to for _, day, to in moves}, []
    for future in range(_FUTURES):
        twin, orders = copy(erp), erp.item.orders
        weeks = np.roll(np.arange(_DAY, _DAY + _DAYS_AFTER), 14 * future)
        twin.item = erp.item._replace(orders=orders[:_DAY] + [orders[day] for day in weeks])
        twin.sidecar, twin.promises = copy(erp.sidecar), []
        twin.sidecar.records, twin.waiting = MemoryRecords(), [copy(x) for x in erp.waiting]
        records = erp.sidecar.records
        twin.sidecar.records.add(records.recent_orders(0, 10**6), records.movements_after(0))
        twin.receipts = [(new_days.get(day, day), size, again) for day, size, again in erp.receipts]
        twin.report(_DAY)
        twin.sell(_DAY)
        for day in range(_DAY + 1, _DAY + _DAYS_AFTER):
            twin.open_day(day)
            twin.sell(day)
        profits.append(twin.profit)
    return sum(profits) / _FUTURES


def _most_valuable(erps: list[Erp], budget: float) -> list[Move]:
    """Each by the same share of its wait."""
    receipts = [(n, *x[:2]) for n, erp in enumerate(erps) for x in erp.receipts if x[0] > _DAY + 1]
    receipts.sort(key=lambda each: -each[2] * PRICE)
    share = budget / sum(size * (day - _DAY - 1) for _, day, size in receipts[:_HINTS])
    return [
        (n, day, day - round(min(share, 1) * (day - _DAY - 1))) for n, day, _ in receipts[:_HINTS]
    ]


def _catalogue(seeds: range) -> tuple[float, float, float]:
    """What the hints foretold, what they earned, and what the other rule earned."""
    erps, hints = [begun(seed, Habit()) for seed in seeds], []
    for number, erp in enumerate(erps):
        erp.supply = _SUPPLIES[number % len(_SUPPLIES)]
        for day in range(HISTORY_DAYS, _DAY):
            erp.open_day(day)
            erp.sell(day)
        erp.open_day(_DAY)
        erp.report(_DAY)
        plant, state, records = erp.sidecar.plant, erp.sidecar.state, erp.sidecar.records
        found = purchase_hints(plant, state, records.recent_orders, list(records.open_orders()))
        hints += [(number, x, x.receipt.day) for x in found if x.action == "expedite" and x.receipt]
    best, start = sorted(hints, key=lambda each: -each[1].gain)[:_HINTS], START.toordinal()
    ours = [(number, day - start, hint.to - start) for number, hint, day in best]
    theirs = _most_valuable(erps, sum(float(x.quantity) * (day - x.to) for _, x, day in best))
    untouched = {n: _played_on(erps[n], []) for n in {each[0] for each in ours + theirs}}

    def gain(moves: list[Move]) -> float:
        return sum(
            _played_on(erps[n], [each for each in moves if each[0] == n]) - untouched[n]
            for n in {each[0] for each in moves}
        )

    return sum(hint.gain for _, hint, _ in best), gain(ours), gain(theirs)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog=f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("--catalogues", type=int, default=2, help="how many (2)")
    parser.add_argument("--items", type=int, default=60, help="in each (60)")
    parser.add_argument("--seed", type=int, default=1000, help="of the first item (1000)")
    options = parser.parse_args(arguments)
    print("| Catalogue | Foretold | The hints earned | The most valuable earned |")
    print("|---|---|---|---|")
    row, sums = "| {} | {:,.0f} | {:,.0f} | {:,.0f} |", np.zeros(3)
    for number in range(options.catalogues):
        first = options.seed + number * options.items
        figures = _catalogue(range(first, first + options.items))
        sums += figures
        print(row.format(number + 1, *figures), flush=True)
    print(row.format("All", *sums))


if __name__ == "__main__":
    main()
