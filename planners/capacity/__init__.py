"""Planners for make-to-order capacity, after Sharifyazdi and Modarres (2007)."""

from planners import first_come, whole_orders
from planners.capacity import dp, hindsight, protection
from planners.problem import Planner

PLANNER = Planner(
    policies={
        "dp": dp.solve,
        "service_level": protection.solve_service_level,
        "dcap": protection.solve_dcap,
        "fcfs": first_come.solve,
    },
    profit=whole_orders.profit,
    hindsight=hindsight.hindsight,
)
