"""The paper's policies. The plan is the demand laws; the engine works each level out from them."""

from math import ceil

import numpy as np

from decision_engine.models.capacity.protection import Demand, NestedProtection
from decision_engine.models.capacity.settings import MOST_PERIODS_AHEAD, CapacitySettings
from decision_engine.schema.plans import pack
from planners.capacity.outlook import Stream, capacity_of, streams_of, under_quotas
from planners.capacity.shortage_evidence import with_evidence
from planners.problem import PlanningError, Problem, Solution

_MOST_CELLS = 8192  # for all demand up to the furthest due date
_MOST_RATES = 90_000
_MOST_CHANCES = 25_000


def solve(problem: Problem[CapacitySettings], *, with_penalties: bool) -> Solution | None:
    window, settings = problem.planning.window, problem.settings
    free, _ = capacity_of(problem, window + MOST_PERIODS_AHEAD)
    periods = max(window, len(np.trim_zeros(free, "b")))
    streams, learned = with_evidence(problem, under_quotas(problem, streams_of(problem, periods)))
    if not streams:
        return None
    if len(streams) * window > _MOST_RATES:
        raise PlanningError("the forecasts differ too often; shorten planning.window")
    periods = min(periods, _MOST_RATES // len(streams))
    cell, cells = _grid(streams, periods, float(settings.step))
    sizes = np.zeros((len(streams), cells + 1))
    for row, stream in zip(sizes, streams, strict=True):
        chances = stream.size.on_grid(cell, cells)
        row[: len(chances)] = chances
    classes = [
        Demand(
            name=each.name,
            margin=each.margin,
            service_level=each.settings.service_level,
            service_penalty=each.settings.service_penalty if with_penalties else 0,
        )
        for each in streams
    ]
    parameters = NestedProtection(
        periods=window,
        classes=classes,
        rates=pack(np.stack([each.rates[:periods] for each in streams], axis=1)),
        cell=cell,
        sizes=pack(sizes),
        as_printed=settings.protection_formula == "printed",
    )
    summary = {
        "free": round(float(free[:window].sum()), 4),
        "demand": round(sum(each.volume(window) for each in streams), 4),
    } | learned
    return Solution(summary, parameters)


def _grid(streams: list[Stream], periods: int, step: float) -> tuple[float, int]:
    largest = max(float(each.size.values[-1]) for each in streams)
    most_cells = max(min(_MOST_CHANCES // len(streams), _MOST_CELLS // 8), 2)
    demand = sum(each.volume(periods) for each in streams)
    cell = step * ceil(max(demand / _MOST_CELLS, largest / most_cells) / step)
    return cell, ceil(largest / cell)
