"""Reading the store and the answers, off the thread that serves the requests."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from connector.api.problems import ProblemError, unavailable
from connector.errors import UnavailableError, UsageError
from connector.live.application.lookup import Lookup
from connector.live.bus import Bus, open_bus
from connector.live.bus.cursors import ExpiredCursorError, MalformedCursorError
from connector.logs import get_logger
from connector.settings import Settings

_T = TypeVar("_T")

MOST_FOLLOWERS, MOST_FOLLOWERS_A_TOKEN = 32, 8

_IDLE_SECONDS = 5
_SLICE_SECONDS = 0.5


class Reader:
    """One connection to the store, and one question at a time."""

    def __init__(self, settings: Settings, *, read_only: bool = True) -> None:
        self._lookup, self._wait = Lookup(settings, read_only=read_only), settings.api.wait_seconds
        self._closing: asyncio.TimerHandle | None = None
        self._thread = ThreadPoolExecutor(1, "reader")

    async def ask(self, question: Callable[[Lookup], _T]) -> _T:
        if self._closing:
            self._closing.cancel()
        self._closing = asyncio.get_running_loop().call_later(
            _IDLE_SECONDS, self._thread.submit, self._lookup.close_if_old
        )
        try:
            async with asyncio.timeout(max(self._wait, _IDLE_SECONDS)):
                return await asyncio.wrap_future(self._thread.submit(question, self._lookup))
        except TimeoutError:
            raise unavailable("The store is slow to answer.") from None
        except (UnavailableError, UsageError) as error:
            get_logger().warning("the store cannot be used", reason=str(error))
            raise unavailable() from None

    def close(self) -> None:
        self._thread.submit(self._lookup.close)
        self._thread.shutdown()


class Readers:
    """Apart, so that neither a long question nor a write holds up an order."""

    def __init__(self, settings: Settings) -> None:
        self.quick, self.slow = Reader(settings), Reader(settings)
        self.writing = Reader(settings, read_only=False)

    def close(self) -> None:
        for reader in (self.quick, self.slow, self.writing):
            reader.close()


class Feed:
    """All answers in order. Each request that waits has a thread and a connection."""

    def __init__(self, settings: Settings, should_stop: Callable[[], bool]) -> None:
        self._settings, self._should_stop = settings.bus, should_stop
        self._threads = ThreadPoolExecutor(MOST_FOLLOWERS, "feed")
        self._idle: list[tuple[float, Bus]] = []
        self._followers: list[str] = []

    async def after(
        self,
        follower: str,
        cursor: str | None,
        limit: int,
        seconds: float,
        choose: Callable[[bytes], _T | None],
    ) -> tuple[list[_T], str | None]:
        """The answers that are chosen, and the cursor to go on from."""
        followers = self._followers
        if len(followers) >= MOST_FOLLOWERS or followers.count(follower) >= MOST_FOLLOWERS_A_TOKEN:
            detail = "Too many requests are waiting for answers. Follow them with one at a time."
            raise ProblemError("too-fast", detail, {"Retry-After": "1"})
        followers.append(follower)
        try:
            return await asyncio.wrap_future(
                self._threads.submit(self._read, cursor, limit, seconds, choose)
            )
        except MalformedCursorError as error:
            raise ProblemError("malformed", f"after: {error}") from None
        except ExpiredCursorError as error:
            raise ProblemError("cursor-expired", f"after: {error}") from None
        except UnavailableError:
            raise unavailable() from None
        finally:
            followers.remove(follower)

    def _read(
        self, cursor: str | None, limit: int, seconds: float, choose: Callable[[bytes], _T | None]
    ) -> tuple[list[_T], str | None]:
        bus, end = self._connection(), time.monotonic() + seconds
        try:
            while True:
                wait = min(max(end - time.monotonic(), 0), _SLICE_SECONDS)
                page = bus.answers_after(cursor, limit, wait)
                cursor = page[-1][0] if page else cursor
                chosen = [each for _, body in page if (each := choose(body)) is not None]
                # Even with no wait, it reads on for a moment past the answers of others.
                is_over = time.monotonic() >= end + (_SLICE_SECONDS if page else 0)
                if chosen or is_over or self._should_stop():
                    break
        except BaseException:
            bus.close()
            raise
        self._idle.append((time.monotonic(), bus))
        return chosen, cursor

    def _connection(self) -> Bus:
        """One that lay idle for long has missed its heartbeats."""
        while True:
            try:
                since, bus = self._idle.pop()
            except IndexError:
                return open_bus(self._settings)
            if time.monotonic() - since < _IDLE_SECONDS:
                return bus
            bus.close()

    def close(self) -> None:
        self._threads.shutdown()
        for _, bus in self._idle:
            bus.close()
