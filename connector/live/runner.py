"""The loop of every service: connect, work, reconnect after a failure, and stop on a signal."""

import gc
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from connector.errors import FullError, UnavailableError
from connector.live.bus import Bus, open_bus
from connector.live.monitoring.endpoints import Monitor
from connector.live.store import Store, open_store
from connector.logs import get_logger
from connector.settings import Settings

WAIT_SECONDS = 0.2

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 1.0
_PROBE_SECONDS = 2
_REPEAT_WARNING_SECONDS = 30
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

Start = Callable[[Bus, Store], Callable[[], None]]
"""Begins work on fresh connections, and returns what to call again and again."""

Connect = Callable[[Callable[[str], None]], AbstractContextManager[Callable[[], None]]]
"""Takes a way to warn, and holds connections open around what to call again and again."""


class _Stop:
    """A plain flag: a signal handler must not take the lock inside ``threading.Event``."""

    def __init__(self) -> None:
        self.asked = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask)

    def _ask(self, _number: int, _frame: object) -> None:
        self.asked = True


def _calm_the_collector() -> None:
    """A batch's objects die by reference count. Searching them for cycles only adds pauses."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def run_service(
    name: str,
    settings: Settings,
    monitor: Monitor,
    start: Start,
    make_room: Callable[[Bus, Store], None] | None = None,
) -> None:
    """Any failure closes both connections. The broker then hands the unacknowledged messages, in
    order, to a standby or to this process's next attempt.
    """

    @contextmanager
    def connect(warn: Callable[[str], None]) -> Iterator[Callable[[], None]]:
        with _connections(settings, make_room) as (bus, store):
            store.check_writable()
            for warning in [*bus.warnings(), *store.warnings()]:
                warn(warning)
            yield _probing(start(bus, store), store)

    _calm_the_collector()
    keep_running(name, settings, monitor, connect)


def keep_running(name: str, settings: Settings, monitor: Monitor, connect: Connect) -> None:
    """Work until SIGTERM or SIGINT, which let the batch in hand finish."""
    log, stop = get_logger(), _Stop()
    monitor.describe(name, settings.bus)
    pause, last_warning, warned = _FIRST_PAUSE_SECONDS, ("", 0.0), set()

    def warn_once(warning: str) -> None:
        if warning not in warned:
            warned.add(warning)
            log.warning(warning)

    while not stop.asked:
        try:
            with connect(warn_once) as work:
                log.info("ready", service=name, prefix=settings.bus.prefix)
                while not stop.asked:
                    work()
                    monitor.progress()
                    pause = _FIRST_PAUSE_SECONDS
        except UnavailableError as error:
            why, now = str(error), time.monotonic()
            monitor.failure(error.with_traceback(None))
            if why != last_warning[0] or now - last_warning[1] > _REPEAT_WARNING_SECONDS:
                last_warning = (why, now)
                log.error("unavailable; trying again", reason=why)
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
    log.info("stopped", service=name)


@contextmanager
def _connections(
    settings: Settings, make_room: Callable[[Bus, Store], None] | None
) -> Iterator[tuple[Bus, Store]]:
    with closing(open_store(settings)) as store, closing(open_bus(settings.bus)) as bus:
        try:
            yield bus, store
        except FullError:
            # Tidying otherwise comes between writes, and a full server takes none.
            if make_room:
                make_room(bus, store)
            raise


def _probing(work: Callable[[], None], store: Store) -> Callable[[], None]:
    """With no events, only a probe can tell that the store is gone."""
    next_probe = time.monotonic() + _PROBE_SECONDS

    def work_and_probe() -> None:
        nonlocal next_probe
        work()
        if time.monotonic() > next_probe:
            store.check_writable()
            next_probe = time.monotonic() + _PROBE_SECONDS

    return work_and_probe


class Chore:
    """A long job that is done a slice at a time, and begun again after a rest."""

    def __init__(self, job: Callable[[], Iterator[None]], rest_seconds: float) -> None:
        self._job = job
        self._rest_seconds = rest_seconds
        self._running: Iterator[None] | None = None
        self._next_start = 0.0

    def end_rest(self) -> None:
        self._next_start = 0.0

    def work(self, seconds: float) -> None:
        now = time.monotonic()
        if self._running is None:
            if now < self._next_start:
                return
            self._running = self._job()
        for _ in self._running:
            if time.monotonic() > now + seconds:
                return
        self._running, self._next_start = None, time.monotonic() + self._rest_seconds
