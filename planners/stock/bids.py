"""From the prices of a linear program to a plan of bid prices."""

import numpy as np

from decision_engine.models.stock.bid_prices import BidPrices
from decision_engine.models.stock.offers import TIE
from decision_engine.schema.plans import pack
from planners.laws import Floats
from planners.problem import Solution
from planners.stock.outlook import Outlook


def all_but_a_sliver(outlook: Outlook) -> Floats:
    """The lots, a little short. Where supply just meets demand, this prices the last unit."""
    return np.maximum(outlook.quantities - 1e-3 * outlook.step, 0)


def sunk_holding(outlook: Outlook) -> Floats:
    """By lot and period: what a unit has cost to hold so far."""
    return outlook.holding_cost * np.maximum(-outlook.waits, 0)


def incremental_profits(outlook: Outlook) -> Floats:
    """By lot, period and segment: a unit's profit with no sunk costs (P_t(i, c))."""
    return outlook.profits(outlook.waits) + sunk_holding(outlook)[..., None]


def bid_plan(outlook: Outlook, bids: Floats, upper_bound: float) -> Solution:
    """``bids`` are by lot and period, and are to be compared with incremental profits."""
    # A tie is refused, but the best customers have nobody better to be kept waiting for.
    best = incremental_profits(outlook).max(axis=2)
    bids = np.where(np.isclose(bids, best, rtol=3 * TIE), bids - 5 * TIE * np.abs(bids), bids)
    summary = {
        "upper_bound": round(upper_bound, 2) + 0.0,
        "supply": float(outlook.quantities.sum()),
        "bid_price": round(float(bids[0, 0]), 2) + 0.0,
    }
    return Solution(summary, BidPrices(**outlook.lot_fields(), bids=pack(bids.T)))
