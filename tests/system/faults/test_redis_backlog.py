"""The backlog on Redis counts all that a group still owes."""

import pytest

from tests.support import servers
from tests.support.plants import PUMP_TOML


@pytest.fixture
def bus_url():
    return servers.url_of("redis")


def test_unacknowledged_entries_count_and_so_do_all_behind_a_deletion(sidecar):
    client, events = sidecar.erp.redis, f"{sidecar.prefix}.events"
    client.xgroup_create(events, "atp-sidecar", id="0", mkstream=True)
    with client.pipeline() as pipeline:
        for _ in range(1300):
            pipeline.xadd(events, {"data": "{}"})
        ids = pipeline.execute()
    client.xreadgroup("atp-sidecar", "gone", {events: ">"}, 100)
    client.xack(events, "atp-sidecar", *ids[:40])
    assert " 1260 events waiting" in sidecar.configure(PUMP_TOML).run("check").stdout
    client.xdel(events, ids[700])
    assert client.xinfo_groups(events)[0]["lag"] is None
    assert " 1259 events waiting" in sidecar.run("check").stdout
