"""Profit and service by class on the rationing paper's three classes, through the real engine.

python -m benchmarks.capacity [RUNS]
"""

import sys
import time
import tomllib

import numpy as np

from connector.workbench.models.capacity.example import EXAMPLE, events
from connector.workbench.trial import run_trial
from decision_engine import Plant, ledger, parse_event
from planners.run import profit_of

CLASSES = ("high", "medium", "low")
LEAD_TIMES = {
    "20 to 65 days": range(20, 66),
    "2 to 15 days": range(2, 16),
    "3 days": range(3, 4),
}
POLICIES = {
    "fcfs": {"policy": "fcfs"},
    "dcap": {"policy": "dcap"},
    "dcap, as printed": {"policy": "dcap", "protection_formula": "printed"},
    "service_level": {"policy": "service_level"},
    "dp": {"policy": "dp"},
    "dp, no levels": {"policy": "dp", "levels": (0, 0, 0)},
}


def plant_under(levels=(0.65, 0.65, 0.65), **settings):
    resources = tomllib.loads(EXAMPLE.settings)["resources"]
    resources["MILL"] |= settings
    for name, level in zip(CLASSES, levels, strict=True):
        resources["MILL"]["classes"][name]["service_level"] = level
    return Plant.model_validate({"resources": resources})


def trial(plant, seed, lead_times, days=375):
    """Profit, then each class's service."""
    drawn = events(plant, np.random.default_rng(seed), lead_times, days)
    in_order = enumerate(sorted(drawn, key=lambda each: each["time"]))
    parsed = [parse_event({"id": number, "order": number, **each}) for number, each in in_order]
    run = run_trial(plant, parsed)["MILL"]
    figures = [float(profit_of(run))]
    for name in CLASSES:
        orders = [order for order in run.orders if order.terms.customer_class == name]
        taken = sum(ledger.total(order.promise.lines) for order in orders)
        figures.append(float(taken / sum(order.terms.quantity for order in orders)))
    return figures


def main(runs):
    print("| Due | Policy | Profit | Over `fcfs` | High | Medium | Low |")
    print("|---|---|---|---|---|---|---|")
    for due, lead_times in LEAD_TIMES.items():
        baseline = None
        for name, settings in POLICIES.items():
            plant = plant_under(**settings)
            results = np.array([trial(plant, seed, lead_times) for seed in range(runs)])
            baseline = results[:, 0] if baseline is None else baseline
            gains = 100 * (results[:, 0] - baseline) / baseline.mean()
            gain = f"{gains.mean():+.1f}% ± {gains.std(ddof=1) / runs**0.5:.1f}"
            service = " | ".join(f"{level:.1%}" for level in results[:, 1:].mean(axis=0))
            print(
                f"| {due} | {name} | {results[:, 0].mean():.0f} | {gain} | {service} |", flush=True
            )
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6)
