"""The capacity model over real brokers."""

from tests.support.processes import in_days, live

PLANT = """
[resources.PUMP]
model = "capacity"

[resources.PUMP.classes]
key = { unit_price = 10, orders_per_period = 3, lead_time = 2, size = { law = "uniform", max = 8 } }
spot = { unit_price = 1, lead_time = 2, service_level = 0.1 }
"""


def order(name, customer):
    return live(name, "order.arrived", order=name, quantity=16, **{"class": customer})


def test_capacity_is_rationed_and_service_is_remembered_over_a_restart(sidecar):
    connector, _ = sidecar.configure(PLANT).start_both()
    erp = sidecar.erp
    supply = [{"date": in_days(day), "quantity": 8} for day in range(30)]
    erp.send(live("s", "atp.updated", supply=supply))
    erp.wait_for(type="plan.published", plan=1)
    erp.send(order("a", "spot"))
    erp.send(order("b", "key"))
    spot, key = (erp.wait_for(in_reply_to=name) for name in "ab")
    assert (spot["outcome"], spot["policy"], spot["explain"]["protected"] > 8) == (
        "rejected",
        "dp",
        True,
    )
    assert (key["outcome"], key["explain"]["ready"]) == ("accepted", in_days(2))

    connector.stop()
    sidecar.start("serve")
    erp.send(order("c", "key"))
    assert erp.wait_for(in_reply_to="c")["explain"]["service_so_far"] == 1
    erp.send(live("t", "atp.updated", supply=supply[:2], through_seq=0))
    assert erp.wait_for(type="work.rebooked")["orders"][0]["order"] == "b"
