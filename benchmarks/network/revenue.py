"""Mean revenue on an instance: one solve, then random paths through the engine's own step.

Most of a path's revenue is luck in who came. In each period, luck is what the order's fare exceeds
its legs' bid prices by, less the mean of that over all orders that could have come. Its mean is 0
whatever the prices, so taking it off leaves the estimate unbiased, and far steadier.
"""

import numpy as np

from benchmarks.network.flights import works_of
from benchmarks.network.plain import SOLD_OUT, arrays_of, share_of_plain

_FEWEST_PATHS = 40
_MOST_ERROR = 0.002  # of the mean


def planned_bids(instance, works):
    """By leg, period and seats sold."""
    shape = (len(instance.seats), len(instance.chances), max(instance.seats.values()) + 1)
    tables = np.full(shape, SOLD_OUT)
    for bids, (leg, seats) in zip(tables, instance.seats.items(), strict=True):
        plan = works.states[leg].plan
        bids[:, :seats] = 0
        if table := plan and hasattr(plan.parameters, "bids") and plan.parameters:
            cells = (np.arange(seats) / table.cell).astype(int)
            bids[:, :seats] = table.bids[:, cells.clip(max=table.bids.shape[1] - 1)]
    return tables


class _Luck:
    def __init__(self, instance, bids):
        self._chances, self._bids = instance.chances, bids
        _, self._prices, self.uses = arrays_of(instance)

    def of(self, period, sold, came):
        """``came`` is a fare's index, or None."""
        bids = self._bids[np.arange(len(sold)), period, sold]
        surplus = np.maximum(self._prices - self.uses @ bids, 0)
        return (0 if came is None else surplus[came]) - self._chances[period] @ surplus


def _path(instance, works, luck, random):
    sold, revenue, lucky = np.zeros(len(instance.seats), int), 0.0, 0.0
    for period, bounds in enumerate(instance.chances.cumsum(axis=1)):
        came = int(np.searchsorted(bounds, random.random(), "right"))
        if came == len(bounds):
            lucky += luck.of(period, sold, None)
            continue
        lucky += luck.of(period, sold, came)
        fare, works.today = instance.fares[came], period
        if works.order(fare.product, 1, fare.price)["confirmed"]:
            revenue += fare.price
            sold += luck.uses[came]
    if (sold > [*instance.seats.values()]).any():
        raise AssertionError("a flight was oversold")
    return revenue, revenue - lucky


def measure(instance, seed=0):
    works = works_of(instance)
    works.plan()
    bids = planned_bids(instance, works)
    luck, random, paths = _Luck(instance, bids), np.random.default_rng(seed), []
    while True:
        paths += [_path(instance, works.branch(), luck, random) for _ in range(_FEWEST_PATHS)]
        plain, steady = np.mean(paths, axis=0)
        plain_error, error = np.std(paths, axis=0, ddof=1) / len(paths) ** 0.5
        if error <= _MOST_ERROR * steady:
            return {
                "revenue": round(steady, 1),
                "standard_error": round(error, 1),
                "paths": len(paths),
                "plain_mean": round(plain, 1),
                "plain_standard_error": round(plain_error, 1),
                "share_of_plain_method": round(share_of_plain(instance, bids, seed), 4),
            }
