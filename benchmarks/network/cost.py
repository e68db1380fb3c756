"""What planning together costs: python -m benchmarks.network.cost [PRODUCTS PARTS].

The parts alone are the same stocked items with the same supply. Each sells its share of the
products' demand directly, in as many classes as a product has.
"""

import sys
import time
from collections import Counter

import numpy as np

from benchmarks.network.works import Works
from planners import solve

_CLASSES = {"dear": (1.6, 0.2), "usual": (1.2, 0.4), "cheap": (0.8, 0.4)}  # price, share of orders
_SIZE = {"law": "table", "values": [1, 2, 5], "chances": [0.6, 0.3, 0.1]}
_MEAN_SIZE = 1.7
_PART_PRICE = 20


def _classes(price, rate):
    return {
        name: {"unit_price": round(price * factor, 2), "orders_per_period": rate * share}
        | {"size": _SIZE}
        for name, (factor, share) in _CLASSES.items()
    }


def plants(products, parts, seed=0):
    """Together and alone. Supply comes weekly, at 70% to 130% of demand."""
    random, orders, made = np.random.default_rng(seed), Counter(), {}
    for number in range(products):
        used = [f"part {n}" for n in random.choice(parts, random.integers(2, 7), replace=False)]
        rate, price = random.uniform(0.05, 0.5), _PART_PRICE * random.uniform(0.8, 1.5)
        orders.update(dict.fromkeys(used, rate))
        made[f"product {number}"] = {
            "ways": [{"uses": dict.fromkeys(used, 1)}],
            "late_cost": len(used),
            "classes": _classes(price * len(used), rate),
        }
    sold = {n: {"late_cost": 1, "classes": _classes(_PART_PRICE, r)} for n, r in orders.items()}
    both = Works({"defaults": {}, "products": made}), Works({"resources": sold})
    for part, rate in orders.items():
        weekly = max(round(7 * rate * _MEAN_SIZE * random.uniform(0.7, 1.3)), 1)
        for works in both:
            works.supply(part, dict.fromkeys(range(0, 56, 7), weekly))
    return both


def _seconds(work):
    started = time.process_time()
    plans = work()
    return time.process_time() - started, len(plans)


def main(products=1000, parts=200):
    plants(4, 6)[0].solve()  # loads the solvers
    together, alone = plants(products, parts)
    apart, few = _seconds(lambda: [solve(alone.plant, each) for each in alone.states.values()])
    joint, many = _seconds(together.solve)
    print(f"alone: {few} plans in {apart:.1f} CPU seconds")
    print(f"together: {many} plans in {joint:.1f} CPU seconds, {joint / apart:.1f} times as long")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
