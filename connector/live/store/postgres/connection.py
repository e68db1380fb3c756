"""A PostgreSQL connection on which no call waits for ever, and no error shows a password."""

import hashlib
import logging
import re
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psycopg
from psycopg.abc import RV, PQGen
from psycopg.conninfo import conninfo_to_dict

from connector.errors import UnavailableError, UsageError
from connector.live.store.postgres.arrays import Array, ArrayDumper
from connector.settings import Endpoint

_ANSWER_SECONDS = 12.0  # past statement_timeout, so that a server that lives names the cause
_DEFAULTS = {
    "connect_timeout": 5,  # for each host
    "target_session_attrs": "read-write",
    "fallback_application_name": "atp-sidecar",
}
_SETTINGS = (
    "statement_timeout = '10s'",
    "lock_timeout = '5s'",
    "idle_in_transaction_session_timeout = '5s'",
    "extra_float_digits = 3",
    # Each query has its index. A plan made while the tables were small must not scan them later.
    "enable_seqscan = off",
    "enable_bitmapscan = off",
    "jit = off",
)
_LONGEST_DETAIL = 500  # it can quote a whole row

# It reports every failure by exception too, and would break the log's one-line format.
logging.getLogger("psycopg").addHandler(logging.NullHandler())


def schema_of(prefix: str) -> str:
    """PostgreSQL cuts a name at 63 bytes, so a long or foreign prefix ends in its hash."""
    if re.fullmatch(r"[\w.:-]{1,59}", prefix, re.ASCII):
        return f"atp_{prefix}"
    start = re.sub(r"\W", "_", prefix[:26], flags=re.ASCII)
    return f"atp_{start}~{hashlib.sha256(prefix.encode()).hexdigest()[:32]}"


class _Connection(psycopg.Connection[Any]):
    def wait(self, gen: PQGen[RV], interval: float = 0.1, timeout: float | None = None) -> RV:
        """A frozen server keeps its sockets open, and enforces no timeout of its own."""
        try:
            return super().wait(gen, interval, timeout or _ANSWER_SECONDS)
        except psycopg.errors._WaitTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError(f"no answer in {_ANSWER_SECONDS:g} s") from None


class Link:
    """Outside ``transaction``, each statement commits by itself.

    A pooler may hand the server's session to another client after any transaction. Through one,
    nothing is prepared, and each transaction makes its own settings.
    """

    def __init__(self, endpoint: Endpoint, schema: str, *, read_only: bool = False) -> None:
        self._url = endpoint.url
        self._schema = f'"{schema}"'
        self._is_in_transaction = False
        mode = "ISOLATION LEVEL READ COMMITTED" + (" READ ONLY" if read_only else "")
        with self._failures(), ExitStack() as on_failure:
            self._db = db = _Connection.connect(
                autocommit=True, cursor_factory=psycopg.RawCursor, **_parameters(endpoint)
            )
            on_failure.callback(db.close)
            db.adapters.register_dumper(Array, ArrayDumper)
            # A pooler greets its clients with a process id of its own invention.
            self._is_pooled = db.execute("SELECT pg_backend_pid()").fetchall() != [
                (db.info.backend_pid,)
            ]
            if self._is_pooled:
                db.prepare_threshold = None
                self._begin = "; SET LOCAL ".join((f"BEGIN {mode}", *_SETTINGS))
            else:
                self._begin = "BEGIN"
                session = f"SET SESSION CHARACTERISTICS AS TRANSACTION {mode}"
                db.execute("; SET ".join((session, *_SETTINGS)))
            on_failure.pop_all()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            raise StatementError(self._url, error) from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._is_in_transaction = True
        try:
            self.run(self._begin)
            yield
            self.run("COMMIT")
        except BaseException:
            with suppress(psycopg.Error):
                self._db.rollback()
            raise
        finally:
            self._is_in_transaction = False

    def run(self, statement: str, *arguments: object) -> list[Any]:
        """``{s}`` stands for the schema."""
        if self._is_pooled and not self._is_in_transaction:
            with self.transaction():
                return self.run(statement, *arguments)
        with self._failures():
            text = statement.replace("{s}", self._schema)
            cursor = self._db.execute(text, arguments or None, binary=bool(arguments))
            return cursor.fetchall() if cursor.rownumber is not None else []

    def close(self) -> None:
        self._db.close()


class StatementError(UnavailableError):
    def __init__(self, url: str, error: psycopg.Error) -> None:
        said = error.diag
        parts = [said.message_primary or str(error)]
        for label, text in (("DETAIL", said.message_detail), ("HINT", said.message_hint)):
            if text:
                parts.append(f"{label}: {text[:_LONGEST_DETAIL].rstrip('.')}")
        super().__init__("PostgreSQL", url, " ".join(". ".join(parts).split()))
        self.fault = (error.sqlstate, said.table_name)


def _parameters(endpoint: Endpoint) -> dict[str, Any]:
    try:
        given: dict[str, Any] = conninfo_to_dict(endpoint.url)
    except (psycopg.Error, ValueError):
        # The driver's message quotes the part that it cannot read, which may be the password.
        raise UsageError(
            "store.url: is not a PostgreSQL URL; check the names of its parameters, and "
            "percent-encode any % & or = in the password"
        ) from None
    files = {
        "sslrootcert": endpoint.ca_file,
        "sslcert": endpoint.cert_file,
        "sslkey": endpoint.key_file,
    }
    if any(files.values()):
        given.setdefault("sslrootcert", ssl.get_default_verify_paths().cafile or "system")
        given |= {name: str(file) for name, file in files.items() if file}
        given["sslmode"] = "verify-full"
    return _DEFAULTS | given | {"client_encoding": "UTF8"}
