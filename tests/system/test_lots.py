from itertools import product

from tests.support.desk import day

PLANT = """
[calendar]
clock = "events"

[resources.PIPE]
model = "lots"
policy = "xt"
setup_cost = 16
holding_cost = 1
late_cost = 3
""" + "".join(
    f'classes.c{lead} = {{ lead_time = {lead}, demand = {{ law = "binomial", n = 1, p = 0.5 }} }}\n'
    for lead in (1, 2, 3, 4)
)


def event(name, kind, offset, **fields):
    return {"id": name, "type": kind, "time": f"{day(offset)}T09:00:00", **fields}


def order(name, quantity, offset, **terms):
    fields = {"resource": "PIPE", "order": name, "quantity": quantity, "class": "c1", **terms}
    return event(name, "order.arrived", offset, **fields)


def test_each_lot_is_released_once_also_after_downtime(sidecar):
    connector, _ = sidecar.configure(PLANT).start_both()
    erp = sidecar.erp
    erp.send(event("start", "clock.advanced", 0))
    summary = erp.wait_for(type="plan.published")["summary"]
    assert (summary["x"], summary["T"], round(summary["average_cost"], 4)) == (3, 3, 8.1965)
    for each in (order("a", 2, 0), order("b", 1, 0, due=day(2)), order("c", 3, 0, due=day(7))):
        erp.send(each)
    assert erp.wait_for(order="c")["lines"] == [{"date": day(7), "quantity": 3}]

    connector.kill()
    erp.send(event("later", "clock.advanced", 10))
    sidecar.start("serve")
    erp.wait_for(type="lot.released", orders=["c"])
    erp.send(order("d", 1, 10))
    erp.wait_for(order="d")
    lots = {each["id"]: each for each in erp.read() if each["type"] == "lot.released"}
    assert [(each["date"], each["quantity"], each["orders"]) for each in lots.values()] == [
        (day(2), 3, ["a", "b"]),
        (day(7), 3, ["c"]),
    ]


def test_with_no_forecast_lots_and_capacity_are_planned_from_their_orders(sidecar):
    plant = PLANT[: PLANT.index("classes")] + '[resources.MILL]\nmodel = "capacity"\n'
    sidecar.configure(plant).start_both()
    erp = sidecar.erp
    supply = [{"date": day(offset), "quantity": 4} for offset in range(60)]
    erp.send(event("hours", "atp.updated", 0, resource="MILL", supply=supply))
    for offset in range(9):
        for name, price in product(("PIPE", "MILL"), (10, 100)):
            erp.send(order(f"{name}/{offset}/{price}", 4, offset, resource=name, unit_price=price))
    erp.send(event("later", "clock.advanced", 9))
    assert erp.wait_for(type="plan.published", resource="PIPE")["summary"]["learned"]
    learned = erp.wait_for(type="plan.published", resource="MILL")["summary"]["learned"]
    assert learned == ["tier-1", "tier-2"]
    erp.send(order("cheap", 4, 9, resource="MILL", unit_price=10))
    assert erp.wait_for(order="cheap")["code"] == "reserved"
