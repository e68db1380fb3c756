import pytest

from tests.support import servers
from tests.support.http import fetch
from tests.support.instances import OwnRedis
from tests.support.processes import Sidecar, in_days, live, wait_until

PLANT = '[defaults]\npolicy = "fcfs"\n'


@pytest.mark.parametrize(("service", "key"), [("serve", "PORT"), ("planner", "PLANNER_PORT")])
def test_a_dead_store_shows_in_health_while_no_events_come(tmp_path, prefix, service, key):
    port = servers.free_port()
    with (
        OwnRedis(tmp_path / "redis") as store,
        Sidecar(tmp_path, servers.url_of("redis"), prefix) as sidecar,
    ):
        sidecar.configure(PLANT, store_url=store.url, monitoring="stall_seconds = 1")
        sidecar.start(service, env={f"ATP_MONITORING__{key}": str(port)})
        wait_until(lambda: fetch(port, "/readyz")[0] == 200)
        store.kill()
        wait_until(lambda: fetch(port, "/readyz")[0] == fetch(port, "/healthz")[0] == 503, 20)
        assert fetch(port, "/livez")[0] == 200
        store.start()
        wait_until(lambda: fetch(port, "/readyz")[0] == 200)


def test_a_full_redis_gets_room_from_what_has_been_read(tmp_path):
    with OwnRedis(tmp_path / "redis") as server, Sidecar(tmp_path, server.url, "atp") as sidecar:
        worker = sidecar.configure(PLANT, store_url=server.url).start("serve")
        erp = sidecar.erp
        for number in range(8):
            erp.send(live(f"c{number}", "clock.advanced", None, padding="x" * 900_000))
        erp.send(live("s", "atp.updated", supply=[{"date": in_days(0), "quantity": 5}]))
        erp.send(live("a", "order.arrived", order="a", quantity=1, unit_price=5))
        erp.wait_for(order="a")
        with worker.paused():
            erp.send(live("b", "order.arrived", order="b", quantity=9, unit_price=5))
            erp.redis.config_set("maxmemory", 6_000_000)
        assert erp.wait_for(order="b", seconds=20)["confirmed"] == 4
