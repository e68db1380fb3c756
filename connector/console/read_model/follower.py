"""Keeping the read model up with the store: read it once, then follow each resource's journal."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from hashlib import blake2b
from itertools import islice
from threading import Event

from connector.console.catalogue import InForce, description_of
from connector.console.outlook import Outlook
from connector.console.read_model import journal, queries, summaries
from connector.console.read_model.cache import is_damage, place_for
from connector.console.read_model.database import ReadModel
from connector.console.read_model.pace import Pace
from connector.console.read_model.progress import Progress
from connector.console.reading import Reader, orders_at
from connector.errors import UnavailableError, UsageError
from connector.live.store import formats
from connector.live.store.base import version_of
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
        self,
        settings: Settings,
        read_model: ReadModel,
        stop: Event | None = None,
        *,
        keeps_cache: bool = True,
    ) -> None:
        self._in_force, self._read_model = InForce(settings), read_model
        self._reader, self._log = Reader(settings), get_logger()
        self._stop = stop or Event()
        self._pace = Pace(self._stop)
        self._cache_to_open = place_for(settings) if keeps_cache else None
        self._filed = blake2b(settings.plant.model_dump_json().encode(), digest_size=16).hexdigest()
        self.is_starting = False  # the rows are a cache's, and not yet known to be of this store
        self.behind = 0  # resources with news that the last round did not get to
        self.trouble: Exception | None = None
        self.has_looked = Event()
        self._resume()

    def _resume(self) -> None:
        """From what the read model has committed."""
        progress = self._progress = Progress(self._read_model)
        # Queues of resources, oldest first:
        self._behind: dict[str, None] = {}
        self._unread = dict.fromkeys(progress.seen.keys() - progress.bases.keys())  # their past
        self._outdated: dict[str, None] = {}  # their own rows are still to be made
        self._missed: set[str] = set()  # behind since before this start
        self._catalogue: int | None = None  # the version that the queues have taken in
        self._makeups: dict[str, Makeup] = {}  # at that version

    @property
    def unread(self) -> int:
        return len(self._unread) + len(self._missed)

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
        self._read_model.put_away()

    def catch_up(self) -> bool:
        """One round. True if it leaves nothing to do."""
        read_model = self._read_model
        try:
            with self._reader.opened() as store:
                if place := self._cache_to_open:  # only now, so that a wrong store.url leaves none
                    self.is_starting, self._cache_to_open = True, None
                    read_model.keep_in(place)
                    self._resume()
                if read_model.is_damaged:
                    self._start_over("the cache is damaged")
                return self._round(store)
        except sqlite3.Error as error:
            self.is_starting = True
            if is_damage(error):
                read_model.is_damaged = True
            elif read_model.is_kept:
                read_model.give_up_cache(error)
                self._resume()
            else:
                read_model.roll_back()
                self._resume()
                raise
            return False

    def _round(self, store: WholeStore) -> bool:
        self._pace.start()
        self._look(store)
        self.is_starting = False
        progress, settings = self._progress, f"{self._filed} {self._catalogue}"
        self._work_off(store, self._behind, self._follow)
        self._read_model.age(10 * _PAGE)
        self._work_off(store, self._unread, self._read_orders)
        self._work_off(store, self._outdated, self._refresh)
        if not self._outdated:
            progress.settings = settings
        unsettled = self._outdated if progress.settings != settings else {}
        self.behind = len(self._behind.keys() | unsettled.keys())
        if not self._stop.is_set():  # which leaves work half done
            progress.save(store)
        return not (self._behind or self._unread or self._outdated)

    def _start_over(self, why: str) -> None:
        self._log.warning("reading the store anew", reason=why)
        self.is_starting = True
        self._read_model.clear()
        self._resume()

    def _look(self, store: WholeStore) -> None:
        versions, in_force = store.versions(), self._in_force
        in_force.follow(store)  # after them, so that it has every resource that they name
        self._pace.note(sum(versions.values()))
        is_older = in_force.version < self._progress.catalogue
        if is_older or not self._progress.is_of(store, in_force.identity, versions):
            self._start_over("it was replaced or restored")
            in_force.reset()
            in_force.follow(store)
        progress, is_first = self._progress, self._catalogue is None
        progress.identity, progress.catalogue = in_force.identity, in_force.version
        if self._catalogue != in_force.version:
            self._take_in_catalogue(store)
        for name, version in versions.items():
            if version != progress.seen.get(name) and self._plant.knows(name):
                self._behind[name] = None
                if name not in progress.seen:
                    self._unread[name] = None
                elif is_first and name not in self._unread:
                    self._missed.add(name)

    def _take_in_catalogue(self, store: WholeStore) -> None:
        plant, filed, read_model = self._plant, self._plant.as_filed, self._read_model
        changed: dict[Kind, list[str]] = {"resource": [], "customer": []}
        for change in changes_after(store, self._catalogue or 0):
            if change.version <= self._in_force.version:
                changed[change.kind].append(change.name)
        if self._catalogue is None:  # the file may be another than at the last start
            seen = self._progress.seen
            changed["resource"] += (*filed.resources, *filed.products, *filter(filed.knows, seen))
            changed["customer"] += filed.customers
            read_model.rows("DELETE FROM descriptions WHERE kind = 'customer'")
            had = {name for (name,) in read_model.rows("SELECT name FROM resources")}
            for name in had.union(seen).difference(changed["resource"]):
                self._drop(name)
        for name in changed["customer"]:
            read_model.put_description("customer", name, description_of(plant, "customer", name))
        for name in changed["resource"]:
            self._outdated[name] = None
            for makeups in (self._makeups, plant.structure.makeups):  # its parts, old and new
                self._outdated |= dict.fromkeys(makeups[name].parts if name in makeups else ())
        self._makeups, self._catalogue = plant.structure.makeups, self._in_force.version
        read_model.forecasts = {}

    def _drop(self, name: str) -> None:
        """The settings have lost it."""
        self._progress.forget(name)
        self._read_model.put_description("resource", name, "")
        self._unread.pop(name, None)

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
                self._progress.follow(name, version_of(store, name))
                self._progress.set_basis(name, None)
            queue.pop(name, None)
            if queue is self._behind:
                self._missed.discard(name)
            if self._pace.worked() > deadline or self._stop.is_set():
                return

    def _load(self, store: WholeStore, name: str) -> tuple[int, Outlook]:
        stored, read_model = store.load(name), self._read_model
        state = formats.decode_state(self._plant, name, stored)
        read_model.latest = max(read_model.latest, state.position.now)
        return stored.version if stored else 0, Outlook(self._plant, state, read_model.today())

    def _refresh(self, store: WholeStore, name: str) -> None:
        if not self._plant.knows(name):
            self._drop(name)
            return
        outlook = self._load(store, name)[1]
        self._put_resource(outlook)
        description = description_of(self._plant, "resource", name)
        self._read_model.put_description("resource", name, description)
        if self._progress.bases.get(name) not in (None, summaries.basis_of(outlook.settings)):
            self._progress.set_basis(name, None)
            self._unread[name] = None

    def _follow(self, store: WholeStore, name: str) -> None:
        (version, outlook), progress = self._load(store, name), self._progress
        at = outlook.state.position.now
        while (seen := progress.seen.get(name)) is not None and seen < version:
            entries = store.journal_after(name, seen, min(_PAGE, version - seen))
            if not entries or entries[0][0] != seen + 1:  # the journal was cut since
                progress.forget(name)
                break
            open_before = partial(queries.open_on, self._read_model, name)
            keys = journal.orders_changed(name, (entry for _, entry in entries), open_before)
            self._put(store, outlook, orders_at(store, keys).values())
            progress.follow(name, version if self._stop.is_set() else entries[-1][0], at)
        if name not in progress.seen:
            # What needs attention comes first, and the history of all resources after it.
            urgent = store.open_orders(name) if outlook.state.position.at_risk else ()
            self._put(store, outlook, map(formats.decode_order, urgent))
            progress.follow(name, version, at)
            self._unread[name] = None

    def _read_orders(self, store: WholeStore, name: str) -> None:
        version, outlook = self._load(store, name)
        bodies = (row[-1] for row in store.rows("orders", name))
        self._put(store, outlook, map(formats.decode_order, bodies))
        if name not in self._progress.seen:
            self._progress.follow(name, version, outlook.state.position.now)
        self._progress.set_basis(name, summaries.basis_of(outlook.settings))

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
