"""What a cycle's free capacity is worth, given who has yet to order: the plan of ``dp``.

An order's reward threshold is the worth that it takes away (Wu, Chiang and Chang, equation 18).
A table over all sets of 16 accounts would not fit in a message. So a plan holds the sets that
the next few orders can lead to, and is solved again before they run out.
"""

from collections.abc import Collection
from datetime import date
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decision_engine.schema.calendar import Day
from decision_engine.schema.plans import ROUNDING, Floats, Parameters, Table

MOST_EXACT_ACCOUNTS = 16

_STALE_SHARE = 0.75  # of a plan's accounts still to order, at which their mix is looked at again


@cache
def sets_within(accounts: int, depth: int) -> NDArray[np.intp]:
    """The sets of at most ``depth`` accounts, as bit masks in rising order."""
    return np.flatnonzero(np.bitwise_count(np.arange(1 << accounts)) <= depth)


class Threshold(NamedTuple):
    reward: float
    rounding: float
    is_exact: bool


class SetTable(Parameters):
    """Worth by the set of accounts that have ordered since the plan, and by free cells."""

    depth: int = Field(ge=0)
    cell: float = Field(gt=0)
    worth: Table


class DemandTable(Parameters):
    """Worth by the demand still expected, whoever's it is, and by free cells."""

    demand: float = Field(gt=0)  # of the last row; rows lie closer together towards none
    cell: float = Field(gt=0)
    worth: Table

    def at(self, demand: Floats, free: Floats) -> Floats:
        rows, columns = self.worth.shape
        row = np.sqrt(np.clip(demand / self.demand, 0, 1)) * (rows - 1)
        column = np.clip(free / self.cell, 0, columns - 1)
        top = np.minimum(row.astype(int), rows - 2)
        left = np.minimum(column.astype(int), columns - 2)
        down, right, worth = row - top, column - left, self.worth
        upper = worth[top, left] * (1 - right) + worth[top, left + 1] * right
        lower = worth[top + 1, left] * (1 - right) + worth[top + 1, left + 1] * right
        found: Floats = upper * (1 - down) + lower * down
        return found


class CurvePoint(Parameters):
    multiplier: float
    expected_profit: float
    target_chance: float


class Search(Parameters):
    """The search for a multiplier, from the cycle's opening. Later plans of the cycle reuse it."""

    key: str  # changes with anything that the search depends on
    is_exact: bool
    chosen: CurvePoint
    curve: list[CurvePoint] = Field(min_length=1)


class CyclePlan(Parameters):
    starts: list[date]  # cycles that are alike share a plan
    capacity: float
    free: float
    accounts: list[str]  # yet to order
    mean_sizes: list[float]
    search: Search
    by_set: SetTable | None
    by_demand: DemandTable

    def check(self) -> None:
        count, table, shape = len(self.accounts), self.by_set, self.by_demand.worth.shape
        if len(self.mean_sizes) != count or len(shape) != 2 or min(shape) < 2:
            raise ValueError("needs a mean size for each account, and worth by demand and cell")
        if table and (
            count > MOST_EXACT_ACCOUNTS
            or table.worth.shape[:-1] != sets_within(count, table.depth).shape
        ):
            raise ValueError("needs a row of worth for each set of accounts within its depth")

    def _gone(self, ordered: Collection[str]) -> list[int]:
        return [index for index, name in enumerate(self.accounts) if name in ordered]

    def threshold(
        self, ordered: Collection[str], free: float, quantity: float, step: float
    ) -> Threshold:
        """``ordered`` includes the account whose order this is."""
        gone, table = self._gone(ordered), self.by_set
        levels = np.array([free, free - quantity])
        if table and len(gone) <= table.depth and self._spans(table, free):
            masks = sets_within(len(self.accounts), table.depth)
            row = table.worth[masks.searchsorted(sum(1 << index for index in gone))]
            before, after = np.interp(levels / table.cell, np.arange(len(row)), row)
            is_exact = table.cell == step
        else:
            demand = sum(self.mean_sizes) - sum(self.mean_sizes[index] for index in gone)
            before, after = self.by_demand.at(np.array(demand), levels)
            is_exact = False
        return Threshold(float(before - after), ROUNDING * (abs(before) + abs(after)), is_exact)

    def is_running_out(self, ordered: Collection[str], free: float) -> bool:
        count, gone, table = len(self.accounts), len(self._gone(ordered)), self.by_set
        if table is None:
            waiting = count - gone
            return waiting <= _STALE_SHARE * count or waiting <= MOST_EXACT_ACCOUNTS < count
        is_partial = table.depth < count
        return (is_partial and 2 * gone >= table.depth) or not self._spans(table, free)

    @staticmethod
    def _spans(table: SetTable, free: float) -> bool:
        return bool(free / table.cell < table.worth.shape[1] - 1e-6)


class RewardThresholds(Parameters):
    shape: Literal["reward_thresholds"] = "reward_thresholds"
    cycles: list[CyclePlan]  # the next to start comes first

    @cached_property
    def by_start(self) -> dict[Day, CyclePlan]:
        return {start.toordinal(): each for each in self.cycles for start in each.starts}
