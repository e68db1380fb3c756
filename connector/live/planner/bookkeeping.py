"""Counting the earnings beside the planner's solves, where no order waits for it."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from threading import Event, Thread

from connector.errors import UnavailableError, UsageError
from connector.live.earnings import books
from connector.live.earnings.counting import Counter
from connector.live.store import ConflictError, open_existing_store
from connector.logs import get_logger
from connector.settings import Settings

_LEAST_REST_SECONDS = 10.0
_SHARE_OF_THE_TIME = 0.03
_SIGN_OF_LIFE_SECONDS = 600


@contextmanager
def bookkeeping(settings: Settings) -> Iterator[None]:
    """A round that is cut short stores nothing by halves, so nobody waits for its end."""
    stop = Event()
    Thread(target=_keep_books, args=(settings, stop), name="books", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _keep_books(settings: Settings, stop: Event) -> None:
    counter, rest, trouble = Counter(settings.plant), _LEAST_REST_SECONDS, ""
    next_sign = time.monotonic() + _SIGN_OF_LIFE_SECONDS
    while not stop.wait(rest):
        started = time.monotonic()
        try:
            with closing(open_existing_store(settings)) as store, suppress(ConflictError):
                if started >= next_sign:
                    books.note_counting(store)
                    next_sign = started + _SIGN_OF_LIFE_SECONDS
                counter.post_all(store)
        except (UnavailableError, UsageError) as error:
            if trouble != (trouble := str(error)):
                get_logger().warning("cannot count the earnings; trying again", reason=trouble)
        else:
            rest = max((time.monotonic() - started) / _SHARE_OF_THE_TIME, _LEAST_REST_SECONDS)
