"""Multipliers on the service levels.

They start from the plant without chance: each class gets what its level still needs, and the rest
goes to the dearest. A class that is cheaper than the last to get more needs the difference as a
bonus. From there a bonus rises as its class falls behind, which makes up for all that this omits.
"""

from typing import NamedTuple

import numpy as np

from decision_engine.ledger.state import ModelState
from decision_engine.models.capacity.bid_prices import Multiplier
from decision_engine.models.capacity.model_state import service_of
from planners.capacity.outlook import Stream
from planners.laws import Floats

_ORDERS_TO_CATCH_UP = 16  # a class that is so many orders behind gains the dearest margin
_ORDERS_IN_HAND = 3  # held a little above the level, so that it is more often met than not
_MOST_MARGINS = 3


class Targets(NamedTuple):
    multipliers: dict[str, Multiplier]
    reachable_share: float  # of the service levels; below 1, all are lowered alike


def targets_of(
    streams: list[Stream], model_state: ModelState, capacity: float, periods: int
) -> Targets:
    """``capacity`` is for the demand of so many ``periods``."""
    # Of a class's streams, the one that starts first stands for it.
    by_start = sorted(streams, key=lambda each: -int((each.rates > 0).argmax()))
    classes = sorted({each.name: each for each in by_start}.values(), key=lambda each: -each.margin)
    volumes = dict.fromkeys((each.name for each in classes), 0.0)
    for each in streams:
        volumes[each.name] += each.volume(periods)
    coming = np.array(list(volumes.values()))
    asked, accepted = np.array([service_of(model_state, each.name) for each in classes]).T
    wanted = np.array([each.settings.service_level for each in classes]) * (asked + coming)

    def needs(share: float) -> Floats:
        return np.asarray(np.clip(share * wanted - accepted, 0, coming))

    shares = np.linspace(1, 0, 501).tolist()
    share = next(each for each in shares if needs(each).sum() <= capacity)
    is_short = np.cumsum(coming - needs(share)) > capacity - needs(share).sum()
    last_margin = max(classes[is_short.argmax()].margin, 0.0) if is_short.any() else 0.0
    top = max(abs(each.margin) for each in classes) or 1.0
    multipliers = {
        each.name: Multiplier(
            level=each.settings.service_level * share,
            base=last_margin - each.margin + top * _ORDERS_IN_HAND / _ORDERS_TO_CATCH_UP,
            slope=top * each.size.mean / (_ORDERS_TO_CATCH_UP * each.size.second_moment),
            most=_MOST_MARGINS * top,
        )
        for each in classes
        if each.settings.service_level
    }
    return Targets(multipliers, share)
