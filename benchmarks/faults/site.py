"""A broker, a store, three connectors and a planner, and the ways in which they fail."""

import sqlite3
import time
from contextlib import ExitStack, closing

import redis

from benchmarks.faults import baskets
from tests.support.instances import OWN, OwnRedis, Relay
from tests.support.plants import PUMP_TOML
from tests.support.postgres import OwnPostgres
from tests.support.processes import Sidecar

SHARDS = 2
_RETENTION = "[retention]\nstream_hours = 0.01\n"  # a Redis restart reads all that is kept
_PLANT = PUMP_TOML + baskets.PLANT + _RETENTION


class Site(ExitStack):
    def __init__(self, folder, broker, store):
        super().__init__()
        self._folder, self._broker_name, self._store_name = folder, broker, store

    def __enter__(self):
        with ExitStack() as stack:
            self.broker = stack.enter_context(OWN[self._broker_name](self._folder / "broker"))
            self._relay = stack.enter_context(Relay(self.broker.port))
            self._store = None
            if self._store_name == "redis":
                self._store = stack.enter_context(OwnRedis(self._folder / "store"))
            elif self._store_name == "postgres":
                self._store = stack.enter_context(OwnPostgres())
            url = f"{self.broker.scheme}://127.0.0.1:{self._relay.port}"
            self.sidecar = sidecar = stack.enter_context(Sidecar(self._folder, url, "faults"))
            store_url = self._store.url if self._store else "sqlite:///atp.db"
            sidecar.configure(_PLANT, store_url=store_url, bus=f"shards = {SHARDS}")
            # Each shard has a standby. While they are with two workers, both book the same parts.
            self._shards = [["--shard", "1"], [], ["--shard", "0"]]
            self._connectors = [sidecar.start("serve", *self._shards[0])]
            self._connectors += [sidecar.launch("serve", *each) for each in self._shards[1:]]
            self._planner = sidecar.start("planner")
            self.push(stack.pop_all())
        return self

    @property
    def faults(self):
        """Each returns once the failed part is back."""
        faults = [self.kill_connector, self.kill_all_connectors, self.kill_planner]
        faults += [self.kill_broker, self.cut_connections, self.freeze, self.terminate]
        faults += [self.kill_store, self.restart_store] if self._store else []
        faults += [self.fill_store if self._store_name == "redis" else self.refuse_writes]
        return faults + ([self.fill_broker] if self._broker_name == "redis" else [])

    def _active(self):
        """Whichever decided last."""
        return max(self._connectors, key=lambda each: each.log_file.stat().st_mtime)

    def _replace(self, connector):
        place = self._connectors.index(connector)
        self._connectors[place] = self.sidecar.launch("serve", *self._shards[place])

    def kill_connector(self):
        active = self._active()
        active.kill()
        self._replace(active)

    def kill_all_connectors(self):
        for connector in self._connectors[:]:
            connector.kill()
            self._replace(connector)

    def kill_planner(self):
        self._planner.kill()
        self._planner = self.sidecar.launch("planner")

    def kill_broker(self):
        self.broker.kill()
        self.broker.start()

    def kill_store(self):
        self._store.kill()
        self._store.start()

    def restart_store(self):
        if self._store_name == "postgres":
            self._store.stop()
        else:
            self._store.process.terminate()
            self._store.process.wait()
        self._store.start()

    def fill_store(self):
        _fill(self._store)

    def fill_broker(self):
        _fill(self.broker)

    def refuse_writes(self):
        if self._store:
            setting, reload = "default_transaction_read_only", "SELECT pg_reload_conf()"
            self._store.run(f"ALTER SYSTEM SET {setting} = on", reload)
            time.sleep(1.5)
            self._store.run(f"ALTER SYSTEM RESET {setting}", reload)
            return
        with closing(sqlite3.connect(self._folder / "atp.db", timeout=60)) as rival:
            rival.execute("BEGIN IMMEDIATE")
            time.sleep(6)  # longer than the connector waits for a lock

    def cut_connections(self):
        self._relay.cut()

    def freeze(self):
        """Long enough to lose a Redis lease, and then wake with a batch in hand."""
        with self._active().paused():
            time.sleep(4)

    def terminate(self):
        active = self._active().wait_until_ready()
        assert active.stop() == 0, "SIGTERM must end in a clean exit"
        self._replace(active)


def _fill(server):
    """First room for a little more, so that it runs out amid the work, and then none."""
    with redis.Redis.from_url(server.url) as client:
        for limit in (client.info("memory")["used_memory"] + 100_000, 1):
            client.config_set("maxmemory", limit)
            time.sleep(0.8)
        client.config_set("maxmemory", 0)
