"""A lean stand-in for the engine: the real planners and plans, with no events and no ledger.

It knows one order a period, due at once. A test holds it equal to the engine's step.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from benchmarks.thesis.scenarios import CLASSES, HOLDING_COST, START, Arrival, Path, Scenario
from decision_engine.ledger.orders import Terms
from decision_engine.ledger.state import Forecast, Position, ResourceState
from decision_engine.lifecycle.orders.policies import FirstCome
from decision_engine.models.stock.allocations import with_taken
from decision_engine.models.stock.offers import InTurn, Option, Request
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.settings import Planning
from planners.problem import Problem, Solution
from planners.registry import load_policy
from planners.stock.allocation import allocation_program

_STEP = Decimal(1)
_CALENDAR = Calendar.model_validate({})

Lots = list[tuple[int, int]]  # period of arrival, and quantity


class Outcome(NamedTuple):
    profit: float
    backlog: float  # shares of the units ordered
    lost: float


@dataclass(frozen=True)
class Contender:
    policy: str
    window: int = 14
    frozen: int = 14
    settings: dict[str, Any] = field(default_factory=lambda: {"end_value": "none"})
    sees: int = 10**6  # periods of receipts that the ERP shows
    knows_the_end: bool = True  # whether the forecast stops with the study
    # Readings of the thesis that the engine does not offer, to explain its figures.
    rounds_demand_down: bool = False
    from_stock_only: bool = False
    keeps_lots_apart: bool = False
    accepts_ties: bool = False

    def window_at(self, periods_left: int) -> int:
        """As in the thesis, the last windows are cut short, unless they have an end value."""
        is_cut = self.settings.get("end_value") == "none"
        return min(self.window, periods_left) if is_cut else self.window


class Simulator:
    def __init__(self, scenario: Scenario, contender: Contender) -> None:
        self._scenario, self._contender = scenario, contender
        resource = scenario.resource(policy=contender.policy, **contender.settings)
        if contender.rounds_demand_down:
            for each in resource["classes"].values():
                mean = each["size"]["mean"]
                each["orders_per_period"] = int(each["orders_per_period"] * mean + 1e-9) / mean
        self._settings = StockSettings.model_validate(resource)
        self._late_costs = scenario.late_costs
        self._solutions: dict[object, Solution] = {}

    def solution(self, period: int, lots: Lots) -> Solution:
        """Each plan is dated as if it were the first, so that equal situations share one solve."""
        contender = self._contender
        reach = contender.window * (1 if contender.settings.get("end_value") == "none" else 2)
        left = min(self._scenario.periods - period, reach) if contender.knows_the_end else reach
        ahead = [(max(at - period, 0), size) for at, size in lots if at - period < contender.sees]
        within = [lot for lot in ahead if lot[0] < reach]
        ahead = ahead[: len(within) + 1]  # of later receipts, a planner only asks if there is one
        ignores_sizes = contender.policy in ("fcfs", "sm1", "sm2")
        key = (left, *(at if ignores_sizes else (at, size) for at, size in ahead))
        if key not in self._solutions:
            self._solutions[key] = self._solve(ahead, left)
        return self._solutions[key]

    def _solve(self, ahead: Lots, periods_left: int) -> Solution:
        lines = tuple((START + at, Decimal(size)) for at, size in ahead)
        the_end = (Forecast(START + periods_left, START + 10**4, {}),)
        state = ResourceState("", Position(today=START, uncommitted=lines), the_end)
        planning = Planning(window=self._contender.window_at(periods_left), frozen=1)
        problem = Problem(self._settings, state, _CALENDAR, planning, lambda _since, _limit: ())
        solution = load_policy("stock", self._settings.policy)(problem)
        assert solution is not None
        if self._contender.accepts_ties:
            plan: Any = solution.parameters
            return solution._replace(parameters=plan.model_copy(update={"bids": plan.bids - 0.01}))
        return solution

    def play(self, path: Path) -> Outcome:
        scenario, contender = self._scenario, self._contender
        lots: Lots = list(scenario.supply)
        profit, late, sold, planned = 0.0, 0, 0, 0
        for period, arrival in enumerate(path):
            if len(lots) > 1 and lots[1][0] <= period and not contender.keeps_lots_apart:
                lots = [(period, lots[0][1] + lots[1][1]), *lots[2:]]
            if period % contender.frozen == 0:
                plan, planned, taken = self.solution(period, lots).parameters, period, {}
            if arrival:
                request, options = self._ask(arrival, lots, period, planned, taken)
                offer = (InTurn() if isinstance(plan, FirstCome) else plan).offer(request, options)
                if used := (offer.explain or {}).get("allocations"):
                    taken = with_taken(taken, used)
                for index, take in enumerate(map(int, offer.takes)):
                    at, size = lots[index]
                    lots[index] = (at, size - take)
                    profit += take * options[index].gain
                    sold += take
                    late += take * (at > period)
                lots = [lot for lot in lots if lot[1]]
            profit -= HOLDING_COST * sum([size for at, size in lots if at <= period])
        return _outcome(path, profit, late, sold)

    def _ask(
        self, arrival: Arrival, lots: Lots, period: int, planned: int, taken: dict[str, str]
    ) -> tuple[Request, list[Option]]:
        contender, first_day = self._contender, START - planned
        today, price = first_day + period, self._scenario.prices[arrival.rank]
        from_stock = contender.policy == "fcfs" or contender.from_stock_only
        last = period if from_stock else planned + contender.sees - 1
        options = [
            Option(
                first_day + (at if contender.keeps_lots_apart else max(at, period)),
                Decimal(size),
                first_day + max(at, period),
                price - self._late_costs[arrival.rank] * max(at - period, 0),
            )
            for at, size in lots
            if at <= last
        ]
        quantity, name = Decimal(arrival.quantity), CLASSES[arrival.rank]
        terms = Terms(quantity, Decimal(price), name, today, None, True, True)
        free = [(option.arrival, option.free) for option in options]
        return Request(terms, today, period - planned, _STEP, free, taken), options


def hindsight(scenario: Scenario, paths: list[Path]) -> list[Outcome]:
    """The thesis's GOP: the allocation program with the orders that came.

    A test holds it equal to the backtest's yardstick, which builds a new program for each path.
    """
    arrivals, sizes = np.array(scenario.supply, dtype=float).T
    waits = (arrivals[:, None] - np.arange(scenario.periods))[..., None]
    # A unit that is sold need not be held to the end.
    saved = HOLDING_COST * (scenario.periods - arrivals[:, None, None] + np.minimum(waits, 0))
    profits = np.array(scenario.prices) - np.maximum(waits, 0) * scenario.late_costs + saved
    unsold = HOLDING_COST * float(sizes @ (scenario.periods - arrivals))

    def limits(path: Path) -> Any:
        demand = np.zeros(profits.shape[1:])
        for period, arrival in enumerate(path):
            if arrival:
                demand[period, arrival.rank] = arrival.quantity
        return np.append(sizes, demand)

    outcomes = []
    for path, best in zip(
        paths, allocation_program(profits).optima(map(limits, paths)), strict=True
    ):
        sales = best.levels.reshape(profits.shape)
        outcomes.append(
            _outcome(path, best.value - unsold, (sales * (waits > 0)).sum(), sales.sum())
        )
    return outcomes


def _outcome(path: Path, profit: float, late: float, sold: float) -> Outcome:
    ordered = sum(arrival.quantity for arrival in path if arrival)
    return Outcome(profit, late / ordered, 1 - sold / ordered) if ordered else Outcome(profit, 0, 0)
