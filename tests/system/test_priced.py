import pytest

from tests.support.desk import day

PLANT = """
[calendar]
clock = "events"

[resources.LINE]
model = "priced"
elasticity = 1.289
demand = [{ law = "uniform", max = 0.45 }, { law = "uniform", max = 0.2 }]
"""


def test_orders_pay_the_quoted_price_which_holds_for_the_day(sidecar):
    sidecar.configure(PLANT).start_both()

    def send(name, kind, offset, **fields):
        common = {"id": name, "type": kind, "time": f"{day(offset)}T09:00:00", "resource": "LINE"}
        sidecar.erp.send(common | fields)

    def ask(name, kind, offset, **fields):
        send(name, kind, offset, order=name, quantity=30, due=day(1), **fields)
        return sidecar.erp.wait_for(in_reply_to=name)

    send("s", "atp.updated", 0, supply=[{"date": day(1), "quantity": 100}])
    plan = sidecar.erp.wait_for(type="plan.published")
    assert plan["summary"]["z"] == pytest.approx([0.458939, 0.174749], abs=1e-6)
    price = ask("q1", "quote.requested", 0)["unit_price"]
    assert price == plan["parameters"]["ladders"][0]["rungs"][0]["price"]
    offers = {"a": price, "b": price * 0.999, "c": price}
    outcomes = [
        ask(name, "order.arrived", 0, unit_price=offers[name])["outcome"] for name in offers
    ]
    assert outcomes == ["accepted", "rejected", "accepted"]
    next_price = ask("q2", "quote.requested", 1)["unit_price"]
    assert next_price == pytest.approx((0.174749 / 40) ** (1 / 1.289), rel=1e-4)
