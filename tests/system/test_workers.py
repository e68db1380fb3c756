from itertools import count
from zlib import crc32

import pytest

from tests.support import servers
from tests.support.instances import OwnRedis
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, in_days, live, wait_until


def supply(resource, quantity=100):
    lines = [{"date": in_days(0), "quantity": quantity}]
    return live(f"s-{resource}", "atp.updated", resource, supply=lines)


def order(name, resource="PUMP"):
    return live(name, "order.arrived", resource, order=name, quantity=3, unit_price=500)


def test_two_workers_fed_orders_for_one_resource_share_its_stock(sidecar):
    sidecar.configure(PUMP_TOML, bus="shards = 2")
    workers = [sidecar.launch("serve", "--shard", shard) for shard in (0, 1)]
    for worker in workers:
        worker.wait_until_ready()
    sidecar.start("planner")
    sidecar.erp.send(supply("PUMP"), f"events.{crc32(b'PUMP') % 2}")
    sidecar.erp.wait_for(type="plan.published")
    for number in range(60):
        sidecar.erp.send(order(f"o{number}"), f"events.{number % 2}")
    sidecar.erp.wait_for(type="order.decided", count=60)
    assert sum(each.get("confirmed", 0) for each in sidecar.erp.read()) == 100
    wait_until(lambda: [len(each.logs("order.decided")) for each in workers] == [30, 30])


class TestOnOneBroker:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("redis")

    def test_a_new_day_brings_the_scheduled_plan_to_a_quiet_resource(self, sidecar):
        sidecar.configure('[calendar]\nclock = "events"\n' + PUMP_TOML).start_both()
        sidecar.erp.send(supply("PUMP"))
        sidecar.erp.wait_for(type="plan.published")
        sidecar.erp.send({"id": "t", "type": "clock.advanced", "time": f"{in_days(7)}T01:00:00"})
        assert sidecar.erp.wait_for(type="plan.published", plan=2)["basis"]["start"] == in_days(7)

    def test_a_running_connector_drops_what_has_outlived_its_retention(self, sidecar):
        sidecar.configure('[calendar]\nclock = "events"\n' + PUMP_TOML).start("serve")
        sidecar.erp.send(order("rejected"))
        sidecar.erp.wait_for(outcome="rejected")
        assert sidecar.run("explain", "rejected").returncode == 0
        days = count(100)

        def is_gone():
            time = f"{in_days(next(days))}T01:00:00"
            sidecar.erp.send({"id": time, "type": "clock.advanced", "time": time})
            return sidecar.run("explain", "rejected").returncode == 1

        wait_until(is_gone)

    def test_new_settings_bring_a_new_plan(self, sidecar):
        _, planner = sidecar.configure(PUMP_TOML).start_both()
        sidecar.erp.send(supply("PUMP"))
        sidecar.erp.wait_for(type="plan.published")
        planner.stop()
        sidecar.start("planner", env={"ATP_DEFAULTS__POLICY": "sm2"})
        assert sidecar.erp.wait_for(type="plan.published", policy="sm2")["plan"] == 2


def test_a_redis_that_can_forget_is_warned_of_at_start(tmp_path):
    with OwnRedis(tmp_path / "redis") as server, Sidecar(tmp_path, server.url, "atp") as sidecar:
        sidecar.configure(PUMP_TOML, store_url=server.url)
        assert [each["event"] for each in sidecar.start("serve").logs()] == ["ready"]
        sidecar.erp.redis.config_set("appendfsync", "everysec")
        bus, store, _ = (each["event"] for each in sidecar.start("serve").logs())
        assert "bus" in bus
        assert "it has appendfsync everysec; set appendonly yes, appendfsync always" in store
