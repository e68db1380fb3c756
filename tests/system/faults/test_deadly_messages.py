"""No real message is known to kill or hang a worker, so these tests plant a bug that does."""

import os

import pytest
import redis

from tests.support import servers
from tests.support.instances import OwnRedis
from tests.support.processes import Sidecar, in_days, live, wait_until

PLANT = '[defaults]\npolicy = "fcfs"\n'
BUG = """
import os, time
from decision_engine.unit_of_work import _HANDLERS as handlers

arrive = handlers["order.arrived"]

def arrive_with_a_bug(*arguments):
    name = arguments[-1].order
    if name == "kills":
        os._exit(9)
    while name == "hangs":
        pass
    if name.startswith("slow"):
        time.sleep(0.2)
    arrive(*arguments)

handlers["order.arrived"] = arrive_with_a_bug
try:
    from connector.live.recovery import watchdog
    watchdog.INTERRUPT_SECONDS = 0.5
except ImportError:
    pass
"""


@pytest.fixture
def with_bug(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(BUG)
    return {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(servers.ROOT)])}


def fill_queue(sidecar, names):
    assert sidecar.configure(PLANT).run("refused").returncode == 0  # creates the queues
    sidecar.erp.send(live("s", "atp.updated", supply=[{"date": in_days(0), "quantity": 99}]))
    for name in names:
        sidecar.erp.send(live(name, "order.arrived", order=name, quantity=1, unit_price=5))


def test_a_message_that_kills_is_picked_out_of_its_batch_and_set_aside(sidecar, with_bug):
    innocent = [f"o{number}" for number in range(30)]
    fill_queue(sidecar, [*innocent[:10], "kills", *innocent[10:]])
    for _ in range(7):
        worker = sidecar.launch("serve", env=with_bug)
        wait_until(lambda: worker.process.poll() or sidecar.erp.read("refused"))  # noqa: B023
        if sidecar.erp.read("refused"):
            break
    [refused] = sidecar.erp.read("refused")
    assert (refused["in_reply_to"], "3 workers stopped" in refused["reason"]) == ("kills", True)
    sidecar.erp.wait_for(order=innocent[-1])
    decided = {each["order"]: each["seq"] for each in sidecar.erp.read()}
    assert decided == {name: seq for seq, name in enumerate(innocent, 1)}


class TestOnOneBroker:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("redis")

    def test_a_message_that_hangs_is_refused_and_the_next_is_served(self, sidecar, with_bug):
        fill_queue(sidecar, ["hangs", "next"])
        sidecar.launch("serve", env=with_bug)
        assert sidecar.erp.wait_for(order="next")["seq"] == 1
        assert "gave up after" in sidecar.erp.wait_for("refused", in_reply_to="hangs")["reason"]

    def test_a_slow_batch_is_answered_in_parts(self, sidecar, with_bug):
        fill_queue(sidecar, [*(f"slow{number}" for number in range(5)), "kills"])
        sidecar.launch("serve", env=with_bug).process.wait(60)
        assert sidecar.erp.read(), "all of the batch waited for its last event"


def test_an_outage_of_the_store_is_never_a_try(tmp_path, prefix):
    with (
        OwnRedis(tmp_path / "redis") as store,
        Sidecar(tmp_path, servers.url_of("redis"), prefix) as sidecar,
        redis.Redis.from_url(store.url) as admin,
    ):
        fill_queue(sidecar, ["a"])
        admin.execute_command("ACL SETUSER default -evalsha")  # notes work, commits fail
        worker = sidecar.configure(PLANT, store_url=store.url).start("serve")
        wait_until(lambda: len(worker.logs("ready")) > 5)
        admin.execute_command("ACL SETUSER default +@all")
        assert sidecar.erp.wait_for(order="a")["confirmed"] == 1
        assert sidecar.erp.read("refused") == []
