"""Planners for make-to-stock resources, after Yang (University of Mannheim, 2014)."""

from functools import partial

from planners import first_come
from planners.problem import Planner
from planners.stock import allocation, dp, dynamic_bid, hindsight, profit, safety_margin, sdp

PLANNER = Planner(
    policies={
        "dp": dp.solve,
        "sdp": sdp.solve,
        "dlp": allocation.solve_dlp,
        "dlp_bid": allocation.solve_dlp_bid,
        "rlp_bid": allocation.solve_rlp_bid,
        "dynamic_bid": dynamic_bid.solve,
        "sm1": partial(safety_margin.solve, until_next_lot=False),
        "sm2": partial(safety_margin.solve, until_next_lot=True),
        "fcfs": first_come.solve,
        "fcfs_backorder": first_come.solve,
    },
    profit=profit.profit,
    hindsight=hindsight.hindsight,
)
