from contextlib import ExitStack, closing
from itertools import count

import pytest

from connector.live.store import open_store
from connector.offline.replay import Replay
from connector.settings import Settings
from connector.wire import codec
from tests.support.console import Console
from tests.support.desk import day


class Site:
    """A worker and a planner with no bus, and consoles on their store."""

    def __init__(self, settings, stack):
        self.settings, self._stack = settings, stack
        self.store = stack.enter_context(closing(open_store(settings)))
        self._replay, self._numbers, self.today = Replay(settings.plant, self.store), count(1), 0
        self.console = self.new_console()

    def new_console(self):
        return self._stack.enter_context(closing(Console(self.settings)))

    def send(self, kind, resource="PUMP", **fields):
        number = next(self._numbers)
        event = {
            "id": f"e{number}",
            "type": kind,
            "time": f"{day(self.today)}T09:00:00.{number:06}",
        }
        body = codec.encode(event | ({"resource": resource} if resource else {}) | fields)
        answers = map(codec.decode, self._replay.feed(body))
        return [each for each in answers if each.get("in_reply_to") == event["id"]]

    def supply(self, by_day, resource="PUMP", **fields):
        lines = [{"date": day(offset), "quantity": size} for offset, size in by_day.items()]
        return self.send("atp.updated", resource, supply=lines, **fields)

    def order(self, name, quantity, of=None, resource="PUMP", **terms):
        terms |= {"class": of} if of else {}
        return self.send("order.arrived", resource, order=name, quantity=quantity, **terms)[0]

    def page(self, path="", **fields):
        return self.console.catch_up().page(path, **fields)


@pytest.fixture
def start(tmp_path):
    def started(
        plant, url=f"sqlite:///{tmp_path}/atp.db", prefix="atp", bus=f"sqlite:///{tmp_path}/bus.db"
    ):
        calendar = {"clock": "events"} | plant.get("calendar", {})
        tables = {
            "calendar": calendar,
            "store": {"url": url},
            "bus": {"url": bus, "prefix": prefix},
        }
        return Site(Settings.model_validate(plant | tables), stack)

    with ExitStack() as stack:
        yield started
