"""What learning costs: a policy on learned demand, beside the same one told the true demand.

Run ``python -m benchmarks.learning``. Supply is even, so it gives nothing away about the orders.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from benchmarks.learning_to_order import LINES, SHOPS, line_profits, shop_profits
from connector.workbench.models.entry import at, on_day
from connector.workbench.trial import run_trial, with_policy
from decision_engine import Plant, parse_event
from decision_engine.models.stock.settings import StockClass
from decision_engine.schema.events import Event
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


def _print_table(
    model: str, scenarios: Mapping[str, Any], profits: Callable[[Any, int], list[float]], items: int
) -> None:
    print(f"| {model} | Gap | Closed when learned | Closed when told | Gain | Worst item |")
    print("|---|---|---|---|---|---|")
    for name, scenario in scenarios.items():
        by_item = np.array([profits(scenario, seed) for seed in range(items)])
        baseline, *others = by_item.sum(axis=0)
        learned, told, gap = np.array(others) - baseline
        shares = [f"{gap / abs(baseline):.0%}"]
        shares += (f"{each / gap:.0%}" if gap else "" for each in (learned, told))
        worst = ((by_item[:, 1] - by_item[:, 0]) / np.abs(by_item[:, 0])).min()
        shares += (f"{each:+.1%}" for each in (learned / abs(baseline), worst))
        print(f"| {name} | {' | '.join(shares)} |", flush=True)
    print()


def main() -> None:
    models: dict[str, tuple[Mapping[str, Any], Callable[[Any, int], list[float]]]] = {
        "stock": (_SCENARIOS, _profits),
        "capacity": (SHOPS, shop_profits),
        "lots": (LINES, line_profits),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=3, help="generated for each scenario")
    parser.add_argument("--model", choices=models, help="only this one")
    arguments = parser.parse_args()
    for model in [arguments.model] if arguments.model else models:
        _print_table(model, *models[model], arguments.items)


if __name__ == "__main__":
    main()
