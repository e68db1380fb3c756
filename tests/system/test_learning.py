from tests.support.processes import in_days, live


def order(name, price, **fields):
    return live(name, "order.arrived", order=name, quantity=10, unit_price=price) | fields


def test_the_live_planner_learns_from_rejected_orders_in_the_store(sidecar):
    sidecar.configure("[defaults]\nlate_cost = 5\n").start_both()
    erp = sidecar.erp
    for ago in range(21, 0, -1):
        for price in (100, 20):
            erp.send(order(f"{ago}/{price}", price, time=f"{in_days(-ago)}T12:00:00"))
    assert erp.wait_for(in_reply_to="1/20")["outcome"] == "rejected"

    erp.send(live("s", "atp.updated", supply=[{"date": in_days(0), "quantity": 100}]))
    erp.wait_for(type="plan.published", plan=1)
    erp.send(order("cheap", 20))
    erp.send(order("dear", 100))
    decisions = [erp.wait_for(in_reply_to=name) for name in ("cheap", "dear")]
    assert [(each["outcome"], each["policy"]) for each in decisions] == [
        ("rejected", "dp"),
        ("accepted", "dp"),
    ]
