import sqlite3
import zipfile
from contextlib import closing

import pytest

from tests.support import servers
from tests.support.http import fetch
from tests.support.processes import atp, in_days, live, wait_until

PLANT = '[defaults]\npolicy = "fcfs"\n'
DOUBT = "unavailable; trying again"


def supply(event_id, quantity, resource="PUMP", **fields):
    lines = [{"date": in_days(0), "quantity": quantity}]
    return live(event_id, "atp.updated", resource, supply=lines, **fields)


def order(name, quantity, resource="PUMP"):
    return live(name, "order.arrived", resource, order=name, quantity=quantity, unit_price=5)


def decide(sidecar, name, quantity, resource="PUMP"):
    sidecar.erp.send(order(name, quantity, resource))
    return sidecar.erp.wait_for(type="order.decided", order=name)


def doubt_of(worker):
    def found():
        assert not worker.logs("order.decided"), "it went on promising"
        return [each for each in worker.logs(DOUBT) if "atp store accept" in each["reason"]]

    return wait_until(found, what="a doubt")[0]["reason"]


def back_up(source, target):
    with closing(sqlite3.connect(source)) as db, closing(sqlite3.connect(target)) as copy:
        db.backup(copy)


def test_a_restored_backup_promises_nothing_until_accepted_and_supplied(sidecar, tmp_path):
    port = servers.free_port()
    worker = sidecar.configure(PLANT, monitoring=f"port = {port}").start("serve")
    sidecar.erp.send(supply("s1", 100))
    decide(sidecar, "a", 5)
    back_up(tmp_path / "atp.db", tmp_path / "copy.db")
    sidecar.erp.send(supply("v1", 10, "VALVE"))
    lost = [decide(sidecar, "v", 10, "VALVE"), decide(sidecar, "b", 85)]
    worker.stop()
    back_up(tmp_path / "copy.db", tmp_path / "atp.db")

    sidecar.erp.send(order("c", 95))
    sidecar.erp.send(supply("stale", 10, "VALVE", through_seq=0, time="2020-01-06T09:00:00"))
    assert "older" in doubt_of(sidecar.launch("serve"))
    assert (fetch(port, "/readyz")[0], fetch(port, "/livez")[0]) == (503, 200)
    assert "atp_store_in_doubt 1.0" in fetch(port, "/metrics")[1]
    checked = sidecar.run("check")
    assert (checked.returncode, "it is older" in checked.stdout) == (1, True)

    assert "older" in atp("store", "accept", "-c", sidecar.config).stdout
    assert sidecar.run("check").returncode == 0
    asked = sidecar.erp.wait_for(type="supply.requested", resource="PUMP")
    for event_id in ("c", "stale"):
        refused = sidecar.erp.wait_for("refused", in_reply_to=event_id)
        assert "waits for an atp.updated" in refused["reason"]
    assert sidecar.erp.wait_for(type="supply.requested", resource="VALVE")["seq"] == asked["seq"]
    assert "was accepted: PUMP" in sidecar.run("status").stdout
    sidecar.erp.send(supply("s2", 10, through_seq=lost[1]["seq"]))
    sidecar.erp.send(supply("v2", 0, "VALVE", through_seq=lost[0]["seq"]))
    again = [decide(sidecar, "w", 10, "VALVE"), decide(sidecar, "c", 95)]
    assert [each["confirmed"] for each in again] == [0, 10]
    assert min(each["seq"] for each in again) > asked["seq"] > max(each["seq"] for each in lost)
    assert "atp_store_in_doubt 0.0" in fetch(port, "/metrics")[1]

    sidecar.run("record", "-o", tmp_path / "all.jsonl")
    assert sidecar.run("replay", tmp_path / "all.jsonl", "--verify").returncode == 0


class TestOnOneBroker:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("redis")

    @pytest.mark.parametrize("resource", ["PUMP", "VALVE"])
    def test_a_store_emptied_under_a_running_worker_is_noticed(self, sidecar, bus_url, resource):
        worker = sidecar.configure(PLANT, store_url=bus_url).start("serve")
        sidecar.erp.send(supply("s1", 100))
        decide(sidecar, "a", 90)
        with worker.paused():
            sidecar.erp.redis.delete(*sidecar.erp.redis.keys(f"{sidecar.prefix}.store.*"))
            sidecar.erp.send(supply("s2", 100, resource))
            sidecar.erp.send(order("b", 100, resource))
        wait_until(lambda: worker.logs(DOUBT) or len(worker.logs("order.decided")) > 1)
        assert "it is empty" in str(worker.logs(DOUBT))
        assert [each["order"] for each in sidecar.erp.read()] == ["a"]

    def test_a_standby_with_a_store_of_its_own_never_takes_over(self, sidecar):
        active = sidecar.configure(PLANT).start("serve")
        sidecar.erp.send(supply("s1", 100))
        decide(sidecar, "a", 1)
        back_up(sidecar.folder / "atp.db", sidecar.folder / "own.db")
        standby = sidecar.start(
            "serve", env={"ATP_STORE__URL": f"sqlite:///{sidecar.folder}/own.db"}
        )
        decide(sidecar, "b", 90)
        active.stop()
        sidecar.erp.send(order("c", 90))
        assert "older" in doubt_of(standby)

    def test_a_released_store_is_adopted_and_guarded_from_then_on(self, sidecar, tmp_path):
        with zipfile.ZipFile(servers.ROOT / "tests" / "formats" / "v1" / "stock.zip") as released:
            released.extract("atp.db", tmp_path)
        sidecar.configure(PLANT).start("serve").stop()
        assert "Nothing to accept" in atp("store", "accept", "-c", sidecar.config).stdout
        (tmp_path / "atp.db").unlink()
        assert "empty" in doubt_of(sidecar.launch("serve"))

    def test_a_file_deleted_under_an_idle_worker_is_noticed(self, sidecar, tmp_path):
        worker = sidecar.configure(PLANT).start("serve")
        sidecar.erp.send(supply("s1", 100))
        wait_until(lambda: sidecar.erp.redis.exists(f"{sidecar.prefix}.marks"))
        for file in tmp_path.glob("atp.db*"):
            file.unlink()
        assert "empty" in doubt_of(worker)
