"""The first prices and shares: those of the plant without chance, over one window.

They are the duals of the usual linear program, smoothed a little. A vertex would give the whole
price of a kit to one of two equally scarce parts, and each class to one of two equal warehouses.
"""

from typing import NamedTuple

import numpy as np

from planners.laws import Floats
from planners.network.web import Web

_SMOOTHING = 0.02  # of a stream's best margin
_MOST_STEPS = 100


class Start(NamedTuple):
    prices: Floats  # by part
    shares: Floats  # by offer, of its stream


def start_of(web: Web, supplies: Floats) -> Start:
    from scipy.optimize import minimize

    volumes = web.volumes[:, : web.window].sum(axis=1)
    softness = _SMOOTHING * np.maximum(web.by_stream(np.abs(web.margins), np.maximum), 1e-9)
    asked = web.usage * volumes[web.use_stream]
    most = web.by_part(asked)
    supplies = np.minimum(supplies, 2 * most)
    # Each price is searched in a unit of its own, in which all bend the objective alike.
    bends = web.by_part(asked * web.usage / softness[web.use_stream])
    total = float(volumes @ softness) or 1.0
    units = np.sqrt(total / np.where(bends > 0, bends, 1))

    def choice(prices: Floats) -> tuple[Floats, Floats]:
        """Each stream's soft best net margin, and each offer's share of it."""
        net = web.margins - web.by_offer(web.usage * prices[web.part_of])
        best = web.by_stream(net, np.maximum)
        odds = np.exp((net - best[web.stream_of]) / softness[web.stream_of])
        sums = web.by_stream(odds)
        return best + softness * np.log(sums), odds / sums[web.stream_of]

    def bound(scaled: Floats) -> tuple[float, Floats]:
        prices = scaled * units
        net, shares = choice(prices)
        earned = softness * np.logaddexp(net / softness, 0)
        sold = shares * -np.expm1(-earned / softness)[web.stream_of]
        spare = supplies - web.by_part(asked * sold[web.offer_of])
        return float(supplies @ prices + volumes @ earned) / total, spare * units / total

    found = minimize(
        bound,
        np.zeros(len(units)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * len(units),
        options={"maxiter": _MOST_STEPS},
    )
    prices = found.x * units
    return Start(prices, choice(prices)[1])
