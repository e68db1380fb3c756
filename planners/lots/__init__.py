"""Planners for releasing lots, after Dellaert and Melo's make-to-order lot sizing."""

from decision_engine.models.lots.settings import LOT_FOR_LOT
from planners.lots import hindsight, policies, profit
from planners.problem import Planner

PLANNER = Planner(
    policies={
        "auto": policies.as_policy(policies.auto),
        "optimal": policies.as_policy(policies.optimal),
        "xt": policies.as_policy(policies.xt),
        "xt_refined": policies.as_policy(policies.xt_refined),
        "silver_meal": policies.as_policy(policies.silver_meal),
        "cyclic": policies.as_policy(policies.cyclic),
        LOT_FOR_LOT: policies.lot_for_lot,
    },
    profit=profit.profit,
    hindsight=hindsight.hindsight,
)
