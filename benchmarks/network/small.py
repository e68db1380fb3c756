"""Small plants against their exact optimum: python -m benchmarks.network.small [RANDOM CASES]."""

import sys

import numpy as np

from benchmarks.network.exact import Case, Kind, earned, optimum

_SOME = {1: 0.6, 2: 0.3, 3: 0.1}
_FEW = {1: 0.7, 2: 0.3}


def _uses(**parts):
    return [{"uses": parts}]


CASES = {
    "a kit beside its parts": Case(
        12,
        {"A": {0: 5}, "B": {0: 4}},
        {},
        {"KIT": _uses(A=1, B=1)},
        [Kind("KIT", 100, 0.2), Kind("KIT", 50, 0.3), Kind("A", 30, 0.2), Kind("B", 60, 0.2)],
        late_cost=10,
    ),
    "receipts and sizes": Case(
        10,
        {"A": {0: 3, 5: 3}, "B": {0: 4, 7: 2}},
        {},
        {"KIT": _uses(A=1, B=1), "PAIR": _uses(B=2)},
        [Kind("KIT", 100, 0.3, _SOME), Kind("PAIR", 70, 0.3), Kind("A", 35, 0.3, _FEW)],
        late_cost=15,
    ),
    "whole orders": Case(
        10,
        {"A": {0: 4, 4: 3}, "B": {0: 6}},
        {},
        {"KIT": _uses(A=1, B=1), "SPARE": _uses(A=1)},
        [Kind("KIT", 100, 0.3, _SOME), Kind("KIT", 45, 0.3, _FEW), Kind("SPARE", 40, 0.3, _FEW)],
        late_cost=15,
        is_whole=True,
    ),
    "another warehouse": Case(
        10,
        {"HERE": {0: 3, 6: 2}, "THERE": {0: 5}},
        {},
        {"ITEM": [{"uses": {"HERE": 1}}, {"uses": {"THERE": 1}, "cost": 10, "days": 1}]},
        [Kind("ITEM", 100, 0.3, _FEW), Kind("ITEM", 45, 0.4, _FEW), Kind("THERE", 60, 0.25)],
        late_cost=8,
    ),
    "nested": Case(
        10,
        {"A": {0: 4, 5: 2}, "B": {0: 5}},
        {},
        {"SET": _uses(UNIT=1, B=1), "UNIT": [{"uses": {"A": 1}}, {"uses": {"B": 1}, "cost": 5}]},
        [Kind("SET", 120, 0.3, _FEW), Kind("UNIT", 40, 0.4, _FEW), Kind("SET", 60, 0.2)],
        late_cost=12,
    ),
    "assembled on a line": Case(
        8,
        {"A": {0: 4, 4: 3}},
        {"LINE": 2},
        {"BIKE": _uses(A=1, LINE=2), "REPAIR": _uses(LINE=3)},
        [Kind("BIKE", 100, 0.35, _FEW), Kind("BIKE", 45, 0.3), Kind("REPAIR", 60, 0.3)],
        late_cost=20,
        is_whole=True,
    ),
    "a tight line": Case(
        8,
        {"A": {0: 9}},
        {"LINE": 1},
        {"BIKE": _uses(A=1, LINE=1), "TRIKE": _uses(A=2, LINE=2)},
        [Kind("BIKE", 100, 0.4, _FEW), Kind("TRIKE", 90, 0.3), Kind("A", 25, 0.25)],
        late_cost=15,
        is_whole=True,
    ),
}


def random_case(seed):
    """Two stocked parts with receipts, three products, and in every other case a line."""
    random, has_line, days = np.random.default_rng(seed), seed % 2 == 1, 8
    draw = lambda low, high: int(random.integers(low, high + 1))  # noqa: E731
    stock = {name: {0: draw(2, 5), draw(2, 6): draw(1, 3)} for name in "AB"}
    work = {"LINE": draw(1, 2)} if has_line else {}
    products = {
        "P": _uses(A=1, B=1, **work),
        "Q": _uses(A=draw(1, 2), **work),
        "R": [{"uses": {"B": 1}}, {"uses": {"A": 1}, "cost": draw(3, 15), "days": draw(0, 1)}],
    }
    chances = (0.9 * random.dirichlet([4] * 4)).round(3).tolist()
    prices = [draw(100, 160), draw(50, 90), draw(30, 100), draw(25, 70)]
    kinds = [Kind(*each, _FEW) for each in zip("PPQR", prices, chances, strict=True)]
    capacity = {"LINE": draw(1, 2)} if has_line else {}
    return Case(days, stock, capacity, products, kinds, draw(15, 30), is_whole=has_line)


def main(count):
    print("| Case | Optimum | `dp`, planned daily | Planned once | The better first come |")
    print("|---|---|---|---|---|")
    for name, case in (CASES | {f"random {n}": random_case(n) for n in range(count)}).items():
        best, first_come = optimum(case), max(earned(case, "fcfs"), earned(case, "fcfs_backorder"))
        profits = (earned(case, plans_daily=True), earned(case), first_come)
        shares = " | ".join(f"{each / best:.1%}" for each in profits)
        print(f"| {name} | {best:.1f} | {shares} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
