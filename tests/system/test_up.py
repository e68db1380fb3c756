"""``atp up`` and ``atp api`` as real processes, also while a service is missing."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from benchmarks.http import race
from tests.support import servers
from tests.support.api import PLANT, Api, children_of, port_of, secret_of, with_tokens
from tests.support.http import fetch
from tests.support.processes import Sidecar, wait_until

ORDER = {"order": "SO-1", "resource": "A", "quantity": 4, "class": "web"}
SHIPMENT = {"type": "order.shipped", "order": "SO-1", "resource": "A", "quantity": 1}


@pytest.fixture
def embedded(tmp_path):
    with Sidecar(tmp_path, "sqlite:///atp-bus.db", "atp") as sidecar:
        yield sidecar


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, check=False)
    return state.stdout.strip()[:1] in (b"", b"Z")


def test_up_restarts_a_child_moves_to_a_broker_and_leaves_none_behind(embedded, prefix):
    embedded.prefix = prefix
    up = embedded.configure(PLANT).launch("up", "--port", 0)
    api = Api(port_of(up))
    api.stock("A", 10)
    os.kill(*children_of(up, "serve"), signal.SIGKILL)
    first = api.ok("orders", ORDER, key="k")
    assert "SO-1" in api.get("/orders?q=SO-1").text
    assert embedded.run("status").returncode == 0
    assert json.loads(embedded.run("earned", "--json").stdout)["orders"] == 1
    assert up.stop() == 0
    assert all(map(has_ended, children_of(up)))

    embedded.bus_url = servers.url_of("redis")
    up = embedded.configure(with_tokens(PLANT)).launch("up", "--port", 0)
    api = Api(port_of(up), secret_of("erp"))
    assert api.ok(f"events/{first['in_reply_to']}") == {"answers": [first]}
    assert api.ok("orders", ORDER | {"order": "SO-2", "quantity": 9})["confirmed"] == 6
    assert (api.get("/").status, Api(api.port).get("/v1/answers").status) == (403, 401)
    up.kill()
    wait_until(lambda: all(map(has_ended, children_of(up))), what="the children's end")


def test_repeats_after_timeouts_and_a_crash_do_nothing_twice(sidecar):
    metrics = servers.free_port()
    sidecar.configure(f"{PLANT}[api]\nwait_seconds = 0.5")
    worker, first = sidecar.launch("serve"), sidecar.launch("api", "--port", 0)
    second = sidecar.launch("api", "--port", 0, env={"ATP_MONITORING__API_PORT": str(metrics)})
    api, other = Api(port_of(first)), Api(port_of(second))
    worker.wait_until_ready()

    def answered(client, *request):
        return wait_until(lambda: (got := client.post(*request)).status != 504 and got).json

    count = {"type": "atp.updated", "resource": "A"}
    answered(api, "events", count | {"supply": [{"date": "2020-01-01", "quantity": 10}]})
    answered(api, "orders", ORDER)
    with worker.paused(), ThreadPoolExecutor() as pool:
        both = pool.map(lambda _: api.post("events", SHIPMENT, "k").status, range(2))
        assert sorted(both) == [409, 504]
        first.kill()
        assert other.post("events", SHIPMENT, "k").status == 504
        assert other.post("events", SHIPMENT | {"quantity": 2}, "k").status == 422
        with pytest.raises(TimeoutError):
            other._replace(timeout=0.2).post("events", SHIPMENT)
        wait_until(lambda: 'status="504",token="local"} 2' in fetch(metrics, "/metrics")[1])
        late = other.post("events", SHIPMENT)
        assert (late.status, other.get(late.headers["location"]).status) == (504, 202)
        assert "atp_api_waiting_events 2" in fetch(metrics, "/metrics")[1]
    assert answered(other, "events", SHIPMENT, "k")["answers"][0]["open"] == 3
    wait_until(lambda: other.get(late.headers["location"]).status == 200)
    assert (other.ok("orders/SO-1")["shipped"], other.free("A")) == (2, 6)
    kinds = {each["type"] for each in other.follow()[0]}
    assert kinds == {"order.decided", "shipment.recorded"}


def test_without_its_bus_the_api_says_so_at_once(tmp_path):
    with Sidecar(tmp_path, f"redis://:hunter2@127.0.0.1:{servers.free_port()}", "atp") as sidecar:
        api = Api(port_of(service := sidecar.configure(PLANT).launch("api", "--port", 0)))
        responses = [api.post("orders", ORDER), api.get("/v1/answers"), api.get("/v1/orders/A")]
        assert [each.status for each in responses] == [503] * 3
        assert "hunter2" not in str(responses) + service.log_file.read_text()
        assert service.stop() == 0


def test_clients_race_for_the_last_units_while_up_is_killed():
    result = race.run(clients=8, kills=2)
    assert result.faults == []
    assert result.repeats > 0


def test_schemathesis_finds_no_error_and_no_departure(embedded):
    """TEST_SCHEMATHESIS takes its options for a longer run, and TEST_TOKEN another's rights."""
    token = os.environ.get("TEST_TOKEN", "erp")
    embedded.configure(with_tokens(PLANT)).launch("serve")
    api = Api(port_of(embedded.launch("api", "--port", 0)), secret_of("erp"))
    api.stock("PUMP-40", 100)
    checks = ("status_code", "content_type", "response_headers", "response_schema")
    (embedded.folder / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    result = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"),
            *("run", f"http://127.0.0.1:{api.port}/v1/openapi.json", "--seed", "1"),
            *("--header", f"Authorization: Bearer {secret_of(token)}"),
            *("--checks", ",".join(["not_a_server_error", *(f"{c}_conformance" for c in checks)])),
            *os.environ.get("TEST_SCHEMATHESIS", "--phases examples,fuzzing -n 8").split(),
        ],
        cwd=embedded.folder,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout[-6000:]
