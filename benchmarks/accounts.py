"""Solving times of the accounts model, and what its approximation loses.

python -m benchmarks.accounts
"""

import time
import tomllib

from connector.wire import codec
from connector.workbench.models.accounts.example import EXAMPLE
from decision_engine import MemoryRecords, Plant, ResourceState, parse_event, step
from planners import solve
from planners.accounts import approximate, estimate, exact
from planners.accounts.season import cycles_of, season_of
from planners.problem import Problem

SAW_BLADES = tomllib.loads(EXAMPLE.settings)["resources"]["SAW-LINE"]
SHIFTS_AN_ACCOUNT = 4.8


def grown(count, **settings):
    """The saw-blade accounts, repeated."""
    laws = list(SAW_BLADES["classes"].values())
    classes = {f"a{number}": laws[number * 3 % 10] for number in range(count)}
    return SAW_BLADES | {"classes": classes, **settings}, round(SHIFTS_AN_ACCOUNT * count)


def opened(resource, capacity):
    plant = Plant.model_validate({"defaults": resource})
    fields = {"id": "e1", "type": "atp.updated", "time": "2027-01-04T06:00", "resource": "LINE"}
    event = parse_event(fields | {"supply": [{"date": "2027-02-01", "quantity": capacity}]})
    return plant, step(plant, ResourceState("LINE"), MemoryRecords(), event).state


def season_for(resource, capacity):
    plant, state = opened(resource, capacity)
    problem = Problem(plant.defaults, state, plant.calendar, plant.planning, lambda *_: ())
    return season_of(problem, cycles_of(problem)[0])


def losses(season, multiplier, last, endings):
    """The exact policy, and the approximate one with its ``last`` accounts decided exactly."""
    table = approximate.demand_table(season, multiplier, 80_000)
    simulated = estimate.estimate(season, estimate.draw(season, last, endings), table, multiplier)
    return exact.evaluate(season, exact.finest_grid(season), multiplier), simulated


def main():
    solve(*opened(*grown(2)))  # loads scipy
    print("| Accounts | Target | Expected profit | Chance | CPU seconds | Plan, kB |")
    print("|---|---|---|---|---|---|")
    for count, utilisation, chance in (
        (10, 0.9, 0.97), (10, 0.9, 1), (16, 0.95, 0.98), (50, 0.99, 0.9), (200, 0.998, 0.9)
    ):  # fmt: skip
        case = opened(*grown(count, target_utilisation=utilisation, target_chance=chance))
        started = time.process_time()
        plan = solve(*case)
        seconds, size = time.process_time() - started, len(codec.encode(plan.as_message()))
        profit, reached = plan.summary["expected_profit"], plan.summary["target_chance"]
        target = f"{utilisation:.1%} with {chance:.0%}"
        figures = f"{profit:.2f} | {reached:.2%} | {seconds:.1f} | {size // 1000}"
        print(f"| {count} | {target} | {figures} |")

    print("\n| Multiplier | Decided exactly | Profit | Chance |\n|---|---|---|---|")
    season = season_for(*grown(16, target_utilisation=0.95))
    for multiplier in (0, 20):
        for last in (0, 9):
            best, rough = losses(season, multiplier, last, endings=400)
            for name, point in ((f"last {last}", rough), ("all 16", best))[: 2 if last else 1]:
                figures = f"{point.expected_profit:.2f} | {point.target_chance:.1%}"
                print(f"| {multiplier} | {name} | {figures} |")


if __name__ == "__main__":
    main()
