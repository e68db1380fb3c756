"""A client of the HTTP API, and a running ``atp up``."""

import json
import os
import re
import signal
from contextlib import closing, suppress
from decimal import Decimal
from http.client import HTTPConnection
from typing import Any, NamedTuple

from tests.support.processes import wait_until


class Response(NamedTuple):
    status: int
    headers: Any
    text: str

    @property
    def json(self):
        return json.loads(self.text, parse_float=Decimal)


class Api(NamedTuple):
    port: int
    secret: str | None = None
    timeout: float = 60

    def request(self, method, path, body=None, headers=None):
        own = {"Authorization": f"Bearer {self.secret}"} if self.secret else {}
        if body is not None:
            own["Content-Type"] = "application/json"
            body = body if isinstance(body, str | bytes) else json.dumps(body)
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=self.timeout)) as connection:
            connection.request(method, path, body, own | (headers or {}))
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read().decode())

    def get(self, path, headers=None):
        return self.request("GET", path, None, headers)

    def post(self, route, body, key=None):
        return self.request("POST", f"/v1/{route}", body, key and {"Idempotency-Key": key})

    def ok(self, route, body=None, key=None):
        response = self.get(f"/v1/{route}") if body is None else self.post(route, body, key)
        assert response.status == 200, response.text
        return response.json

    def stock(self, resource, quantity, date="2020-01-01"):
        supply = [{"date": date, "quantity": quantity}]
        return self.ok("events", {"type": "atp.updated", "resource": resource, "supply": supply})

    def free(self, resource):
        return self.ok(f"availability?resource={resource}")["availability"][0]["total"]

    def follow(self, cursor=""):
        """All answers up to now, and the cursor after them."""
        answers = []
        while (page := self.ok(f"answers?wait=0&limit=1000&after={cursor}"))["cursor"] != cursor:
            answers, cursor = answers + page["answers"], page["cursor"]
        return answers, cursor


def port_of(service):
    """Once it listens."""

    def found():
        assert service.process.poll() is None, service.log_file.read_text()
        return re.search(r'"address":"http://[^"]*:(\d+)/"', service.log_file.read_text())

    return int(wait_until(found, what="listening")[1])


def children_of(service, name=None):
    """The process ids of what ``atp up`` has started."""
    return [each["pid"] for each in service.logs("started") if name in (None, each["service"])]


def kill_with_children(service):
    children = children_of(service)
    service.process.kill()
    for pid in children:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    service.process.wait()


PLANT = """
[defaults]
policy = "fcfs"
unit_cost = 40
step = 0.000000001
classes.web.unit_price = 100
classes.secret_key.unit_price = 150
classes.samples.unit_price = 0

[resources.DEAR]
policy = "dp"
step = 1
unit_cost = 777
classes.web.unit_price = 100

[resources.SAFE]
safety_stock = 3

[resources.ORDERED]
replenish_days = 21
promise_replenishment = true

[resources.MILL]
model = "capacity"
policy = "fcfs"

[products.KIT]
ways = [{ uses = { LEFT = 1, RIGHT = 2 } }]

[customers]
C1.class = "web"
GIFTS.class = "samples"
"""
TOKENS = {
    "erp": 'rights = "full"\nper_second = 1000000',
    "crm": 'rights = "read"',
    "shop": 'class = "web"\ncustomers = ["WEB-*"]\nper_second = 1000000',
    "rival": 'class = "web"',
    "portal": 'customers = ["C1", "GIFTS"]',
    "sales": "own_prices = true",
    "slow": 'rights = "read"\nper_second = 0.01',
}


def secret_of(name):
    return f"the-secret-of-{name}"


def with_tokens(plant):
    tables = (
        f'[api.tokens.{n}]\nsecret = "{secret_of(n)}"\n{keys}\n' for n, keys in TOKENS.items()
    )
    return plant + "".join(tables)
