"""How fast to forget: each half-life counts by how well it would have foretold demand."""

from functools import cache

import numpy as np

from planners.laws import Floats

_HALF_LIVES = np.array([7, 14, 28, 56, np.inf])  # days
_LEAD_DAYS = 14  # a plan needs the weeks ahead, by when a passing rush is over
_PRIOR_ORDERS = 0.5


def day_weights(counts: Floats, exposure: Floats, doubt: float) -> Floats:
    """A weight for each day, shared by all series. The arrays are by series and day.

    ``doubt`` is the log odds against any forgetting, which the orders have to overcome.
    """
    decay = _decay(counts.shape[1])
    usual = counts.sum(axis=1, keepdims=True) / np.maximum(
        exposure.sum(axis=1, keepdims=True), 1e-9
    )
    usual = np.maximum(usual, 1e-9)
    misfits = _misfits(counts, exposure, decay[:, None], usual)
    # Orders come in clusters, which makes a day less telling than independent arrivals would.
    expected = usual * exposure
    clustering = max(float(((counts - expected) ** 2).sum() / max(expected.sum(), 1e-9)), 1.0)
    losses = misfits / clustering + doubt * np.isfinite(_HALF_LIVES)
    belief = np.exp(losses.min() - losses)
    weights: Floats = (belief / np.maximum(decay @ exposure.sum(axis=0), 1e-300)) @ decay
    return weights


def _decay(days: int) -> Floats:
    """By half-life and day, with the last day at 1."""
    return _decay_over(1 << days.bit_length())[:, -days:]


@cache
def _decay_over(days: int) -> Floats:
    decay: Floats = 0.5 ** (np.arange(days)[::-1] / _HALF_LIVES[:, None])
    return decay


def _misfits(counts: Floats, exposure: Floats, decay: Floats, usual: Floats) -> Floats:
    """By half-life: the Poisson loss of forecasting each day from those well before it."""
    decay = decay[..., :-_LEAD_DAYS]

    def before(daily: Floats, prior: Floats | float) -> Floats:
        sums: Floats = (daily[:, :-_LEAD_DAYS] * decay).cumsum(axis=2) / decay + prior
        return sums

    rates = before(counts, _PRIOR_ORDERS) / before(exposure, _PRIOR_ORDERS / usual)
    rates, later = rates.reshape(len(decay), -1), counts[:, _LEAD_DAYS:].ravel()
    [busy] = later.nonzero()
    losses: Floats = rates @ exposure[:, _LEAD_DAYS:].ravel() - np.log(rates[:, busy]) @ later[busy]
    return losses
