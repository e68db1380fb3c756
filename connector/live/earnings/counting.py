"""A round of counting: each journal from where its account ends, a group of resources at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from connector.errors import UnavailableError, UsageError
from connector.live.earnings import books
from connector.live.earnings.books import Account, Page
from connector.live.earnings.playback import Playback
from connector.live.earnings.tally import Tally
from connector.live.store import formats
from connector.live.store.base import version_of
from connector.live.store.catalogue import CatalogueHistory
from connector.live.store.journals import Journals
from connector.live.store.tables import WholeStore
from connector.logs import get_logger
from connector.wire import codec
from decision_engine.catalogue import EARNINGS, Plant

_PAGE = 500
_ROWS_A_COMMIT = 200
_CHANGE_NO_ORDER = ("clock.advanced", "atp.updated", "forecast.updated", "plan.published")


class Counted(NamedTuple):
    accounts: list[Account]
    pages: list[Page]  # to be added to the stored ones


class Counter:
    """It can be kept between rounds, and then reads only what is new."""

    def __init__(self, plant: Plant) -> None:
        self._history = CatalogueHistory(plant)
        self._seen: dict[str, int] = {}

    def post_all(self, store: WholeStore) -> None:
        """``ConflictError`` if another planner counts at the same time; nothing counts twice."""
        version, waiting = version_of(store, EARNINGS), Counted([], [])
        seen, self._seen = self._seen, {}
        versions = store.versions()
        for counted in self._count(store, {x: n for x, n in versions.items() if seen.get(x) != n}):
            waiting.accounts.extend(counted.accounts)
            waiting.pages.extend(counted.pages)
            if len(waiting.accounts) + len(waiting.pages) >= _ROWS_A_COMMIT:
                books.post(store, version, *waiting)
                version, waiting = version + 1, Counted([], [])
        if waiting.accounts:
            books.post(store, version, *waiting)
        self._seen = versions

    def unposted(self, store: WholeStore) -> Iterator[Counted]:
        return self._count(store, store.versions())

    def _count(self, store: WholeStore, versions: dict[str, int]) -> Iterator[Counted]:
        plant = self._history.follow(store).plant
        accounts = books.accounts_of(store, filter(plant.knows, versions))
        starts = {}
        for name, account in accounts.items():
            if account.counted >= versions[name]:
                continue
            if _is_idle(store, account, versions[name]):
                account.counted = versions[name]
                yield Counted([account], [])
            elif (start := _start_of(store, account)) is not None:
                starts[name] = start
        spans = {name: range(start, versions[name] + 1) for name, start in starts.items()}
        journals = Journals(partial(_entries, store, spans), spans)
        for group in journals.groups():
            own = {name: accounts[name] for name in group}
            try:
                yield self._count_group(store, journals, own, spans)
            except (UnavailableError, UsageError):
                raise
            except Exception:  # one group that cannot be read must not stop the count of the rest
                get_logger().exception("cannot count the earnings", resource=group[0])
                yield _passed_over(store, group, spans)

    def _count_group(
        self,
        store: WholeStore,
        journals: Journals,
        accounts: dict[str, Account],
        spans: dict[str, range],
    ) -> Counted:
        catalogue = self._history.catalogue
        playback = Playback(store, catalogue, accounts)
        tally = Tally(accounts, playback.resources, catalogue.plant)
        places = {name: spans[name].start - 1 for name in accounts}
        for entries in journals.merged(list(accounts)):
            for name in entries:
                places[name] += 1
            [(name, entry), *_] = entries.items()
            if not entry.is_checkpoint:
                step = playback.step(entries)
                fresh = [each for each in entries if places[each] > accounts[each].counted]
                if fresh:
                    tally.count(step, fresh)
                playback.take(step)
                if len(fresh) == len(entries):
                    tally.review(step)
            elif places[name] == spans[name].start:
                playback.start_from(name, entry)
                if places[name] > accounts[name].counted + 1:
                    today = playback.resources[name].state.position.today
                    tally.resources[name].page(today).cautions.add("journal_cut")
        resources = tally.resources.values()
        return Counted(
            [each.closed(places[each.name]) for each in resources],
            [page for each in resources for page in each.pages.values()],
        )


def _passed_over(store: WholeStore, group: list[str], spans: dict[str, range]) -> Counted:
    accounts, today = books.accounts_of(store, group), store.resources()
    for name, account in accounts.items():
        account.counted = spans[name][-1]
    pages = [Page(name, today[name], cautions={"journal_cut"}) for name in group]
    return Counted(list(accounts.values()), pages)


def _entries(store: WholeStore, spans: dict[str, range], name: str) -> Iterator[tuple[int, bytes]]:
    after, last = spans[name].start - 1, spans[name].stop - 1
    while after < last and (page := store.journal_after(name, after, min(_PAGE, last - after))):
        yield from (each for each in page if each[0] <= last)
        after = page[-1][0]


def _is_idle(store: WholeStore, account: Account, version: int) -> bool:
    """Most items have no order on most days, and need not be played again for that."""
    name, span = account.resource, range(account.counted + 1, version + 1)
    if account.divergences:
        return False
    found = 0
    for found, (_, raw) in enumerate(_entries(store, {name: span}, name), 1):  # noqa: B007
        entry = formats.decode_entry(raw)
        kinds = {kind for kind, _ in entry.answers}
        if entry.link or kinds - {"plan.published"}:
            return False
        is_silent = not (kinds or entry.is_checkpoint)
        if is_silent and codec.read_fields(entry.body)["type"] not in _CHANGE_NO_ORDER:
            return False
    return found == len(span)


def _start_of(store: WholeStore, account: Account) -> int | None:
    """The last checkpoint that has been counted, or else the first that is still there."""
    stored = store.load(account.resource)
    places = [max(x, 1) for x, _ in formats.decode_head(stored.head).checkpoints] if stored else []
    earlier = [each for each in places if each <= account.counted + 1]
    for place in (*reversed(earlier), *places[len(earlier) :]):
        if [found for found, _ in store.journal_after(account.resource, place - 1, 1)] == [place]:
            return place
    return None
