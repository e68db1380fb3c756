"""A network is planned by one job, and its plans reach their shards."""

from zlib import crc32

from tests.support.processes import in_days, live

PLANT = """
[planning]
window = 7
[defaults]
[products.KIT]
ways = [{ uses = { A = 1, B = 1, C = 1, D = 1 } }]
"""
MEMBERS = ["A", "B", "C", "D", "KIT"]
ONE = {"law": "table", "values": [1], "chances": [1]}


def send(erp, event):
    erp.send(event, f"events.{crc32(event['resource'].encode()) % 2}")


def test_a_product_s_forecast_gives_each_part_its_plan(sidecar):
    sidecar.configure(PLANT, bus="shards = 2")
    for shard in "01":
        sidecar.start("serve", "--shard", shard)
    erp, lines = sidecar.erp, [{"date": in_days(0), "quantity": 5}]
    classes = {"dear": {"unit_price": 100, "orders_per_period": 3, "size": ONE}}
    send(erp, live("f", "forecast.updated", "KIT", classes=classes))
    for part in "ABCD":
        send(erp, live(f"s-{part}", "atp.updated", part, supply=lines))
        send(erp, live(f"q-{part}", "quote.requested", part, quantity=1, unit_price=1))
        erp.wait_for(in_reply_to=f"q-{part}")
    planner = sidecar.start("planner")
    for name in MEMBERS:
        erp.wait_for(type="plan.published", resource=name, plan=1)
    send(erp, live("o", "order.arrived", "KIT", order="o", quantity=1, unit_price=20))
    assert erp.wait_for(order="o")["outcome"] == "rejected"
    assert len(planner.logs("network.solved")) == 1
