"""The accounts model over real brokers."""

from tests.support.processes import in_days, live

PLANT = """
[resources.PUMP]
model = "accounts"
target_utilisation = 0.6
target_chance = 0.9

[resources.PUMP.classes]
dear = { unit_price = 10, size = { law = "uniform", min = 6, max = 7 } }
cheap = { unit_price = 2, size = { law = "uniform", min = 6, max = 7 } }
"""


def test_capacity_is_kept_for_a_dearer_account_until_it_has_ordered(sidecar):
    sidecar.configure(PLANT).start_both()
    erp = sidecar.erp
    erp.send(live("s", "atp.updated", supply=[{"date": in_days(20), "quantity": 10}]))
    summary = erp.wait_for(type="plan.published", plan=1)["summary"]
    assert (summary["expected_profit"], summary["feasible"]) == (65, True)
    for name, account, size in (("a", "cheap", 6), ("b", "dear", 2), ("c", "cheap", 6)):
        erp.send(live(name, "order.arrived", order=name, quantity=size, **{"class": account}))
    answers = [erp.wait_for(in_reply_to=name, policy="dp") for name in "abc"]
    assert [each["outcome"] for each in answers] == ["rejected", "accepted", "accepted"]
