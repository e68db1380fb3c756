"""Maximising over many orders of magnitude, for many problems at once."""

from collections.abc import Callable

import numpy as np

from planners.laws import Floats

_ZOOM = np.linspace(-1, 1, 9)


def maximise(
    objective: Callable[[Floats], Floats], candidates: Floats, rounds: int
) -> tuple[Floats, Floats]:
    """Each row's best argument and value, from rising candidates along the last axis.

    A lumpy demand gives several peaks, so the search compares them all before it closes in. Each
    round then makes the bracket four times narrower.
    """
    for _ in range(rounds + 1):
        values = objective(candidates)
        place = values.argmax(axis=-1)[..., None]
        around = np.clip(place + np.arange(-1, 2), 0, candidates.shape[-1] - 1)
        below, best, above = np.split(np.take_along_axis(candidates, around, -1), 3, axis=-1)
        candidates = best + _ZOOM * np.where(_ZOOM < 0, best - below, above - best)
    return best[..., 0], values.max(axis=-1)
