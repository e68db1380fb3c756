"""``atp demo --console``: an example's plant, stopped partway and then going on while you look."""

import random
import sys
import tomllib
import webbrowser
from collections.abc import Iterator
from contextlib import closing
from itertools import count
from pathlib import Path
from socket import socket
from threading import Event, Thread

from connector.console.serving import serve
from connector.errors import UnavailableError, UsageError
from connector.live.earnings.counting import Counter
from connector.live.planner.bookkeeping import bookkeeping
from connector.live.recovery.watermarks import identity_of
from connector.live.store import formats, open_store
from connector.live.store.sqlite import SqliteStore
from connector.logs import configure_logging
from connector.offline.replay import Replay
from connector.settings import Settings
from connector.settings.sections import SQLITE
from connector.web.addresses import address_of
from connector.wire import codec
from connector.workbench.demo import events_of
from connector.workbench.models.entry import Example, Fields
from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.supply import Supply
from decision_engine.models import rules_of
from decision_engine.schema.calendar import Day, iso

_STORE, _MARK = "atp.db", "demo"
_EVENTS_BEFORE = 260  # about twelve weeks of the stock example
_SECONDS_AN_ORDER = 6.0
_CUSTOMERS_A_CLASS = 3
_DAYS_LATE = 5
_EVENTS_TO_FIND_A_DELAY = 100


class DemoPlant:
    """Plays the ERP too: it names customers, ships what is due, and reports supply."""

    def __init__(self, example: Example, seed: int, folder: Path) -> None:
        tables = tomllib.loads(example.settings) | {
            "store": {"url": f"{SQLITE}{folder / _STORE}"},
            "bus": {"url": f"{SQLITE}{folder}/no-bus.db"},  # so that no broker is asked
        }
        self.settings = Settings.model_validate(tables)
        self.store = open_store(self.settings)
        self.store.set_note(_MARK, b"1")
        self._events = iter(events_of(example, self.settings.plant, seed))
        self._replay, self._chance = Replay(self.settings.plant, self.store), random.Random(seed)
        self._numbers, self._time = count(1), ""

    def start(self, events: int = _EVENTS_BEFORE) -> None:
        """Up to a moment with something to look at: for stock, just after a receipt has slipped."""
        for _ in range(events):
            self.go_on()
        stocked = [name for name in self.settings.plant.resources if self._supply(name).keeps]
        for _ in range(_EVENTS_TO_FIND_A_DELAY if stocked else 0):
            if any(map(self._delay_a_receipt, stocked)):
                return
            self.go_on()

    def go_on(self) -> bool:
        """One event. False once there is none left."""
        if (event := next(self._events, None)) is None:
            return False
        is_new_day, self._time = event["time"][:10] != self._time[:10], event["time"]
        if is_new_day:
            self._send({"type": "clock.advanced"})
            for resource in (*self.settings.plant.products, *self.settings.plant.resources):
                self._start_day(resource)
        if event["type"] == "order.arrived":
            number = self._chance.randint(1, _CUSTOMERS_A_CLASS)
            event = {**event, "customer": f"{event.get('class', 'customer').upper()}-{number:02}"}
        self._send(event)
        return True

    def _send(self, fields: Fields) -> None:
        event = {"id": f"erp-{next(self._numbers)}", "time": self._time, **fields}
        list(self._replay.feed(codec.encode(event)))

    def _supply(self, resource: str) -> Supply:
        return rules_of(self.settings.plant.resources[resource].model).supply

    def _open_orders(self, resource: str) -> Iterator[Order]:
        return map(formats.decode_order, self.store.open_orders(resource))

    def _standing(self, resource: str) -> tuple[Day, Lines, int]:
        position = formats.decode_state(
            self.settings.plant, resource, self.store.load(resource)
        ).position
        return position.today, position.uncommitted, position.seq

    def _start_day(self, resource: str) -> None:
        today = self._standing(resource)[0]
        for order in self._open_orders(resource):
            if order.open and order.open[-1][0] < today and not (order.short or order.peg):
                self._send({"type": "order.shipped", "resource": resource, "order": order.name})
        if self._standing(resource)[1]:
            self._report(resource, ())

    def _report(self, resource: str, changes: Lines) -> None:
        _, lines, seq = self._standing(resource)
        lines = ledger.merged(lines + changes) if changes else lines
        supply = [{"date": iso(day), "quantity": quantity} for day, quantity in lines]
        self._send(
            {"type": "atp.updated", "resource": resource, "supply": supply, "through_seq": seq}
        )

    def _delay_a_receipt(self, resource: str) -> bool:
        """If several orders wait for it."""
        today, free, _ = self._standing(resource)
        ahead = [
            line for order in self._open_orders(resource) for line in order.open if line[0] > today
        ]
        if len(ahead) < 2:
            return False
        day = min(ahead)[0]
        size = ledger.total(line for line in (*ahead, *free) if line[0] == day)
        self._report(resource, ((day, -size), (day + _DAYS_LATE, size)))
        return True


def has_room_for_a_store(folder: Path) -> bool:
    """Only an earlier demo's store is replaced, and only if nothing else has it or has used it."""
    if not (folder / _STORE).exists():
        return True
    if (folder / f"{_STORE}-wal").exists():
        return False
    try:
        with closing(SqliteStore(str(folder / _STORE), create=False)) as store:
            return bool(store.note(_MARK)) and identity_of(store) is None
    except (UnavailableError, UsageError):
        return False


def show_demo(example: Example, seed: int, folder: Path, listener: socket) -> None:
    """The store lies beside the demo's settings, where every command looks for it."""
    configure_logging("error")
    (folder / _STORE).unlink(missing_ok=True)
    plant, stop = DemoPlant(example, seed, folder), Event()

    def keep_going() -> None:
        while not stop.wait(_SECONDS_AN_ORDER) and plant.go_on():
            pass

    with closing(plant.store):
        plant.start()
        Counter(plant.settings.plant).post_all(plant.store)
        address, going = address_of(listener), Thread(target=keep_going)
        sys.stdout.write(f"  atp status -c {folder / 'plant.toml'}\n")
        sys.stdout.write(f"\nThe console is at {address} until you press Ctrl+C.\n")
        sys.stdout.flush()
        if sys.stdout.isatty():
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        going.start()
        try:
            with bookkeeping(plant.settings):
                serve(plant.settings, listener)
        finally:
            stop.set()
            going.join()
