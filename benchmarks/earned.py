"""``atp earned`` against the difference between real runs under each rule, on generated worlds."""

import random
import time

import typer

from connector.live.earnings.statement import up_to_now
from connector.logs import configure_logging
from connector.workbench.trial import run_trial, with_policy
from decision_engine import parse_event
from planners.run import profit_of
from tests.support.worlds import plant_of, real_run, stock, world

_KIT = {"ways": [{"uses": {"A": 1, "B": 2}}, {"uses": {"C": 1}, "cost": 5}], "late_cost": 2}


def _worlds(chance, days):
    def receipts(a_day):
        return {day: round(7 * a_day * chance.uniform(0.3, 1.2)) for day in range(0, days, 7)}

    classes = stock()["classes"]
    yield "stock", plant_of({"A": stock(), "B": stock()}), {x: receipts(15) for x in "AB"}, None
    line = {"model": "capacity", "unit_cost": 10, "classes": classes}
    hours = {day: chance.randint(4, 14) for day in range(days + 7)}
    yield "capacity", plant_of({"A": line}), {"A": hours}, None
    parts = {name: {"unit_cost": 3, "holding_cost": 0.1} for name in "ABC"}
    supplied = {"A": receipts(8), "B": receipts(16), "C": receipts(5)}
    yield "products", plant_of(parts, {"KIT": _KIT | {"classes": classes}}), supplied, ["KIT"]


def _profit(plant, events):
    return float(sum(map(profit_of, run_trial(plant, map(parse_event, events)).values())))


def main(seeds: int = 10, days: int = 42) -> None:
    configure_logging("error")
    errors, seconds, counted = {}, 0.0, 0
    for seed in range(seeds):
        for kind, plant, supplied, ordered in _worlds(random.Random(seed), days):
            events = list(world(seed, supplied, ordered, days))
            rules = (with_policy(plant, each) for each in ("fcfs", "fcfs_backorder"))
            gain = _profit(plant, events) - max(_profit(each, events) for each in rules)
            with real_run(plant, events) as store:
                started = time.process_time()
                total = up_to_now(plant, store, None, None).total
                seconds, counted = seconds + time.process_time() - started, counted + total.orders
            errors.setdefault(kind, []).append(abs(total.gain - gain) / max(abs(gain), 1))
    for kind, found in errors.items():
        print(f"{kind}: off by at most {max(found):.3%} in {len(found)} worlds")
    print(f"Counting takes {1e3 * seconds / counted:.2f} ms of CPU time an order.")


if __name__ == "__main__":
    typer.run(main)
