"""Waking the processes that wait on the embedded bus, which SQLite cannot do.

Each has a named pipe in a folder beside the file. A pipe that nobody reads also shows at once that
its process has died. No message depends on a pipe: without one, a process polls.
"""

import errno
import os
import selectors
import time
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

_POLL_SECONDS = 0.01
_LONGEST_WAIT_SECONDS = 0.25  # a sender may die between its commit and its ring


class Bells:
    """A bell's name begins with a letter for each topic that it is rung for."""

    def __init__(self, database: str) -> None:
        self._database = Path(os.path.realpath(database))
        self._folder = Path(f"{self._database}-bells")
        self._topics = ""
        self._pipe: int | None = None
        self._selector: selectors.BaseSelector | None = None
        self.own: str | None = None

    def hang(self, topics: Collection[str] = ()) -> None:
        """From here on, a ring for one of these topics ends ``wait``. Replaces a deleted pipe."""
        wanted = "".join(sorted({*self._topics, *topics}))
        if wanted == self._topics and self.own and os.access(self._folder / self.own, os.F_OK):
            return
        self.close()
        self._topics = wanted
        if hasattr(os, "mkfifo"):
            with suppress(OSError):
                self._make(f"{wanted}-{uuid.uuid4().hex}")

    def _make(self, name: str) -> None:
        with suppress(FileExistsError):
            self._folder.mkdir()
            self._share(self._folder)
        unready = self._folder / f"-{name}"  # a ring would take it for a dead one
        os.mkfifo(unready)
        self._share(unready)
        self._pipe = os.open(unready, os.O_RDWR | os.O_NONBLOCK)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._pipe, selectors.EVENT_READ)
        unready.rename(self._folder / name)
        self.own = name

    def _share(self, path: Path) -> None:
        """With whoever may use the database, as SQLite does with its log."""
        like = self._database.stat()
        mode = like.st_mode & 0o666
        path.chmod(mode | (mode & 0o444) >> 2 if path == self._folder else mode)
        with suppress(PermissionError):
            os.chown(path, like.st_uid if os.geteuid() == 0 else -1, like.st_gid)

    def wait(self, seconds: float) -> None:
        if self._selector is None or self._pipe is None:
            time.sleep(min(seconds, _POLL_SECONDS))
        elif self._selector.select(min(seconds, _LONGEST_WAIT_SECONDS)):
            with suppress(BlockingIOError):
                os.read(self._pipe, 65_536)

    def ring(self, topics: set[str]) -> None:
        with suppress(OSError):
            for bell in self._folder.iterdir():
                if not topics.isdisjoint(bell.name.partition("-")[0]):
                    self._reach(bell, b"!")

    def is_dead(self, name: str) -> bool:
        return not self._reach(self._folder / name, b"")

    @staticmethod
    def _reach(bell: Path, sound: bytes) -> bool:
        """False only if its process is surely gone. A full pipe has been rung enough."""
        try:
            pipe = os.open(bell, os.O_WRONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
        except OSError as error:
            if error.errno == errno.ENXIO:
                with suppress(OSError):
                    bell.unlink()
            return error.errno not in (errno.ENXIO, errno.ENOENT)
        with suppress(OSError):
            os.write(pipe, sound)
        os.close(pipe)
        return True

    def close(self) -> None:
        if self.own:
            with suppress(OSError):
                (self._folder / self.own).unlink()
        if self._selector:
            self._selector.close()
        if self._pipe is not None:
            os.close(self._pipe)
        self.own = self._pipe = self._selector = None
