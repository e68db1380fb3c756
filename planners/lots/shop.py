"""A resource as the paper sees it: three costs, and a demand in whole units for each lead time."""

from dataclasses import dataclass
from functools import cached_property, reduce
from math import ceil

import numpy as np

from decision_engine.models.lots.settings import LotsSettings
from decision_engine.models.lots.shapes import Costs
from decision_engine.schema.demand import Law
from planners.laws import Distribution, Floats, distribution
from planners.lots.forecast import learned_demand
from planners.problem import PlanningError, Problem

_FINE_ENOUGH = 200  # units in a period's mean demand
_MOST_UNITS = 20_000  # in a period's largest demand


@dataclass(frozen=True)
class Shop:
    """Equal shops have equal plans, so a scheduled solve can be answered from a cache."""

    setup_cost: float
    holding_cost: float
    late_cost: float
    step: float
    unit_size: float | None
    laws: tuple[tuple[int, Law], ...]  # each with its lead time
    is_learned: bool = False

    @cached_property
    def _distributions(self) -> list[Distribution]:
        return [distribution(law, self.step) for _, law in self.laws]

    @cached_property
    def unit(self) -> float:
        """The setting, or else the largest exact unit, widened until the grid is small."""
        if self.unit_size:
            return self.unit_size
        values = np.concatenate([each.values for each in self._distributions])
        exact = self.step * max(np.gcd.reduce([round(each / self.step) for each in values]), 1)
        mean = sum(each.mean for each in self._distributions)
        least = max(mean / _FINE_ENOUGH, 2 * self._largest_demand / _MOST_UNITS)
        return float(exact * ceil(least / exact))

    @property
    def _largest_demand(self) -> float:
        return float(sum(each.values[-1] for each in self._distributions))

    @cached_property
    def demands(self) -> list[Floats]:
        """d: for each lead time from 1, the chances that a period brings 0, 1, ... units."""
        if self._largest_demand / self.unit > _MOST_UNITS:
            raise PlanningError(
                f"unit_size: a period's demand can reach {self._largest_demand:g}, which is over "
                f"{_MOST_UNITS:,} units; raise unit_size, or leave it out"
            )
        demands = [np.ones(1)] * max(lead_time for lead_time, _ in self.laws)
        for (lead_time, _), each in zip(self.laws, self._distributions, strict=True):
            chances = each.on_grid(self.unit, _MOST_UNITS)
            demands[lead_time - 1] = np.convolve(demands[lead_time - 1], chances)
        return demands

    def total_demand(self, lead_times: slice) -> Floats:
        return reduce(np.convolve, self.demands[lead_times], np.ones(1))

    @cached_property
    def costs(self) -> Costs:
        return Costs(
            unit=self.unit,
            setup=self.setup_cost,
            holding=self.holding_cost * self.unit,
            late=self.late_cost * self.unit,
            means=tuple(float(each @ np.arange(len(each))) for each in self.demands),
        )


def shop_of(problem: Problem[LotsSettings]) -> Shop | None:
    """From today's forecast, which the model takes to last. None if that expects no orders."""
    settings = problem.settings
    classes, learned = problem.classes_on(problem.today).values(), learned_demand(problem)
    given = ((each.lead_time, each.demand) for each in classes if each.demand)
    laws = (*given, *sorted(learned.items()))
    step = float(settings.step)
    if not any(distribution(law, step).mean for _, law in laws):
        return None
    costs = (settings.setup_cost, settings.holding_cost, settings.late_cost)
    setup, holding, late = map(float, costs)
    unit_size = float(settings.unit_size) if settings.unit_size else None
    return Shop(setup, holding, late, step, unit_size, laws, bool(learned))
