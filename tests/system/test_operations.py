import json

import pytest

from tests.support import servers
from tests.support.http import fetch
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, in_days, json_lines, live, wait_until

ONE_PUMP = PUMP_TOML.replace("defaults", "resources.PUMP")
SUPPLY = live("s", "atp.updated", supply=[{"date": in_days(0), "quantity": 50}])


def order(name, resource="PUMP"):
    return live(name, "order.arrived", resource, order=name, quantity=10, unit_price=500)


def test_a_refused_event_is_sent_again_once_the_settings_are_mended(sidecar):
    connector = sidecar.configure(ONE_PUMP).start("serve")
    for message in (order("a", "VALVE"), order("b", "VALVE"), b"{oops"):
        sidecar.erp.send(message)
    wait_until(lambda: len(connector.logs("event.refused")) == 3)
    listed = json_lines(sidecar.run("refused").stdout)
    assert [each.get("in_reply_to") for each in listed] == ["a", "b", None]
    connector.stop()

    sidecar.configure(PUMP_TOML).start("serve")
    assert sidecar.run("resend", "--discard", listed[2]["id"]).stdout == "Discarded 1.\n"
    assert sidecar.run("resend").stdout == "Sent again: 2.\n"
    sidecar.erp.wait_for(type="order.decided", count=2)
    assert sidecar.run("refused").stdout == ""


class TestOnOneBroker:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("redis")

    def test_check_status_explain_and_record_tell_the_story(self, sidecar, tmp_path):
        port = servers.free_port()
        sidecar.configure(ONE_PUMP, monitoring=f"port = {port}").start_both()
        sidecar.erp.send(SUPPLY)
        sidecar.erp.wait_for(type="plan.published")
        sidecar.erp.send(order("SO-[red]1"))
        sidecar.erp.send(live("x", "order.cancelled", order="SO-[red]1", quantity=3))
        sidecar.erp.wait_for(type="order.released")

        assert sidecar.run("check").returncode == 0
        [status] = json.loads(sidecar.run("status", "--json").stdout)["resources"]
        assert status.items() >= {"free": 43, "promised": 7, "plan": 1, "plan_age_days": 0}.items()
        assert sidecar.run("status").stdout.splitlines()[1].split()[:3] == ["PUMP", "dp", "43"]
        story = sidecar.run("explain", "SO-[red]1").stdout
        for part in ("Order SO-[red]1", "All 10 confirmed", "opportunity_cost", "3 cancelled"):
            assert part in story
        assert sidecar.run("explain", "SO-2").returncode == 1

        sidecar.run("record", "-o", tmp_path / "day.jsonl")
        verified = sidecar.run("replay", tmp_path / "day.jsonl", "--verify")
        assert (verified.returncode, verified.stdout) == (0, "")
        assert "4 events: 0 answered differently" in verified.stderr

        assert fetch(port, "/healthz") == fetch(port, "/readyz") == (200, "ok\n")
        assert 'atp_decisions_total{outcome="accepted",policy="dp"} 1' in fetch(port, "/metrics")[1]


@pytest.mark.parametrize("scheme", ["amqp", "redis"])
def test_without_its_broker_the_sidecar_is_unhealthy_and_shows_no_password(tmp_path, scheme):
    port, url = servers.free_port(), f"{scheme}://me:s3cret@127.0.0.1:{servers.free_port()}"
    with Sidecar(tmp_path, url, "atp") as sidecar:
        sidecar.configure(ONE_PUMP, monitoring=f"port = {port}\nstall_seconds = 0.5")
        connector = sidecar.launch("serve")
        wait_until(lambda: connector.logs("unavailable; trying again"))
        wait_until(lambda: fetch(port, "/healthz")[0] == 503)
        assert fetch(port, "/livez") == (200, "ok\n")
        checked = sidecar.run("check")
        assert (checked.returncode, "failed  bus" in checked.stdout) == (1, True)
        assert "s3cret" not in checked.stdout + fetch(port, "/readyz")[1] + str(connector.logs())
        assert connector.stop() == 0
