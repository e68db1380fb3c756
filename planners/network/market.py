"""What each use can pay its part, given what the other parts are expected to cost.

The plain decomposition lets a part count all that the others' mean prices leave of the margin.
That holds where they run low independently. Parts of the same orders run low together, and then
each would ask for the whole surplus, and their sum would refuse the best order. So a part counts
its share of the surplus: the share of the summed price that moves with its own.

That is never less than it would be if all prices were equal. Otherwise a part that starts with no
price, because it is short only by chance, would get no share, and so never find a price.
"""

from typing import Any

import numpy as np

from planners.laws import Floats
from planners.network.fluid import Start
from planners.network.prospects import Costs
from planners.network.tiers import Asks
from planners.network.web import Web

_LEAST_SHARE = 0.01  # so that a way which is not used can come back
_SHIFT = 4.0  # how fast demand turns to the way with the better margin
_TINY = 1e-9


class Market:
    def __init__(self, web: Web, start: Start, is_there: Floats) -> None:
        self.web = web
        ones = np.ones((len(web.part_of), web.periods))
        bids = start.prices[web.part_of, None] * ones
        self.costs = Costs(is_there[web.part_of, None] * ones, bids, bids, 0 * ones)
        self.leaning = np.tile(start.shares[:, None], web.periods)
        self._scale = np.maximum(web.by_stream(np.abs(web.margins), np.maximum), _TINY)
        self._likeness = _correlations(web, start.shares)
        self._even_share = 1 / (1 + self._alongside(np.ones(len(web.part_of))))
        self._settle()

    def move_towards(self, costs: Costs, step: float) -> None:
        web, pairs = self.web, zip(self.costs, costs, strict=True)
        self.costs = Costs(*(old + step * (new - old) for old, new in pairs))
        self._settle()
        net = np.where(self.there > _TINY, self.net, -np.inf).clip(-self._scale.max())
        behind = net - web.by_stream(net, np.maximum)[web.stream_of]
        leaning = np.maximum(self.leaning, _LEAST_SHARE * np.exp(behind / self._softness(0.05)))
        leaning = leaning * np.exp(np.maximum(behind / self._softness(1 / _SHIFT), -20))
        self.leaning = leaning / web.by_stream(leaning)[web.stream_of]
        self._settle()

    def _softness(self, share: float) -> Floats:
        return share * self._scale[self.web.stream_of, None]

    def _settle(self) -> None:
        """By offer and period: its chance to be there, its net margin, and the orders it gets."""
        web, costs = self.web, self.costs
        self.prices = web.usage[:, None] * costs.bid
        self._lateness = web.late_costs[:, None] * web.by_offer(costs.late, np.maximum)
        self.net = web.margins[:, None] - web.by_offer(self.prices) - self._lateness

        logs = np.log(np.maximum(costs.there, _TINY**2))
        apart, together = web.by_offer(logs)[web.offer_of], web.by_offer(logs, np.minimum)
        lacking = 1 - costs.there.mean(axis=1)
        others = web.by_offer(lacking)[web.offer_of] - lacking
        alike = (self._alongside(lacking) / np.maximum(others, _TINY)).clip(0, 1)[:, None]
        # By use: the chance that the other parts are there, when this one is.
        self._others_there = np.exp((1 - alike) * apart + alike * together[web.offer_of] - logs)
        self.there = web.by_offer(self._others_there * costs.there, np.minimum)

        # An offer also gets the orders that lean to another, when that is not there.
        stranded = self.leaning * (1 - self.there)
        stranded = web.by_stream(stranded)[web.stream_of] - stranded
        pull = (self.leaning + _LEAST_SHARE) * self.there + _TINY
        rivals = web.by_stream(pull * self.there)[web.stream_of] - pull * self.there
        self.shares = self.leaning + stranded * pull / (pull + rivals)

    def _alongside(self, weights: Floats) -> Floats:
        """By use: the weights of its offer's other uses, as far as those parts move with it."""
        from scipy.sparse import csr_array

        web = self.web
        places, shape = (web.offer_of, web.part_of), (len(web.margins), len(web.uses_of))
        sums = (csr_array((weights, places), shape) @ self._likeness)[places]
        others: Floats = np.asarray(sums, float).ravel() - weights
        return others.clip(0)

    def asks(self) -> Asks:
        web, costs = self.web, self.costs
        weights = web.usage * costs.spread[:, : web.window].mean(axis=1)
        weights += 1e-4 * self._scale[web.use_stream] * _TINY**0.25
        own = np.maximum(weights / (weights + self._alongside(weights)), self._even_share)
        late_costs = web.late_costs[web.offer_of]
        surplus = (self.net - self._fallback())[web.offer_of] + late_costs[:, None] * costs.late
        gains = (self.prices + own[:, None] * surplus) / web.usage[:, None]
        rates = web.rates[web.use_stream] * self.shares[web.offer_of] * self._others_there
        # Past its margin, a higher late cost changes nothing, but would outweigh others in a tier.
        late_costs = np.minimum(late_costs, 2 * self._scale[web.use_stream])
        return Asks(rates, gains, own * late_costs / web.usage)

    def _fallback(self) -> Floats:
        """By offer: what its orders would earn in another way, if this one grew too dear.

        A way that is as scarce as this one grows dear along with it, and so is no way out.
        """
        web = self.web
        if len(web.margins) == len(web.segments):
            return np.zeros(1)
        paid = np.maximum(web.margins[:, None] - self.net, 0)
        worth = self.there * np.maximum(self.net, 0)
        scarcity = np.maximum(web.margins[:, None] - worth, 0)
        counts = np.bincount(web.stream_of)[web.stream_of]
        first, offers = web.first_offers[web.stream_of], np.arange(len(counts))
        best = np.zeros(worth.shape)
        for turn in range(1, counts.max()):
            other = first + (offers - first + turn) % counts
            apart = 1 - np.minimum(scarcity[other] / (paid + self._softness(1e-3)), 1)
            best = np.maximum(best, worth[other] * apart * (other != offers)[:, None])
        return best.clip(max=self.net.clip(0))


def _correlations(web: Web, shares: Floats) -> Any:
    """Between the parts' demands, as a sparse matrix."""
    from scipy.sparse import csr_array, diags_array

    variances = web.rates.sum(axis=1) * [each.size.second_moment for each in web.segments]
    swings = web.usage * np.sqrt(variances[web.use_stream] * (shares[web.offer_of] + 1e-6))
    loads = csr_array((swings, (web.offer_of, web.part_of)), (len(shares), len(web.uses_of)))
    scaled = loads @ diags_array(1 / np.sqrt(np.maximum(web.by_part(swings**2), 1e-300)))
    return scaled.T @ scaled
