"""Each stock policy is solved by the planner, travels on the bus, and decides live."""

from tests.support.plants import PUMP_TOML
from tests.support.processes import in_days, live
from tests.support.stock import PLANNED_POLICIES


def test_every_policy_keeps_scarce_stock_for_key_customers(sidecar):
    resources = "".join(f'[resources.{each}]\npolicy = "{each}"\n' for each in PLANNED_POLICIES)
    sidecar.configure(f"[planning]\nwindow = 7\n{PUMP_TOML}{resources}").start_both()
    erp, supply = sidecar.erp, [{"date": in_days(0), "quantity": 30}]
    for policy in PLANNED_POLICIES:
        erp.send(live(f"supply-{policy}", "atp.updated", policy, supply=supply))
    for policy in PLANNED_POLICIES:
        assert erp.wait_for(type="plan.published", resource=policy)["policy"] == policy
        for name, outcome in (("spot", "rejected"), ("key", "accepted")):
            order = {"order": name, "class": name, "quantity": 10}
            erp.send(live(f"{name}-{policy}", "order.arrived", policy, **order))
            answer = erp.wait_for(in_reply_to=f"{name}-{policy}")
            assert (answer["outcome"], answer["policy"]) == (outcome, policy)
