"""How fast to forget: each half-life counts by how well it would have foretold demand."""

import numpy as np

from planners.laws import Floats

_HALF_LIVES = np.array([7, 14, 28, 56, np.inf])  # days
_LEAD_DAYS = 14  # a plan needs the weeks ahead, by when a passing rush is over
_PRIOR_ORDERS = 0.5


def day_weights(counts: Floats, exposure: Floats, doubt: float) -> Floats:
    """A weight for each day, shared by all series. The arrays are by series and day.

    ``doubt`` is the log odds against any forgetting, which the orders have to overcome.
    """
    days = counts.shape[1]
    decay = 0.5 ** (np.arange(days)[::-1] / _HALF_LIVES[:, None])
    usual = counts.sum(axis=1, keepdims=True) / np.maximum(
        exposure.sum(axis=1, keepdims=True), 1e-9
    )
    usual = np.maximum(usual, 1e-9)
    misfits = np.array([_misfit(counts, exposure, each, usual) for each in decay])
    # Orders come in clusters, which makes a day less telling than independent arrivals would.
    expected = usual * exposure
    clustering = max(float(((counts - expected) ** 2).sum() / max(expected.sum(), 1e-9)), 1.0)
    losses = misfits / clustering + doubt * np.isfinite(_HALF_LIVES)
    belief = np.exp(losses.min() - losses)
    weights: Floats = (belief / np.maximum(decay @ exposure.sum(axis=0), 1e-300)) @ decay
    return weights


def _misfit(counts: Floats, exposure: Floats, decay: Floats, usual: Floats) -> float:
    """The Poisson loss of forecasting each day from those well before it."""

    def before(daily: Floats) -> Floats:
        return np.cumsum(daily * decay, axis=1)[:, :-_LEAD_DAYS] / decay[:-_LEAD_DAYS]

    rates = (before(counts) + _PRIOR_ORDERS) / (before(exposure) + _PRIOR_ORDERS / usual)
    return float((rates * exposure[:, _LEAD_DAYS:] - counts[:, _LEAD_DAYS:] * np.log(rates)).sum())
