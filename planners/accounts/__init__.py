"""Planners for key accounts, after Wu, Chiang and Chang (2010)."""

from planners import whole_orders
from planners.accounts import dp, first_come, hindsight
from planners.problem import Planner

PLANNER = Planner(
    policies={"dp": dp.solve, "fcfs": first_come.solve},
    profit=whole_orders.profit,
    hindsight=hindsight.hindsight,
)
