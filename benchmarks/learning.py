"""What learning costs: ``dp`` on learned demand, beside ``dp`` that is told the true demand.

Run ``python -m benchmarks.learning``. Supply is even, so it gives nothing away about the orders.
"""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from connector.workbench.models.entry import at, on_day
from connector.workbench.trial import run_trial, with_policy
from decision_engine import Plant, parse_event
from decision_engine.models.stock.settings import StockClass
from decision_engine.vocabulary.events import Event
from planners.laws import distribution
from planners.run import hindsight_of, profit_of

_HISTORY_DAYS, _LAST_DAY, _CHANGE_DAY = 84, 265, 140
_RECEIPT_EVERY = 14
_COSTS = {"unit_cost": 50, "holding_cost": 0.05, "late_cost": 3}
# Price, share of the orders, and the mean and standard deviation of their sizes.
_CUSTOMERS = {"retail": (180, 0.3, 4, 4), "trade": (100, 0.6, 10, 10), "bulk": (70, 0.1, 70, 90)}


class Scenario(NamedTuple):
    orders_a_day: float
    shortage: float
    later_factor: float = 1  # on demand and supply, from the day of the change

    def factor(self, day: int) -> float:
        return self.later_factor if day >= _CHANGE_DAY else 1


_SCENARIOS = {
    "steady, 25% short": Scenario(4, 0.25),
    "steady, 50% short": Scenario(4, 0.5),
    "steady, not short": Scenario(4, 0),
    "two orders a week": Scenario(0.3, 0.25),
    "demand doubles": Scenario(4, 0.25, 2),
    "demand halves": Scenario(4, 0.25, 0.5),
}


def _classes(orders_a_day: float) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "unit_price": price,
            "orders_per_period": orders_a_day * share,
            "size": {"law": "negative_binomial", "mean": mean, "sd": sd, "min": 1},
        }
        for name, (price, share, mean, sd) in _CUSTOMERS.items()
    }


def _event(kind: str, day: int, hour: float, **fields: Any) -> Event:
    return parse_event({"id": "e", "type": kind, "time": at(day, hour), "resource": "A", **fields})


def _events(scenario: Scenario, seed: int, *, told: bool) -> Iterator[Event]:
    random, rate = np.random.default_rng(seed), scenario.orders_a_day
    classes = [StockClass.model_validate(each) for each in _classes(rate).values()]
    demand = rate * sum(share * mean for _, share, mean, _ in _CUSTOMERS.values())
    lot = demand * _RECEIPT_EVERY * (1 - scenario.shortage)
    for first in (0, _CHANGE_DAY) if told else ():
        forecast = {"from": on_day(first), "classes": _classes(rate * scenario.factor(first))}
        yield _event("forecast.updated", 0, 0, **forecast)
    for day in range(_LAST_DAY + 1):
        if day == _HISTORY_DAYS:
            days = range(day, _LAST_DAY, _RECEIPT_EVERY)
            supply = [
                {"date": on_day(each), "quantity": round(lot * scenario.factor(each))}
                for each in days
            ]
            yield _event("atp.updated", day, 0, supply=supply)
        orders = [
            (random.uniform(8, 18), each.unit_price, int(size))
            for each in classes
            for size in distribution(each.size).sample(
                random, random.poisson(each.orders_per_period * scenario.factor(day))
            )
        ]
        for hour, price, size in sorted(orders):
            fields = {"order": f"{day}/{hour}", "unit_price": price, "quantity": size}
            yield _event("order.arrived", day, hour, **fields)
    yield _event("clock.advanced", _LAST_DAY, 23)


def _profits(scenario: Scenario, seed: int) -> list[float]:
    """Of fcfs, dp that learns, dp that is told, and hindsight."""
    plant = Plant.model_validate({"resources": {"A": _COSTS}})
    runs = [
        run_trial(with_policy(plant, policy), _events(scenario, seed, told=told))["A"]
        for policy, told in (("fcfs", False), ("dp", False), ("dp", True))
    ]
    return [float(profit_of(run)) for run in (*runs, hindsight_of(runs[0]))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=3, help="generated for each scenario")
    items = parser.parse_args().items
    print("| Demand | Gap | Closed when learned | Closed when told |\n|---|---|---|---|")
    for name, scenario in _SCENARIOS.items():
        fcfs, learned, told, best = np.sum([_profits(scenario, seed) for seed in range(items)], 0)
        gap = best - fcfs
        shares = (gap / fcfs, (learned - fcfs) / gap, (told - fcfs) / gap)
        print(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
