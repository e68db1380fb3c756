"""A company's database with the sidecar and the relay beside it."""

import time
from contextlib import ExitStack

from benchmarks.tryton.company import PASSWORD
from benchmarks.tryton.office import Office
from benchmarks.tryton.server import Server, clone_of, connect
from tests.support import servers
from tests.support.processes import Service, Sidecar

PLANT = '[defaults]\nrepromise = "auto"\nbackorder_periods = 28\n'

_WORK = """
SELECT (SELECT count(*) FROM atp_mark), (SELECT count(*) FROM atp_event),
  (SELECT count(*) FROM atp_answer WHERE waits),
  (SELECT count(*) FROM atp_resource WHERE stale AND started),
  (SELECT count(*) FROM atp_quote WHERE outcome = 'waiting'),
  (SELECT count(*) FROM atp_order JOIN atp_resource ON atp_resource.id = resource
   WHERE (check_at IS NOT NULL AND started) OR process_at IS NOT NULL)
"""


class Site(ExitStack):
    def __init__(self, folder, template, bus_url, plant=PLANT, *, bus="", **tryton):
        super().__init__()
        self.metrics_port = servers.free_port()
        self._folder, self._template, self._bus_url = folder, template, bus_url
        self._plant, self._bus, self._tryton = plant, bus, tryton

    def __enter__(self):
        with ExitStack() as stack:
            self.database = stack.enter_context(clone_of(self._template))
            self._connection = stack.enter_context(connect(dbname=self.database))
            prefix = servers.unique_prefix()
            stack.callback(servers.clean_up, prefix)
            self.sidecar = stack.enter_context(Sidecar(self._folder, self._bus_url, prefix))
            self.server = Server(self._folder, self.database)
            self.configure(self._plant, **self._tryton)
            self.serving = self.sidecar.launch("serve")
            stack.enter_context(self.server)
            self.admin, self.clerk = self.sign_in("admin"), self.sign_in("clerk")
            self.serving.wait_until_ready()
            self.push(stack.pop_all())
        return self

    def configure(self, plant, **tryton):
        tryton = {"url": self.server.url, "database": self.database, "user": "relay", **tryton}
        keys = "".join(f"{key} = {value!r}\n" for key, value in tryton.items())
        monitoring = f"port = 0\nbridge_port = {self.metrics_port}"
        self.sidecar.configure(f"{plant}\n[tryton]\n{keys}", bus=self._bus, monitoring=monitoring)

    def sign_in(self, login):
        return Office(self.server.url, self.database, login)

    def launch_relay(self, password=PASSWORD):
        services = self.sidecar.services
        arguments = ["bridge", "tryton", "-c", self.sidecar.config]
        log_file = self._folder / f"relay-{len(services)}.log"
        self.relay = Service(arguments, log_file, {"ATP_TRYTON__PASSWORD": password})
        services.append(self.relay)
        return self.relay

    def start_relay(self):
        return self.launch_relay().wait_until_ready()

    def start_serving(self):
        self.serving = self.sidecar.start("serve")

    def sql(self, statement, *values):
        cursor = self._connection.execute(statement, values or None)
        return cursor.fetchall() if cursor.description else None

    def wait_for(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = [each.log_file.read_text()[-2500:] for each in (self.relay, self.server)]
                raise TimeoutError("\n".join([f"left to do: {self.sql(_WORK)}", *logs]))
            time.sleep(0.2)
        return result

    def settle(self, seconds=90):
        """Until Tryton has nothing to tell and awaits no answer. Unasked ones may yet come."""
        self.wait_for(lambda: not any(self.sql(_WORK)[0]), seconds)
