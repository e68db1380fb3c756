"""What the thesis leaves open, measured in the engine itself on the middle scenario."""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from benchmarks.thesis.scenarios import CLASSES, START, Scenario
from connector.offline.simulation import Simulation
from decision_engine import Plant, ledger, parse_event
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import iso
from planners.laws import Floats, distribution
from planners.run import Decided, Run, hindsight_of, profit_of

Fields = dict[str, Any]

_SHORT = Scenario(14, ((0, 50), (7, 50)), (100, 80, 60), 0.1, (1, 1, 1), 0.22, 5 / 6)
_LONG = replace(_SHORT, periods=91, supply=tuple((day, 100) for day in range(0, 91, 14)))
_DAYS_TO_DELIVER = 7  # after the last order
_LEAD_TIMES = (0, 3, 7)
_WEEKDAYS = {"key": {"weekday": (0, 0, 0, 0, 7, 0, 0)}, "spot": {"weekday": (7, 0, 0, 0, 0, 0, 0)}}
_SEASON = {"key": {"season": (0.2, 2.5, 0.3, *[1] * 9)}}


class Entrant(NamedTuple):
    policy: str
    classes: dict[str, Fields] = {}  # noqa: RUF012 - what its settings add to each class


@dataclass(frozen=True)
class Trial:
    name: str
    scenario: Scenario
    entrants: dict[str, Entrant]
    share: float  # of the paths
    terms: Fields = field(default_factory=dict)
    patterns: dict[str, Fields] = field(default_factory=dict)  # by class
    lead_times: tuple[int, ...] = (0,)
    cancelling: float = 0  # the share of orders cancelled two days on


class Result(NamedTuple):
    hindsight: Floats
    profits: dict[str, Floats]
    fill_rates: dict[str, float]  # of the cheapest class
    planned_costs: dict[str, float]  # of the first plan's fill rates, as a share of its profit


_PLAIN = {policy: Entrant(policy) for policy in ("sdp", "dp", "fcfs")}
_LEAD_TIME = {"law": "table", "values": _LEAD_TIMES, "chances": [1 / 3] * 3}
_DATED = {name: {"lead_time": _LEAD_TIME} for name in CLASSES}
_TOLD_DATES = {
    "sdp, lead_time": Entrant("sdp", _DATED),
    "dp, lead_time": Entrant("dp", _DATED),
    "dp": Entrant("dp"),
    "fcfs": Entrant("fcfs"),
}
_FLAT = {"dp": Entrant("dp"), "fcfs": Entrant("fcfs")}
_FLOORS = {
    f"dp, min_fill_rate {floor}": Entrant("dp", {"spot": {"min_fill_rate": floor}})
    for floor in (0.7, 0.85)
}

TRIALS = [
    Trial("As in the thesis", _SHORT, _PLAIN, 5),
    Trial("Due in 0, 3 or 7 days", _SHORT, _TOLD_DATES, 10, lead_times=_LEAD_TIMES),
    Trial("partial false", _SHORT, _PLAIN, 5, terms={"partial": False}),
    Trial("split false", _SHORT, _PLAIN, 5, terms={"split": False}),
    Trial("One in ten cancelled", _SHORT, _PLAIN, 5, cancelling=0.1),
    Trial(
        "By weekday",
        _LONG,
        {"dp, weekday": Entrant("dp", _WEEKDAYS), **_FLAT},
        0.5,
        patterns=_WEEKDAYS,
    ),
    Trial(
        "By season", _LONG, {"dp, season": Entrant("dp", _SEASON), **_FLAT}, 0.5, patterns=_SEASON
    ),
    Trial("With a floor", _LONG, {"dp": Entrant("dp"), **_FLOORS}, 0.2),
]


def play(trial: Trial, path_count: int) -> Result:
    seeds = range(max(round(trial.share * path_count), 2))
    paths = [sorted(_events(trial, seed), key=lambda each: each["time"]) for seed in seeds]
    profits, fill_rates, costs = {}, {}, {}
    for name, entrant in trial.entrants.items():
        simulation, summary = _started(trial.scenario, entrant)
        runs = [_run(trial.scenario, deepcopy(simulation), events) for events in paths]
        profits[name] = np.array([float(profit_of(run)) for run in runs])
        spot = [each for run in runs for each in run.orders if each.terms.customer_class == "spot"]
        confirmed = sum(ledger.total(order.promise.lines) for order in spot)
        fill_rates[name] = float(confirmed / sum(order.terms.quantity for order in spot))
        if cost := summary.get("fill_rate_cost"):
            costs[name] = cost / (summary["expected_profit"] + cost)
    best = np.array([float(profit_of(hindsight_of(run))) for run in runs])
    return Result(best, profits, fill_rates, costs)


def _events(trial: Trial, seed: int) -> Iterator[Fields]:
    scenario, random, numbers = trial.scenario, np.random.default_rng(seed), count()
    rates, sizes = scenario.rates, distribution(scenario.size)
    for day in range(START, START + scenario.periods):
        if scenario == _SHORT:
            counts = random.multinomial(1, [*rates, scenario.no_order])[:-1]
        else:
            counts = random.poisson(
                [_factor(trial, name, day) for name in CLASSES] * np.array(rates)
            )
        for name in random.permutation(np.repeat(CLASSES, counts)).tolist():
            order = {"order": f"SO-{next(numbers)}", "time": f"{iso(day)}T09:00"}
            due = iso(day + int(random.choice(trial.lead_times)))
            terms = {"class": name, "quantity": int(sizes.sample(random, 1)[0]), "due": due}
            yield {"type": "order.arrived", **order, **terms, **trial.terms}
            if random.random() < trial.cancelling:
                yield {"type": "order.cancelled", **order, "time": f"{iso(day + 2)}T08:00"}


def _factor(trial: Trial, name: str, day: int) -> float:
    pattern, when = (
        defaultdict(lambda: [1] * 12, trial.patterns.get(name, {})),
        date.fromordinal(day),
    )
    return pattern["weekday"][when.weekday()] * pattern["season"][when.month - 1]


def _feed(simulation: Simulation, fields: Fields) -> list[Fields]:
    return simulation.feed(parse_event({"id": "e", "resource": "PUMP", **fields}))


def _started(scenario: Scenario, entrant: Entrant) -> tuple[Simulation, Fields]:
    """The engine with its first plan in force, and that plan's summary."""
    planning, settings = {}, {"arrivals": "poisson"}
    if scenario == _SHORT:
        whole = scenario.periods + _DAYS_TO_DELIVER
        planning, settings = {"window": whole, "frozen": whole}, {"end_value": "none"}
    resource = scenario.resource(policy=entrant.policy, **settings)
    for name, more in entrant.classes.items():
        resource["classes"][name] |= more
    plant = Plant.model_validate({"planning": planning, "resources": {"PUMP": resource}})
    simulation, time = Simulation(plant), f"{iso(START)}T06:00"
    the_end = {"from": iso(START + scenario.periods), "classes": {}}
    _feed(simulation, {"type": "forecast.updated", "time": time, **the_end})
    supply = [{"date": iso(START + day), "quantity": size} for day, size in scenario.supply]
    answers = _feed(simulation, {"type": "atp.updated", "time": time, "supply": supply})
    return simulation, answers[-1]["summary"]


def _run(scenario: Scenario, simulation: Simulation, events: list[Fields]) -> Run[StockSettings]:
    """A cancelled order counts as never placed."""
    orders = {}
    for fields in events:
        _feed(simulation, fields)
        order = simulation.records["PUMP"].order(fields["order"])
        day = simulation.states["PUMP"].position.today
        orders[order.name] = Decided(order.name, day, order.terms, order.promise)
        if fields["type"] == "order.cancelled":
            del orders[order.name]
    plant, last_day = simulation.plant, START + scenario.periods + _DAYS_TO_DELIVER - 1
    supply = tuple((START + day, Decimal(size)) for day, size in scenario.supply)
    return Run(plant.resources["PUMP"], plant.calendar, START, last_day, supply, [*orders.values()])
