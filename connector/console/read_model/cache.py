"""The file in which the read model waits for the next start. Losing it costs only time.

A lock file beside it belongs to one console at a time. After a clean stop, that holds the cache's
checksum. After a kill there is none, so SQLite takes back the unfinished write and checks the rest.
"""

import os
import sqlite3
import zlib
from contextlib import closing, suppress
from functools import partial
from hashlib import blake2b
from pathlib import Path

from connector.console.read_model.tables import prepare
from connector.errors import redact
from connector.settings import Settings
from connector.settings.sections import SQLITE

_MOST_CONSOLES = 4  # with a cache each, for one store on one host
_UNSEALED = 0
_PRIVATE = 0o600  # it has prices and customers
_OPENING = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA wal_autocheckpoint = 16384;
PRAGMA journal_size_limit = 67108864;
"""


def place_for(settings: Settings) -> Path:
    """Beside a SQLite store, so that it goes where that goes."""
    url = settings.store.url
    if url.startswith(SQLITE):
        return Path(f"{url.removeprefix(SQLITE)}.console")
    store = blake2b(f"{redact(url)}\n{settings.bus.prefix}".encode(), digest_size=8).hexdigest()
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - it never raises
    return folder / "atp" / f"{store}.console"


def is_damage(error: sqlite3.Error) -> bool:
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


class Cache:
    """Raises ``OSError`` or ``sqlite3.Error`` where it cannot be had."""

    def __init__(self, place: Path) -> None:
        place.parent.mkdir(0o700, parents=True, exist_ok=True)
        for number in range(1, _MOST_CONSOLES + 1):
            self.path = place if number == 1 else Path(f"{place}{number}")
            if lock := _locked(Path(f"{self.path}.lock")):
                self._lock = lock
                return
        raise OSError(f"{_MOST_CONSOLES} other consoles have the caches of this store")

    def open(self) -> sqlite3.Connection:
        """As it was left. If that is damaged, an empty one."""
        [(seal,)] = self._lock.execute("PRAGMA user_version")
        self._seal(_UNSEALED)
        _make_private(self.path)
        if seal == _UNSEALED or seal == self._checksum():
            try:
                return self._connected(is_checked=seal == _UNSEALED)
            except sqlite3.DatabaseError as error:
                if not (is_damage(error) or _code(error) == 0):
                    raise
        return self.open_empty()

    def open_empty(self) -> sqlite3.Connection:
        self._delete()
        _make_private(self.path)
        return self._connected(is_checked=False)

    def _connected(self, *, is_checked: bool) -> sqlite3.Connection:
        db = sqlite3.connect(self.path, check_same_thread=False)
        try:
            db.executescript(_OPENING)
            prepare(db)
            if is_checked and db.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
                raise sqlite3.DatabaseError("it fails its check")
        except BaseException:
            db.close()
            raise
        return db

    def keep(self) -> None:
        """Once its connection is closed."""
        with closing(self._lock), suppress(OSError, sqlite3.Error):
            if not Path(f"{self.path}-wal").exists():
                self._seal(self._checksum())

    def drop(self) -> None:
        with closing(self._lock), suppress(OSError):
            self._delete()

    def _delete(self) -> None:
        for ending in ("-wal", "-journal", ""):
            Path(f"{self.path}{ending}").unlink(missing_ok=True)

    def _seal(self, value: int) -> None:
        self._lock.execute(f"PRAGMA user_version = {value}")

    def _checksum(self) -> int:
        checksum = 0
        with self.path.open("rb") as file:
            for piece in iter(partial(file.read, 1 << 20), b""):
                checksum = zlib.crc32(piece, checksum)
        return checksum % (2**31 - 1) + 1


def _locked(path: Path) -> sqlite3.Connection | None:
    """SQLite's lock works on every system, and ends with the process. None if another has it."""
    _make_private(path)
    lock = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        lock.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
    except sqlite3.Error as error:
        lock.close()
        if _code(error) == sqlite3.SQLITE_BUSY:
            return None
        if not (is_damage(error) and path.stat().st_size):
            raise
        os.truncate(path, 0)
        return _locked(path)
    return lock


def _make_private(path: Path) -> None:
    """It opens no file that exists, since closing that would end this process's locks on it."""
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, _PRIVATE))
    if path.is_symlink():
        raise OSError(f"{path} is a link")
    path.chmod(_PRIVATE)
