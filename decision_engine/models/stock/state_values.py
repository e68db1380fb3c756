"""The profit still to come from every state of the supply: the plan of ``sdp``.

A state counts the steps on hand, and those left of each receipt that is still ahead. Receipts
of one period are one lot, and a lot joins the stock on hand when its period starts.
"""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from math import prod
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt

from decision_engine.models.stock.lot_plans import ByLot
from decision_engine.models.stock.offers import TIE, Offer, Option, Request
from decision_engine.schema.calendar import Day
from decision_engine.schema.plans import Table


def state_shape(arrival_rows: Sequence[int], steps: Sequence[int], row: int) -> tuple[int, ...]:
    """The axes of one period's states: the stock on hand, then each lot still ahead."""
    arrived = bisect_right(arrival_rows, row)
    return (sum(steps[:arrived]) + 1, *(each + 1 for each in steps[arrived:]))


class StateValues(ByLot):
    shape: Literal["state_values"] = "state_values"
    periods: int = Field(ge=1, le=400)
    step: float = Field(gt=0)
    arrival_rows: list[NonNegativeInt]  # each lot's period, counted from the plan's first
    steps: list[NonNegativeInt] = Field(max_length=32)  # in each lot
    values: Table  # each period's states, one after another

    def check(self) -> None:
        if not len(self.arrivals) == len(self.arrival_rows) == len(self.steps):
            raise ValueError("needs a period and a size for each arrival")
        if self.values.shape != (sum(map(prod, self._shapes)),):
            raise ValueError("needs a value for each period and state")

    @cached_property
    def _shapes(self) -> list[tuple[int, ...]]:
        return [state_shape(self.arrival_rows, self.steps, row) for row in range(self.periods)]

    @cached_property
    def tables(self) -> list[NDArray[np.float32]]:
        """By period: the value of each state."""
        parts = np.split(self.values, np.cumsum([prod(shape) for shape in self._shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def offer(self, request: Request, options: list[Option]) -> Offer:
        """Try every way of taking the order from the lots (equation 1)."""
        terms, table, step = request.terms, self.tables[request.row], request.step
        if float(step) != self.step:
            raise ValueError("the plan was solved for another step")
        arrived = bisect_right(self.arrival_rows, request.row)

        def axis_of(day: Day) -> int:
            return max(bisect_right(self.days, day) - arrived, 0)

        state = [0] * table.ndim
        for day, free in request.lots:
            if day <= self.horizon.toordinal():
                state[axis_of(day)] += int(free / step)

        # Supply that the plan never saw has no value in it, and goes to whoever pays.
        wanted, takes = int(terms.quantity / step), []
        choices: dict[int, list[int]] = {}
        for index, (option, lot) in enumerate(self.lots_of(terms, options)):
            size = int(option.free / step)
            axis = None if lot is None else axis_of(option.arrival)
            unseen = size if axis is None else max(state[axis] + 1 - table.shape[axis], 0)
            takes.append(min(wanted, size, unseen) if option.gain > 0 else 0)
            wanted -= takes[-1]
            if axis is not None:
                state[axis] -= takes[-1]
                choices.setdefault(axis, []).append(index)

        room = [
            int(option.free / step) - take for option, take in zip(options, takes, strict=False)
        ]
        gains = {
            axis: np.repeat(
                [options[index].gain * self.step for index in indices],
                [min(room[index], wanted, table.shape[axis]) for index in indices],
            )
            for axis, indices in choices.items()
        }
        best, cost = _best_takes(table, state, gains, wanted, terms.partial)
        for axis, indices in choices.items():
            for index in indices:
                take = min(best[axis], room[index])
                takes[index] += take
                best[axis] -= take
        return Offer([Decimal(take) * step for take in takes], cost)


def _best_takes(
    table: NDArray[np.float32],
    state: list[int],
    gains: dict[int, NDArray[Any]],
    wanted: int,
    partial: bool,
) -> tuple[list[int], float]:
    """The steps to take along each axis, and their worth, or if none, that of the most on offer."""
    total: Any = 0
    earned: Any = 0.0
    reach = []
    for axis, size in enumerate(state):
        top = min(size, table.shape[axis] - 1)
        each = gains[axis][: min(top, wanted)] if axis in gains else ()
        along = (-1, *[1] * (table.ndim - 1 - axis))
        total = total + np.arange(len(each) + 1).reshape(along)
        earned = earned + np.concatenate([[0], each]).cumsum().reshape(along)
        reach.append(slice(top, top - len(each) - 1 if top > len(each) else None, -1))
    after = table[tuple(reach)].astype(float)
    cost = after.flat[0] - after
    # A tie goes to the order in hand.
    net = earned - cost + TIE * np.abs(earned)
    net[total > wanted if partial else (total != wanted) & (total > 0)] = -np.inf
    best = int(net.argmax())
    worth = cost.flat[best] if best else cost[total == min(wanted, total.flat[-1])].min()
    return [int(each) for each in np.unravel_index(best, net.shape)], float(worth)
