"""Value iteration over every state of the order book, with Odoni's bounds (section 4)."""

from collections.abc import Callable
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from decision_engine.models.lots.shapes import LotRule
from planners.laws import Floats
from planners.lots.shop import Shop
from planners.problem import PlanningError

_MOST_STATES = 400_000
_MOST_TABLE_ROWS = 20_000  # a plan holds two numbers for each
_LONGEST_AXIS = 1_000
_MOST_AXES = 30
_MOST_WORK = 10**8  # states times sweeps
_MOST_SWEEPS = 20_000
_TAIL = 1e-7
_TOLERANCE = 1e-8
_DAMPING = 0.7  # steady demand makes the chain periodic, and plain iteration would never settle


class TooLargeError(PlanningError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"policy: optimal cannot solve this resource, since {why}; raise unit_size, or use "
            "xt_refined"
        )


class Chain:
    """The book's states as an array with an axis for each period. An axis's end means "or more"."""

    def __init__(self, shop: Shop) -> None:
        self._costs = shop.costs
        self._shape = _shape_of(shop)
        self._book = np.indices(self._shape, sparse=True)
        self._arrivals = list(map(_arrivals, shop.demands, self._shape))
        sizes = range(1, len(self._shape) + 1)
        self._action_costs = [self._costs.late * self._book[0]]
        self._action_costs += [self._costs.of_lot(self._book, size) for size in sizes]
        self._places = [self._place_after(action) for action in (0, *sizes)]

    def optimise(self) -> tuple[float, Floats, Floats]:
        """The least average cost, and the thresholds and lot sizes that reach it."""
        due = self._book[0]
        must_wait, may_wait = due == 0, due <= self._costs.most_worth_delaying

        def best(ahead: Floats) -> Any:
            waiting, *lots = self._action_values(ahead)
            making = np.where(must_wait, np.inf, reduce(np.minimum, lots))
            return np.minimum(np.where(may_wait, waiting, np.inf), making)

        cost, ahead = self._iterate(best)
        waiting, *lots = self._action_values(ahead)
        by_size = np.array([np.broadcast_to(each, (1, *self._shape[1:])) for each in lots])
        waits = must_wait | (may_wait & (waiting < by_size.min(axis=0)))
        return cost, waits.sum(axis=0, keepdims=True), by_size.argmin(axis=0) + 1

    def cost_of(self, rule: LotRule) -> float:
        """The average cost of a rule that looks at the book alone."""
        actions = np.broadcast_to(rule.act(self._book, 0), self._shape)
        cost, place = np.choose(actions, self._action_costs), np.choose(actions, self._places)
        return self._iterate(lambda ahead: cost + ahead[place])[0]

    def _action_values(self, ahead: Floats) -> list[Floats]:
        pairs = zip(self._action_costs, self._places, strict=True)
        return [cost + ahead[place] for cost, place in pairs]

    def _place_after(self, action: int) -> Any:
        """Q_a(r): the book a period on, before new orders, as an index into the flat states."""
        left = [0 if ahead < action else each for ahead, each in enumerate(self._book)] + [0]
        moved = [left[0] + left[1], *left[2:], 0][: len(self._shape)]
        return np.ravel_multi_index(np.broadcast_arrays(*moved), self._shape, mode="clip")

    def _iterate(self, improve: Callable[[Floats], Floats]) -> tuple[float, Floats]:
        """Equation 3, until the least and the greatest gain of a sweep meet."""
        values = np.zeros(self._shape)
        for _ in range(min(_MOST_WORK // values.size, _MOST_SWEEPS)):
            # Classes order independently, so the expectation is taken one axis at a time.
            ahead = values
            for arrivals in self._arrivals:
                ahead = ahead.reshape(len(arrivals), -1).T @ arrivals.T
            ahead = ahead.ravel()
            gains = improve(ahead) - values
            lower, upper = float(gains.min()), float(gains.max())
            if upper - lower <= _TOLERANCE * upper + 1e-12 * self._costs.late:
                return (lower + upper) / 2, ahead
            values += _DAMPING * (gains - lower)
        raise TooLargeError("its bounds on the cost do not meet in time")


def _shape_of(shop: Shop) -> tuple[int, ...]:
    if shop.costs.horizon > _MOST_AXES:
        raise TooLargeError(f"a lead time is over {_MOST_AXES} periods")
    shape = [shop.costs.most_worth_delaying + 2]
    for ahead in range(1, shop.costs.horizon):
        at_least = np.cumsum(shop.total_demand(slice(ahead, None))[::-1])
        shape.append(int((at_least > _TAIL).sum()))
        if prod(shape) > _MOST_STATES or prod(shape[1:]) > _MOST_TABLE_ROWS:
            raise TooLargeError("its order book has too many states")
    if max(shape) > _LONGEST_AXIS:
        raise TooLargeError(f"a period can hold over {_LONGEST_AXIS:,} units")
    return tuple(shape)


def _arrivals(demand: Floats, length: int) -> Floats:
    """The chance of each quantity after a period's new orders, by the quantity before them."""
    matrix = np.zeros((length, length))
    for before in range(length):
        fitting = demand[: length - 1 - before]
        matrix[before, before : before + len(fitting)] = fitting
        matrix[before, -1] = demand[len(fitting) :].sum()
    return matrix
