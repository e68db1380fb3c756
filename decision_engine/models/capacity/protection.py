"""Nested protection levels (Sharifyazdi and Modarres, 2007): ``service_level`` and ``dcap``.

Of the capacity q0 that is free by an order's date, q is kept for the dearer classes. It is the
first q at which one more unit no longer pays. The level depends on the order's date and on the
service so far, so the plan holds the demand laws, and the level is worked out for each order.
"""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from decision_engine.ledger import total_by
from decision_engine.models.capacity.model_state import service_of
from decision_engine.models.capacity.requests import Request, Verdict
from decision_engine.schema.plans import Floats, Parameters, Table

_MOST_LEVELS = 4096
_MOST_CELLS = 1 << 15


class Demand(Parameters):
    name: str
    margin: float
    service_level: float
    service_penalty: float


class _Group(NamedTuple):
    """Some classes' demand up to the order's date."""

    members: list[Demand]
    mean: float
    margin: float  # weighted by demand (equation 2)
    amounts: Floats
    exceeds: Floats

    def tail(self, amounts: Floats) -> Floats:
        """The chance that demand is greater."""
        return np.asarray(np.interp(amounts, self.amounts, self.exceeds))


class NestedProtection(Parameters):
    shape: Literal["nested_protection"] = "nested_protection"
    periods: int = Field(ge=1)
    classes: list[Demand]
    rates: Table  # orders expected, by period and class; it runs on past ``periods``
    cell: float = Field(gt=0)
    sizes: Table  # chances by class and cell
    as_printed: bool = False

    def check(self) -> None:
        count = len(self.classes)
        if self.rates.shape[1:] != (count,) or self.sizes.shape[:-1] != (count,):
            raise ValueError("needs rates by period and class, and sizes by class and cell")

    def judge(self, request: Request) -> Verdict:
        free = float(total_by(request.free, request.ready))
        protected = self.level(request, free) if request.margin >= 0 else free
        return Verdict(request.quantity <= free - protected + 1e-9 * request.step, protected, {})

    def level(self, request: Request, free: float) -> float:
        ahead = request.calendar.period_of(request.ready) - request.period
        rates = self.rates[request.row : request.row + ahead + 1]
        orders = rates.sum(axis=0, dtype=float) - request.elapsed * rates[0]
        is_dearer = np.array([each.margin > request.margin for each in self.classes])
        high = self._group(orders * is_dearer, 0.0)
        low = self._group(orders * ~is_dearer, request.margin)
        if not high.mean:
            return 0.0
        unit = request.step * max(np.ceil(free / request.step / _MOST_LEVELS), 1)
        kept = np.arange(0, free, unit)
        share = (high.mean if self.as_printed else low.mean) / (high.mean + low.mean)
        won = np.maximum(1 - share * free / (free - kept), 0)  # w, equation 5
        short = high.tail(kept)  # beta
        # Every term has the chance that the cheaper classes overflow, so it cannot turn the sign.
        gain = unit * (short * (1 - won) * (high.margin - low.margin) - (1 - short) * low.margin)

        passed = request.model_state.get("days", 0) / request.calendar.days_a_period
        past = passed / (ahead + 1 - request.elapsed)

        def more_penalty(group: _Group, served: Floats, change: Floats | float) -> Floats:
            before, after = (_penalty(request, group, past, x) for x in (served, served + change))
            return after - before

        rest, shift = free - kept, unit * (1 - won)
        gain -= (1 - short) * more_penalty(low, rest, -unit)  # equation 4
        gain -= short * more_penalty(high, kept + won * rest, shift)  # equation 6
        gain -= short * more_penalty(low, (1 - won) * rest, -shift)
        stops = np.flatnonzero((gain < 0) | (short < 1e-9))
        return float(kept[stops[0]]) if len(stops) else free

    def _group(self, orders: Floats, margin_if_none: float) -> _Group:
        """Compound Poisson demand, by the Fourier transform of its order sizes."""
        cells = np.arange(self.sizes.shape[1])
        volumes, jumps = orders * (self.sizes @ cells), orders @ self.sizes
        mean = float(volumes.sum())
        if not mean > 0:
            return _Group([], 0.0, margin_if_none, np.zeros(1), np.zeros(1))
        reach = mean + 8 * float(jumps @ cells**2) ** 0.5 + 2 * len(cells)
        length = min(1 << int(reach).bit_length(), _MOST_CELLS)
        chances = np.fft.irfft(np.exp(np.fft.rfft(jumps, length) - jumps.sum()), length)
        members = [each for each, volume in zip(self.classes, volumes, strict=True) if volume]
        margin = float(volumes @ [each.margin for each in self.classes]) / mean
        exceeds = np.clip(1 - np.cumsum(chances), 0, 1)
        amounts = np.linspace(0, (length - 1) * self.cell, length)
        return _Group(members, mean * self.cell, margin, amounts, exceeds)


def _penalty(request: Request, group: _Group, past: float, served: Floats) -> Floats:
    """Expected penalties if the group gets ``served``. ``past`` is t over the time that is left.

    A class's final level is the mean of its level so far and its group's from now on, weighted by
    time. One that will miss its level, or meet it, whatever happens is left out.
    """
    total = np.zeros(len(served))
    for each in group.members:
        so_far = service_of(request.model_state, each.name)
        behind = each.service_level - so_far.level if so_far.asked else 0.0
        needed = each.service_level + past * behind
        if each.service_penalty and 0 < needed <= 1:
            total += each.service_penalty * group.tail(served / needed)
    return total
