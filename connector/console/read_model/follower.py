"""Keeping the read model up with the store: read it once, then follow each resource's journal."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from threading import Event

from connector.console.catalogue import InForce, description_of
from connector.console.outlook import Outlook
from connector.console.read_model import journal, queries, summaries
from connector.console.read_model.database import ReadModel
from connector.console.read_model.pace import Pace
from connector.console.reading import Reader, orders_at
from connector.errors import UnavailableError, UsageError
from connector.live.store import formats
from connector.live.store.catalogue import changes_after
from connector.live.store.tables import WholeStore
from connector.logs import get_logger
from connector.settings import Settings
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Kind
from decision_engine.ledger.orders import Order
from decision_engine.models.product.structure import Makeup

_PAGE = 500
_RETRY_SECONDS = 1.0


class Follower:
    def __init__(
        self, settings: Settings, read_model: ReadModel, stop: Event | None = None
    ) -> None:
        self._in_force, self._read_model = InForce(settings), read_model
        self._reader, self._log = Reader(settings), get_logger()
        self._stop = stop or Event()
        self._pace = Pace(self._stop)
        self._identity: str | None = None
        self._seen: dict[str, int] = {}  # how far each resource's journal is followed
        # Queues of resources, oldest first:
        self._behind: dict[str, None] = {}
        self._unread: dict[str, None] = {}  # their earlier orders are still to be read
        self._outdated: dict[str, None] = {}  # their own rows are still to be made
        self._bases: dict[str, str] = {}  # the settings by which their orders' rows were made
        self._catalogue: int | None = None  # the version that the queues have taken in
        self._makeups: dict[str, Makeup] = {}  # at that version
        self.behind = 0  # resources with news that the last round did not get to
        self.trouble: Exception | None = None
        self.has_looked = Event()

    @property
    def unread(self) -> int:
        return len(self._unread)

    @property
    def _plant(self) -> Plant:
        return self._in_force.settings.plant

    def run(self) -> None:
        """Until ``stop`` is set."""
        with closing(self):
            while not self._stop.is_set():
                try:
                    is_done, self.trouble = self.catch_up(), None
                except Exception as error:  # whatever it is, the pages must not go stale unseen
                    if str(error) != str(self.trouble):
                        self._log.error("cannot read the store; trying again", reason=str(error))
                    self.trouble = error.with_traceback(None)
                    self.has_looked.set()
                    self._stop.wait(_RETRY_SECONDS)
                else:
                    self.has_looked.set()
                    self._pace.rest(is_done=is_done)

    def close(self) -> None:
        self._reader.close()

    def catch_up(self) -> bool:
        """One round. True if it leaves nothing to do."""
        self._pace.start()
        with self._reader.opened() as store:
            self._look(store)
            self._work_off(store, self._behind, self._follow)
            self.behind = len(self._behind)
            self._read_model.age(10 * _PAGE)
            self._work_off(store, self._unread, self._read_orders)
            self._work_off(store, self._outdated, self._refresh)
        return not (self._behind or self._unread or self._outdated)

    def _look(self, store: WholeStore) -> None:
        versions = store.versions()
        self._in_force.follow(store)  # after them, so that it has every resource that they name
        identity = self._in_force.identity
        self._pace.note(sum(versions.values()))
        is_older = any(versions.get(name, 0) < seen for name, seen in self._seen.items())
        is_older |= self._in_force.version < (self._catalogue or 0)
        if self._catalogue is not None and (identity != self._identity or is_older):
            self._in_force.reset()  # the store was replaced, or restored
            self._in_force.follow(store)
            self._read_model.clear()
            self._seen, self._behind, self._unread = {}, {}, {}
            self._outdated, self._bases, self._catalogue = {}, {}, None
        self._identity = identity
        if self._catalogue != self._in_force.version:
            self._take_in_catalogue(store)
        for name, version in versions.items():
            if version != self._seen.get(name) and self._plant.knows(name):
                self._behind[name] = None
                if name not in self._seen:
                    self._unread[name] = None

    def _take_in_catalogue(self, store: WholeStore) -> None:
        plant, filed = self._plant, self._plant.as_filed
        changed: dict[Kind, list[str]] = {"resource": [], "customer": []}
        if self._catalogue is None:  # some may have had no event
            changed["resource"] += (*filed.resources, *filed.products)
            changed["customer"] += filed.customers
        for change in changes_after(store, self._catalogue or 0):
            changed[change.kind].append(change.name)
        for name in changed["resource"]:  # a product's demand is its parts' too, old and new
            for makeups in (self._makeups, plant.structure.makeups):
                self._outdated |= dict.fromkeys(makeups[name].parts if name in makeups else ())
        self._makeups = plant.structure.makeups
        for kind, names in changed.items():
            described = ((name, description_of(plant, kind, name)) for name in names)
            self._read_model.put_descriptions(kind, described)
        self._outdated |= dict.fromkeys(filter(plant.knows, changed["resource"]))
        self._read_model.forecasts = {}
        self._catalogue = self._in_force.version

    def _work_off(
        self, store: WholeStore, queue: dict[str, None], work: Callable[[WholeStore, str], None]
    ) -> None:
        deadline = self._pace.worked() + self._pace.stretch / 2
        for name in list(queue):
            try:
                work(store, name)
            except (UnavailableError, UsageError, sqlite3.Error):
                raise
            except Exception:  # one unreadable resource must not hide the others
                self._log.exception("cannot read a resource", resource=name)
                self._seen[name] = stored.version if (stored := store.load(name)) else 0
            queue.pop(name, None)
            if self._pace.worked() > deadline or self._stop.is_set():
                return

    def _load(self, store: WholeStore, name: str) -> tuple[int, Outlook]:
        stored, read_model = store.load(name), self._read_model
        state = formats.decode_state(self._plant, name, stored)
        read_model.latest = max(read_model.latest, state.position.now)
        return stored.version if stored else 0, Outlook(self._plant, state, read_model.today())

    def _refresh(self, store: WholeStore, name: str) -> None:
        outlook = self._load(store, name)[1]
        self._put_resource(outlook)
        if name in self._bases and self._bases[name] != summaries.basis_of(outlook.settings):
            self._unread[name] = None

    def _follow(self, store: WholeStore, name: str) -> None:
        version, outlook = self._load(store, name)
        while (seen := self._seen.get(name)) is not None and seen < version:
            entries = store.journal_after(name, seen, min(_PAGE, version - seen))
            if not entries or entries[0][0] != seen + 1:  # the journal was cut since
                self._read_model.forget(name)
                del self._seen[name]
                break
            open_before = partial(queries.open_on, self._read_model, name)
            keys = journal.orders_changed(name, (entry for _, entry in entries), open_before)
            self._put(store, outlook, orders_at(store, keys).values())
            self._seen[name] = version if self._stop.is_set() else entries[-1][0]
        if name not in self._seen:
            # What needs attention comes first, and the history of all resources after it.
            urgent = store.open_orders(name) if outlook.state.position.at_risk else ()
            self._put(store, outlook, map(formats.decode_order, urgent))
            self._seen[name], self._unread[name] = version, None

    def _read_orders(self, store: WholeStore, name: str) -> None:
        version, outlook = self._load(store, name)
        bodies = (row[-1] for row in store.rows("orders", name))
        self._put(store, outlook, map(formats.decode_order, bodies))
        self._seen.setdefault(name, version)
        self._bases[name] = summaries.basis_of(outlook.settings)

    def _put(self, store: WholeStore, outlook: Outlook, orders: Iterable[Order]) -> None:
        name, first = outlook.state.resource, self._read_model.first_recent_day
        proposals = journal.Proposals(store)
        for page in _pages(iter(orders)):
            self._read_model.put_orders(
                [
                    summaries.order_row(outlook, each, first, proposals.of(name, each))
                    for each in page
                ]
            )
            self._pace.breathe()
            if self._stop.is_set():
                return
        self._put_resource(outlook)
        if makeup := self._plant.structure.makeups.get(name):  # its demand is its parts' too
            self._outdated |= dict.fromkeys(makeup.parts)

    def _put_resource(self, outlook: Outlook) -> None:
        self._read_model.put_resource(summaries.resource_row(self._read_model, outlook))


def _pages(orders: Iterator[Order]) -> Iterator[list[Order]]:
    while page := list(islice(orders, _PAGE)):
        yield page
