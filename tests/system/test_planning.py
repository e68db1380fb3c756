"""Plans keep out of the orders' way, on both brokers."""

import json
from contextlib import closing

from connector.live.bus import Outgoing, Queues, open_bus
from connector.offline.replay import replay
from connector.settings import load_settings
from tests.support.plants import PUMP_TOML
from tests.support.processes import in_days, live, wait_until

NAMES = [f"R{number:02}" for number in range(30)]


def supply(resource):
    lines = [{"date": in_days(0), "quantity": 50}]
    return live(f"s-{resource}", "atp.updated", resource, supply=lines)


def plans_for(sidecar, names):
    bodies = [json.dumps(supply(names[0])).encode()]
    plan = json.loads(next(replay(load_settings(sidecar.config).plant, bodies)))
    return [plan | {"id": f"p-{name}", "resource": name} for name in names]


def put(sidecar, queue, messages):
    with closing(open_bus(load_settings(sidecar.config).bus)) as bus:
        name = f"{sidecar.prefix}.{queue}"
        bus.publish([Outgoing(name, "", json.dumps(each).encode()) for each in messages])


def test_orders_and_plans_that_wait_together_take_turns(sidecar):
    sidecar.configure(PUMP_TOML, bus="batch = 10")
    put(sidecar, "plans", plans_for(sidecar, NAMES))
    terms = {"class": "key", "quantity": 1}
    orders = [live(f"o{n}", "order.arrived", order=f"o{n}", **terms) for n in range(200)]
    put(sidecar, "events", orders)
    assert "30 plans waiting" in sidecar.run("check").stdout
    sidecar.start("serve")
    sidecar.erp.wait_for(type="plan.published", count=len(NAMES))
    sidecar.erp.wait_for(order="o199")
    kinds = [each["type"] for each in sidecar.erp.read()]
    assert "order.decided" in kinds[: len(NAMES) // 2]
    assert "plan.published" in kinds[: len(orders) // 2]


def test_a_plan_on_the_events_queue_is_adopted(sidecar):
    sidecar.configure(PUMP_TOML).start("serve")
    order = live("o", "order.arrived", order="o", quantity=1, **{"class": "key"})
    put(sidecar, "events", [supply("PUMP"), *plans_for(sidecar, ["PUMP"]), order])
    assert sidecar.erp.wait_for(order="o")["plan"] == 1
    sidecar.erp.wait_for(type="plan.published", plan=1)


def test_a_first_plan_overtakes_the_weekly_ones_which_all_come(sidecar):
    sidecar.configure('[calendar]\nclock = "events"\n' + PUMP_TOML)
    put(sidecar, "events", [*map(supply, NAMES), *plans_for(sidecar, NAMES)])
    sidecar.start_both()
    erp, next_week = sidecar.erp, {"time": f"{in_days(7)}T12:00:00"}
    erp.wait_for(type="plan.published", count=len(NAMES))
    erp.send({"id": "midnight", "type": "clock.advanced"} | next_week)
    erp.wait_for(type="plan.published", plan=2)
    erp.send(supply("NEW") | next_week)
    erp.wait_for(type="plan.published", plan=2, count=len(NAMES))
    assert "NEW" in [each["resource"] for each in erp.read()[:-1]]


def test_a_plan_goes_to_its_own_shard_and_waits_there(sidecar):
    connector = sidecar.configure(PUMP_TOML, bus="shards = 2").start("serve")
    settings = load_settings(sidecar.config).bus
    queues = Queues(settings)
    with closing(open_bus(settings)) as bus:
        bus.publish([Outgoing(queues.events_of("A"), "", json.dumps(supply("A")).encode())])
        wait_until(lambda: bus.backlog(queues.jobs))
        connector.stop()
        sidecar.start("planner")
        wait_until(lambda: bus.backlog(queues.plans_of("A")))
    sidecar.start("serve", "--shard", queues.events.index(queues.events_of("A")))
    sidecar.erp.wait_for(type="plan.published", resource="A")
