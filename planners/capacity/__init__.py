"""Planners for make-to-order capacity, after Sharifyazdi and Modarres (2007)."""

from functools import partial

from planners import first_come, whole_orders
from planners.capacity import dp, hindsight, protection
from planners.problem import Planner

PLANNER = Planner(
    policies={
        "dp": dp.solve,
        "service_level": partial(protection.solve, with_penalties=True),
        "dcap": partial(protection.solve, with_penalties=False),
        "fcfs": first_come.solve,
    },
    profit=whole_orders.profit,
    hindsight=hindsight.hindsight,
)
