"""Dellaert and Melo's Table 1 and binomial cases, and each rule's cost through the engine."""

import time

import numpy as np
from scipy.stats import sem

from benchmarks.lots_cases import TABLE_1, engine_cost, plant_of, summary_of
from connector.logs import configure_logging
from connector.offline.replay import replay
from connector.wire import codec
from connector.workbench.models.lots.example import orders_for

POLICIES = ("optimal", "xt", "xt_refined", "silver_meal", "cyclic")
BINOMIAL = [(4, (75, 1, 2), (5, 20, 200)), (10, (180, 2, 3), (11, 50, 200))]
RUNS, PERIODS = 10, 3000


def row(*cells: object) -> None:
    print("|", " | ".join(f"{c:.4f}" if isinstance(c, float) else str(c) for c in cells), "|")


def table_1() -> None:
    row("Row", "optimal", "(x, T)", "xt", "xt_refined", "paper's estimate", "silver_meal", "cyclic")
    for number, case in enumerate(TABLE_1, 1):
        found = [summary_of(case.plant(policy)) for policy in POLICIES]
        optimal, plain, refined, *others = (each["average_cost"] for each in found)
        pair = (found[1]["x"], found[1]["T"])
        row(number, optimal, pair, plain, refined, case.refined_estimate, *others)


def binomial_cases() -> None:
    row("Mean", "n", "(x, T)", *POLICIES[1:], "auto picks", "its CPU seconds")
    for mean, costs, trials in BINOMIAL:
        for n in trials:
            laws = [{"law": "binomial", "n": n, "p": mean / n}] * 4
            found = [summary_of(plant_of(policy, laws, costs)) for policy in POLICIES[1:]]
            started = time.process_time()
            chosen = summary_of(plant_of("auto", laws, costs))["policy"]
            seconds = f"{time.process_time() - started:.2f}"
            figures = (f"{each['average_cost']:.2f}" for each in found)
            row(mean, n, (found[0]["x"], found[0]["T"]), *figures, chosen, seconds)


def through_the_engine() -> None:
    row("Policy", "Computed", "Engine", "Standard error")
    for policy in POLICIES:
        plant = TABLE_1[6].plant(policy)
        costs = [engine_cost(plant, PERIODS, seed) for seed in range(RUNS)]
        row(policy, summary_of(plant)["average_cost"], float(np.mean(costs)), float(sem(costs)))


def replay_speed() -> None:
    row("Periods", "CPU milliseconds a period")
    plant = TABLE_1[6].plant("xt")
    for periods in (1000, 8000):
        orders = orders_for(plant, np.random.default_rng(0), periods)
        ordered = enumerate(sorted(orders, key=lambda each: each["time"]))
        bodies = [codec.encode({"id": n, "order": n, **each}) for n, each in ordered]
        started = time.process_time()
        for _ in replay(plant, bodies):
            pass
        row(periods, f"{1000 * (time.process_time() - started) / periods:.2f}")


if __name__ == "__main__":
    configure_logging("warning", "auto")
    for study in (table_1, binomial_cases, through_the_engine, replay_speed):
        study()
        print(flush=True)
