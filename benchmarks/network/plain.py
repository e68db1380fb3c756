"""The plain decomposition as a yardstick: each leg counts a fare less the others' mean bids.

It shares no code with the planner. Tables of bids are by leg, period and seats sold.
"""

import numpy as np
from scipy.optimize import linprog

SOLD_OUT = 1e9

_ROUNDS = 8
_PATHS = 2000


def arrays_of(instance):
    """Seats by leg, prices by fare, and whether each fare uses each leg."""
    uses = [[leg in fare.legs for leg in instance.seats] for fare in instance.fares]
    prices = [fare.price for fare in instance.fares]
    return np.array([*instance.seats.values()]), np.array(prices), np.array(uses)


def plain_bids(instance):
    (seats, prices, uses), chances = arrays_of(instance), instance.chances
    fluid = linprog(-prices, 1 * uses.T, seats, bounds=[(0, each) for each in chances.sum(axis=0)])
    means = np.tile(-fluid.ineqlin.marginals, (len(chances), 1))
    bids = np.full((len(seats), len(chances), seats.max() + 1), SOLD_OUT)
    for _ in range(_ROUNDS + 1):
        found = []
        for leg, own in enumerate(uses.T):
            gains = prices[own] - means @ uses[own].T + means[:, [leg]]
            bids[leg, :, : seats[leg]] = table = _recurse(chances[:, own], gains, seats[leg])
            found.append(_mean_bids(chances[:, own], gains, table))
        means = (means + np.transpose(found)) / 2
    return bids


def _recurse(chances, gains, seats):
    worth, table = np.zeros(seats + 1), np.empty((len(chances), seats))
    for period in reversed(range(len(chances))):
        table[period] = -np.diff(worth)
        worth[:-1] += chances[period] @ np.maximum(gains[period, :, None] - table[period], 0)
    return table


def _mean_bids(chances, gains, table):
    """By period, over the states that have a seat left."""
    sold, means = np.eye(table.shape[1] + 1)[0], []
    for chance, gain, bids in zip(chances, gains, table, strict=True):
        means.append(sold[:-1] @ bids / max(sold[:-1].sum(), 1e-12))
        flow = sold[:-1] * (chance @ (gain[:, None] >= bids))
        sold[:-1] -= flow
        sold[1:] += flow
    return means


def share_of_plain(instance, bids, seed=0):
    """The revenue of these bids over the plain method's, with the same orders for both."""
    return _revenue(instance, bids, seed) / _revenue(instance, plain_bids(instance), seed)


def _revenue(instance, bids, seed):
    (seats, prices, uses), random = arrays_of(instance), np.random.default_rng(seed)
    prices, uses = np.append(prices, 0), np.pad(uses, ((0, 1), (0, 0)))  # last, no order
    sold, revenue = np.zeros((_PATHS, len(seats)), int), 0.0
    for period, bounds in enumerate(instance.chances.cumsum(axis=1)):
        came = np.searchsorted(bounds, random.random(_PATHS), "right")
        asked = (bids[np.arange(len(seats)), period, sold] * uses[came]).sum(axis=1)
        is_taken = prices[came] >= asked - 1e-9
        revenue += prices[came] @ is_taken
        sold += uses[came] * is_taken[:, None]
    return revenue / _PATHS
