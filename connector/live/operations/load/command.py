"""The whole of a load: read, compare with the store, send, and tell."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import datetime

from rich.console import Console
from rich.progress import Progress

from connector.errors import UnavailableError, UsageError
from connector.files.options import ReadOptions
from connector.live.bus import open_bus
from connector.live.operations.load import blankets, demand, master_data, quotas, supply
from connector.live.operations.load.draft import Draft, some
from connector.live.operations.load.reading import Files, read_files
from connector.live.operations.load.sending import Dispatch, weight_of
from connector.live.operations.load.summary import Summary
from connector.live.store import NoStoreError, Store, open_existing_store
from connector.live.store.catalogue import catalogue_in
from connector.live.store.drafts import heads, load_committed
from connector.settings import Settings
from decision_engine.replanning import plan_due
from decision_engine.schema.calendar import Calendar, Instant

# A kind that gives settings adds to ``Draft.wanted`` before the resources are changed.
_STEPS = (
    master_data.want_items,
    master_data.want_products,
    master_data.change_resources,
    master_data.change_customers,
    quotas.change_quotas,
    blankets.agree_blankets,
    supply.state_supply,
    demand.adopt_history,
    demand.update_forecasts,
)
_READS_A_SECOND = 1_000
_APART = 3600
_POLL_SECONDS = 0.1
_LONG = 1_000  # events and open lines


@dataclass(frozen=True)
class Request:
    arguments: Sequence[str]
    options: ReadOptions
    sheets: dict[str, str]  # by kind, or "" for any
    as_of: datetime | None = None
    is_dry_run: bool = False
    is_forced: bool = False
    wait_seconds: float = 20
    awaits_plans: bool = False


def load(settings: Settings, request: Request) -> Summary:
    """Raises ``UsageError`` before anything is sent, or ``UnavailableError``."""
    calendar = settings.plant.calendar
    today = request.as_of or calendar.local(time.time())
    options = replace(request.options, today=today.date())
    files = read_files(request.arguments, options, request.sheets)
    with ExitStack() as stack:
        store = _store_if_any(settings)
        if store is None and not request.is_dry_run:
            _drafted(settings, deepcopy(files), None, request)  # a fault is told at once
            store = _awaited_store(settings, request.wait_seconds)
        if store:
            stack.callback(store.close)
        draft = _drafted(settings, files, store, request)
        summary = Summary(draft, request.is_dry_run, request.is_forced)
        if store and draft.changes and not (request.is_dry_run or summary.needs_force):
            total = sum(map(weight_of, draft.changes))
            with closing(open_bus(settings.bus)) as bus, _progress(total) as advance:
                summary.dispatch = Dispatch(settings, bus, store, request.wait_seconds, advance)
                summary.dispatch.send(draft.staged(), calendar.local(draft.now).isoformat())
            _note_outcome(draft, store, summary.dispatch)
            if request.awaits_plans and (names := _unplanned(draft, store, request.wait_seconds)):
                draft.cautions.append(
                    f"no plan has come for {some(names)}: is atp planner running, and is there "
                    "enough history? Without a plan, orders are answered first come, first served"
                )
    return summary


def _note_outcome(draft: Draft, store: Store, dispatch: Dispatch) -> None:
    plant = catalogue_in(draft.configured, store) if dispatch.at_risk else draft.plant
    states = (load_committed(plant, store, name).state for name in dispatch.at_risk)
    if short := [state.resource for state in states if state.position.at_risk]:
        draft.cautions.append(
            f"supply falls short of the orders for {some(short)}; see atp backlog"
        )
    if dispatch.released:
        draft.cautions.append(
            f"promises that the open sales never listed are free again: {some(dispatch.released)}"
        )


def _unplanned(draft: Draft, store: Store, wait_seconds: float) -> set[str]:
    """The items of the load whose plan is still due, once none has come for so long."""
    plant, last_news = catalogue_in(draft.configured, store), time.monotonic()
    names = {
        each.name for each in draft.changes if "resource" in each.event and plant.knows(each.name)
    }
    while names and time.monotonic() - last_news < wait_seconds:
        time.sleep(max(_POLL_SECONDS, len(names) / _READS_A_SECOND))
        due = {name for name in names if plan_due(plant, load_committed(plant, store, name).state)}
        names, last_news = due, last_news if due == names else time.monotonic()
    return names


def _drafted(settings: Settings, files: Files, store: Store | None, request: Request) -> Draft:
    plant = catalogue_in(settings.plant, store) if store else settings.plant
    draft = Draft(
        files, settings.plant, plant, store, *_times(plant.calendar, files, store, request)
    )
    if not request.as_of and (times := _written(files)) and max(times) - min(times) > _APART:
        draft.cautions.append(
            "stock, purchases and sales were written over an hour apart, so what moved in between "
            "may count twice; export them together"
        )
    if not files.failures:  # the rows of the other files would only echo such a fault
        for step in _STEPS:
            step(draft)
    files.check(skip_bad_rows=request.options.skip_bad_rows)
    return draft


def _times(
    calendar: Calendar, files: Files, store: Store | None, request: Request
) -> tuple[Instant, Instant]:
    """The present, and the moment that the files show."""
    given = request.as_of and calendar.instant(request.as_of)
    if calendar.clock == "events":
        seen = [head.position.now for _, _, head in heads(store)] if store else []
        seen += (calendar.instant(row.time) for _, _, row in files.rows("history"))
        seen += (calendar.instant(r.ordered) for _, _, r in files.rows("sales") if r.ordered)
        now = given or max(seen, default=0) or time.time()
        return now, now
    now = time.time()
    if given and given > now:
        raise UsageError(f"--as-of: {request.as_of} has not come yet; give the time of the export")
    return now, given or min([now, *_written(files)])


def _written(files: Files) -> list[Instant]:
    paths = [source.path for source, _ in files.exports if source.kind in supply.LISTS]
    return [path.stat().st_mtime for path in paths if path.is_file()]


def _store_if_any(settings: Settings) -> Store | None:
    try:
        return open_existing_store(settings)
    except NoStoreError:
        return None


def _awaited_store(settings: Settings, seconds: float) -> Store:
    """The services may have been started a moment ago."""
    Console(stderr=True).print("The files are sound. Waiting for atp serve to create the store.")
    end = time.monotonic() + seconds
    while (store := _store_if_any(settings)) is None:
        if time.monotonic() > end:
            why = (
                "it does not exist, so nothing was sent. Start atp serve or atp up with the same "
                "settings, and run this command again"
            )
            raise UnavailableError("the store", settings.store.url, why)
        time.sleep(_POLL_SECONDS)
    return store


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    """On standard error: a bar on a terminal, or else a line for each tenth of a long load."""
    console, done = Console(stderr=True, highlight=False), 0
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Loading", total=total)

        def advance(weight: int) -> None:
            nonlocal done
            before, done = done, done + weight
            if console.is_terminal:
                bar.update(task, completed=done)
            elif total >= _LONG and 10 * done // total > 10 * before // total:
                console.print(f"{done / total:4.0%} loaded")

        yield advance
