"""One bid price for each period and lot: the plan of ``dlp_bid``, ``rlp_bid`` and ``dynamic_bid``.

Equations 23 and 38 of the thesis: the lots that gain most over their bid price are sold first,
and one that only ties with it is kept.
"""

from typing import Literal

from decision_engine.models.stock.lot_plans import ByLot
from decision_engine.models.stock.offers import TIE, Offer, Option, Request
from decision_engine.schema.plans import Table
from decision_engine.schema.values import ZERO


class BidPrices(ByLot):
    shape: Literal["bid_prices"] = "bid_prices"
    bids: Table  # by period and lot

    def check(self) -> None:
        if self.bids.shape[1:] != (len(self.arrivals),):
            raise ValueError("needs bids by period and arrival")

    @property
    def periods(self) -> int:
        return len(self.bids)

    def offer(self, request: Request, options: list[Option]) -> Offer:
        row: list[float] = self.bids[request.row].tolist()
        bids = [0.0 if lot is None else row[lot] for _, lot in self.lots_of(request.terms, options)]
        takes = [ZERO] * len(bids)
        wanted, cost, cost_of_all = request.terms.quantity, 0.0, 0.0
        for index in sorted(range(len(bids)), key=lambda each: bids[each] - options[each].gain):
            if not wanted:
                break
            bid, take = bids[index], min(wanted, options[index].free)
            wanted -= take
            cost_of_all += bid * float(take)
            if options[index].gain - bid > TIE * abs(bid):
                takes[index], cost = take, cost + bid * float(take)
        return Offer(takes, cost if any(takes) else cost_of_all)
