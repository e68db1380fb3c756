import json
import re

import pytest

from tests.support import distributor, servers
from tests.support.processes import Sidecar, json_lines

PLANT = re.sub(r"\[bus\]\n.*", "", (distributor.EXAMPLE / "plant.toml").read_text())


@pytest.fixture
def on_redis(tmp_path, prefix):
    with Sidecar(tmp_path, servers.url_of("redis"), prefix) as running:
        yield running


def test_the_examples_exports_and_one_order_give_a_rationed_promise(tmp_path, prefix):
    with Sidecar(tmp_path, servers.url_of("rabbitmq"), prefix) as sidecar:
        sidecar.configure(PLANT, bus="shards = 2").start_both()
        first = sidecar.run("load", distributor.EXAMPLE, "--json", "--plans", "--wait", 60)
        assert first.returncode == 0, first.stderr
        assert json.loads(first.stdout)["changes"]["new items"] == 4
        assert json.loads(first.stdout)["warnings"] == []
        sent = sidecar.run("send", distributor.EXAMPLE / "orders.jsonl", "--strict", "--wait", 30)
        spot, key = json_lines(sent.stdout)
        assert (spot["code"], spot["confirmed"], key["confirmed"]) == ("reserved", 0, 40)
        assert json.loads(sidecar.run("load", distributor.EXAMPLE, "--json").stdout)["sent"] == 0


def test_a_load_says_what_to_do_without_the_services_and_fails_on_a_refusal(on_redis, tmp_path):
    stock, boms = tmp_path / "stock.csv", tmp_path / "boms.csv"
    stock.write_text("SKU,Qty\nA,5\nB,5\n")
    boms.write_text("Parent,Component,Qty\nA,B,1\n")
    alone = on_redis.configure("[defaults]").run("load", stock, "--wait", 1)
    assert (alone.returncode, "Start atp serve" in alone.stderr) == (1, True)

    worker = on_redis.start("serve")
    with worker.paused():
        unheard = on_redis.run("load", stock, "--wait", 1)
    assert (unheard.returncode, "1 wait in the queue" in unheard.stderr) == (1, True)
    assert on_redis.run("load", stock).returncode == 0

    refused = on_redis.run("load", boms)  # an item with a ledger cannot become a product
    assert (refused.returncode, "resource.updated of A was refused" in refused.stderr) == (1, True)

    bad = json.dumps({"type": "forecast.updated", "resource": "A", "classes": 7})
    assert on_redis.run("send", bad, "--strict").returncode == 1
