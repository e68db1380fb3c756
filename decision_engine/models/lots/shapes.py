"""The lot rules of Dellaert and Melo, as plans.

A rule sees the book r: ``book[0]`` is what is due next period or overdue, ``book[1]`` what is due
the period after, and so on, all counted in the plan's ``unit``. It answers with the action a, the
number of periods whose orders to make, where 0 is to wait. Each entry of the book may be an array,
so that the planner costs a rule over many books with the very code that the engine runs.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decision_engine.models.lots.settings import LONGEST_LEAD_TIME
from decision_engine.schema.plans import Parameters, Table

ModelState: TypeAlias = Sequence[Any]
Actions: TypeAlias = NDArray[np.int64]
Periods = Annotated[int, Field(ge=1, le=LONGEST_LEAD_TIME)]

_TIE = 1e-9  # costs this close, relative to their size, are equal


class Costs(Parameters):
    """The paper's s, h and p for one ``unit``, and u: the mean demand by lead time, from 1."""

    unit: float = Field(gt=0)
    setup: float = Field(ge=0)
    holding: float = Field(ge=0)
    late: float = Field(gt=0)
    means: tuple[float, ...] = Field(min_length=1, max_length=LONGEST_LEAD_TIME)

    @property
    def horizon(self) -> int:
        """N, the longest lead time."""
        return len(self.means)

    @cached_property
    def expected(self) -> tuple[float, ...]:
        """e (equation 6): the mean book, where nothing has been made ahead."""
        return tuple(sum(self.means[index:]) for index in range(self.horizon))

    @property
    def most_worth_delaying(self) -> int:
        """With more than this due, one period's lateness costs more than a set-up."""
        return int(self.setup / self.late * (1 + _TIE))

    def of_lot(self, model_state: ModelState, periods: int) -> Any:
        """The set-up and holding cost of making so many periods' orders (equation 2)."""
        return self.setup + self.holding * sum(
            ahead * model_state[ahead] for ahead in range(1, periods)
        )

    def of_pause(self, periods: int) -> float:
        """p(a) (equation 16): the lateness of new orders, if the next lot is so far off."""
        late = ((periods - ahead) * sum(self.means[:ahead]) for ahead in range(1, periods))
        return self.late * sum(late)


class LotRule(Parameters):
    shape: str
    costs: Costs

    def act(self, model_state: ModelState, _period: int) -> Actions:
        """Nothing due means no lot, and too much due means no waiting: the paper's A(r)."""
        size, waits = self.weigh(model_state)
        may_wait = model_state[0] <= self.costs.most_worth_delaying
        return np.where((model_state[0] == 0) | (waits & may_wait), 0, size)

    def weigh(self, model_state: ModelState) -> tuple[Any, Any]:
        """The periods that a lot should cover, and whether waiting is better still."""
        raise NotImplementedError


class _Covering(LotRule):
    periods: Periods  # T

    def check(self) -> None:
        if self.periods > self.costs.horizon:
            raise ValueError("periods must be at most the longest lead time")


class Cyclic(_Covering):
    """A lot every T periods, whatever is due (section 5.3)."""

    shape: Literal["cyclic"] = "cyclic"

    def act(self, model_state: ModelState, period: int) -> Actions:
        has_orders = sum(model_state[: self.periods]) > 0
        return np.where(has_orders & (period % self.periods == 0), self.periods, 0)

    def weigh(self, _book: ModelState) -> tuple[Any, Any]:
        return self.periods, False


class _Threshold(_Covering):
    threshold: int = Field(ge=1)  # x


class Threshold(_Threshold):
    """Make T periods' orders once x units are due (section 5.1)."""

    shape: Literal["xt"] = "xt"

    def weigh(self, model_state: ModelState) -> tuple[Any, Any]:
        return self.periods, model_state[0] < self.threshold


class Refined(_Threshold):
    """The (x, T) rule with the four tests of section 5.1.1, each written as a saving."""

    shape: Literal["xt_refined"] = "xt_refined"
    plain_cost: float  # g*, the average cost without the tests

    def weigh(self, model_state: ModelState) -> tuple[Any, Any]:
        costs, due = self.costs, model_state[0]
        surplus = [model_state[ahead] - costs.expected[ahead] for ahead in range(self.periods)]
        by_waiting = costs.holding * sum(surplus[1:]) + self.plain_cost - costs.late * due
        size, by_cutting = self._best_shorter_lot(surplus)
        missing = np.maximum(self.threshold - sum(model_state[:2]), 0)
        is_below = due < self.threshold
        not_sooner = by_waiting + costs.holding * missing >= 0  # test 1
        postponed = by_waiting > by_cutting  # tests 2 and 4
        return np.where(is_below, self.periods, size), np.where(is_below, not_sooner, postponed)

    def _best_shorter_lot(self, surplus: ModelState) -> tuple[Any, Any]:
        """Test 3: the size that saves most against T periods, and that saving."""
        size: Any = self.periods
        best: Any = 0.0
        left_out = 0.0
        for shorter in range(self.periods - 1, 0, -1):
            left_out = left_out + surplus[shorter]
            gain = shorter * (self.plain_cost + self.costs.holding * left_out)
            saving = gain - self._cost_of_extra_lot[shorter]
            size, best = np.where(saving > best, shorter, size), np.maximum(saving, best)
        return size, best

    @cached_property
    def _cost_of_extra_lot(self) -> list[float]:
        costs = self.costs
        return [
            costs.of_lot(costs.expected, size) + costs.of_pause(size)
            for size in range(self.periods)
        ]


class SilverMeal(LotRule):
    """The action with the least cost for each period that it covers (section 5.2)."""

    shape: Literal["silver_meal"] = "silver_meal"

    def weigh(self, model_state: ModelState) -> tuple[Any, Any]:
        size: Any = 1
        least: Any = np.inf
        holding = 0.0
        for ahead, fixed in enumerate(self._fixed_costs):
            holding = holding + self.costs.holding * ahead * model_state[ahead] if ahead else 0.0
            rate = (fixed + holding) / (ahead + 1)
            # Ties go to the larger action, as they do in the paper's Table 1.
            size = np.where(rate <= least * (1 + _TIE), ahead + 1, size)
            least = np.minimum(rate, least)
        return size, self.costs.late * model_state[0] * (1 + _TIE) < least

    @cached_property
    def _fixed_costs(self) -> list[float]:
        costs = self.costs
        return [costs.setup + costs.of_pause(size) for size in range(1, costs.horizon + 1)]


class Optimal(LotRule):
    """An x and a T for each state of the later periods' orders (section 4).

    That is the whole policy: what is due does not bear on a lot's best size, and more of it never
    makes waiting better.
    """

    shape: Literal["optimal"] = "optimal"
    thresholds: Table  # by book[1], book[2], ..., after an axis of length 1
    sizes: Table
    beyond: Refined  # for a book that the forecast held impossible

    def check(self) -> None:
        horizon = self.costs.horizon
        if self.sizes.shape != self.thresholds.shape or self.sizes.ndim != horizon:
            raise ValueError("needs thresholds and sizes of one shape, with an axis a lead time")
        if self.sizes.min() < 1 or self.sizes.max() > horizon:
            raise ValueError("sizes must lie between 1 and the longest lead time")
        if self.beyond.costs != self.costs:
            raise ValueError("beyond must have the same costs")

    def weigh(self, model_state: ModelState) -> tuple[Any, Any]:
        is_inside: Any = True
        places = []
        for quantity, length in zip(model_state[1:], self.sizes.shape[1:], strict=True):
            is_inside = is_inside & (quantity < length)
            places.append(np.minimum(quantity, length - 1).astype(np.int64))
        size, waits = self.beyond.weigh(model_state)
        place = (0, *places)
        return (
            np.where(is_inside, self.sizes[place].astype(np.int64), size),
            np.where(is_inside, model_state[0] < self.thresholds[place], waits),
        )


class LotForLot(Parameters):
    """What an ERP does by default: each period's orders are made in that period."""

    shape: Literal["lot_for_lot"] = "lot_for_lot"


SHAPES = (Optimal, Threshold, Refined, SilverMeal, Cyclic, LotForLot)
