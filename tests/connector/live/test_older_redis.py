from contextlib import closing

from connector.live import redis_client
from connector.live.bus import Outgoing, open_bus
from connector.live.store import open_store
from connector.settings import Settings
from tests.support import servers


def test_a_server_that_knows_no_script_flags_serves_as_bus_and_store(prefix, monkeypatch):
    # This draws the error that Redis 6.2 gives for the real line.
    monkeypatch.setattr(redis_client, "_EVEN_IF_FULL", "#unknown\n")
    url, events = servers.url_of("redis"), f"{prefix}.events"
    tables = {"bus": {"url": url, "prefix": prefix}, "store": {"url": url}}
    settings = Settings.model_validate(tables)
    with closing(open_bus(settings.bus)) as bus, closing(open_store(settings)) as store:
        bus.listen([events], batch=5)
        bus.publish([Outgoing(events, "any", b"1")])
        store.set_note("name", b"2")
        assert ([each.body for each in bus.receive(1)], store.note("name")) == ([b"1"], b"2")
