"""The embedded bus: a SQLite file that the processes of one machine share, with no server."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from typing import TypeVar

from connector.errors import UnavailableError
from connector.live.bus.base import MOST_BATCH_BYTES, Delivery, Outgoing, Queues
from connector.live.bus.cursors import read_cursor
from connector.live.bus.sqlite.answer_log import AnswerLog
from connector.live.bus.sqlite.bells import Bells
from connector.live.bus.sqlite.database import Database
from connector.live.bus.sqlite.listener import Listener
from connector.settings import BusSettings
from connector.settings.sections import SQLITE

_T = TypeVar("_T")

_INPUTS, _ANSWERS, _JOBS = "i", "a", "j"  # the topics of bells
_PAGE = 500
_DAY_SECONDS = 86_400


class SqliteBus:
    def __init__(self, settings: BusSettings) -> None:
        path = settings.url.removeprefix(SQLITE)
        self._queues = queues = Queues(settings)
        self._topics = {queues.answers: _ANSWERS, queues.refused: _ANSWERS, queues.jobs: _JOBS}
        self._watermarks = set(queues.watermarks.values())
        self._batch = settings.batch
        self._listener: Listener | None = None
        self._last_watched: int | None = None
        self._trimming_before: float | None = None
        self._bells = Bells(path)
        with ExitStack() as opened:
            self._db = Database(path)
            opened.callback(self._db.close)
            self._log = AnswerLog(self._db, queues)
            opened.pop_all()

    def listen(self, queues: Sequence[str], *, batch: int) -> None:
        self._batch = batch
        self._bells.hang({self._topics.get(queue, _INPUTS) for queue in queues})
        self._listener = Listener(self._db, self._bells, self._queues, queues)
        self._listener.renew()

    def watch(self) -> None:
        self._bells.hang(_ANSWERS)
        self._last_watched = self._log.last_id()

    def receive(self, timeout: float) -> list[Delivery]:
        self._trim_some()
        return self._await(self._next_batch, timeout) or []

    def _next_batch(self) -> list[Delivery] | None:
        """Empty if only a plan waits, which is no reason to sleep either."""
        if self._last_watched is not None and (
            rows := self._log.after(self._last_watched, self._batch)
        ):
            self._last_watched = rows[-1][0]
            return [Delivery(body, self._queues.answer_log, number) for number, body in rows]
        if self._listener is None:
            return None
        batch = self._listener.take(self._batch)
        return batch if batch or self._listener.has_waiting(plans=True) else None

    def _await(self, look: Callable[[], _T | None], timeout: float) -> _T | None:
        deadline = time.monotonic() + timeout
        while True:
            self.keep_alive()
            found, rest = look(), deadline - time.monotonic()
            if found is not None or rest <= 0:
                return found
            self._bells.wait(rest)

    def receive_plan(self) -> list[Delivery]:
        return self._listener.take(1, plans=True) if self._listener else []

    def answers_after(
        self, cursor: str | None, limit: int, timeout: float
    ) -> list[tuple[str, bytes]]:
        place = read_cursor(cursor)
        if timeout:
            self._bells.hang(_ANSWERS)
        return self._await(lambda: self._log.read(place, limit) or None, timeout) or []

    def publish(self, messages: Sequence[Outgoing]) -> None:
        self.finish((), messages)

    def finish(self, deliveries: Sequence[Delivery], messages: Sequence[Outgoing] = ()) -> None:
        """One commit does both. A power cut may undo a bare acknowledgement, which is harmless."""
        if not (deliveries or messages):
            return
        with self._db.transaction(durable=bool(messages)):
            self._add(messages)
            self._delete(deliveries)
        self._db.check_file()
        if topics := {
            self._topics.get(each.queue, _INPUTS)
            for each in messages
            if each.queue not in self._watermarks
        }:
            self._bells.ring(topics)

    def _add(self, messages: Sequence[Outgoing]) -> None:
        db, now, logged = self._db, time.time(), (self._queues.answers, self._queues.refused)
        marks = [(each.queue, each.body) for each in messages if each.queue in self._watermarks]
        db.run_for_each("REPLACE INTO watermarks VALUES (?, ?)", marks)
        queued = (each for each in messages if each.queue not in self._watermarks)
        numbered = list(enumerate(queued, self._log.last_id() + 1))
        db.run_for_each(
            "INSERT INTO messages VALUES (?, ?, ?, ?)",
            [
                (number, self._queues.answer_log if each.queue in logged else None, now, each.body)
                for number, each in numbered
            ],
        )
        db.run_for_each(
            "INSERT INTO waiting VALUES (?, ?, NULL)",
            [(each.queue, number) for number, each in numbered],
        )

    def _delete(self, deliveries: Sequence[Delivery]) -> None:
        keys = [(each.queue, each.tag) for each in deliveries]
        self._db.run_for_each("DELETE FROM waiting WHERE queue = ? AND id = ?", keys)
        self._db.run_for_each(
            "DELETE FROM messages WHERE id = ? AND log IS NULL", [key[1:] for key in keys]
        )

    def read_watermark(self, name: str) -> bytes | None:
        body: bytes | None = self._db.value("SELECT body FROM watermarks WHERE name = ?", name)
        return body

    def keep_alive(self) -> None:
        if self._listener:
            self._listener.renew()
        else:
            self._db.check_file()

    def browse(self, queue: str) -> Generator[Delivery, None, None]:
        query = """SELECT id, body FROM waiting JOIN messages USING (id)
                   WHERE queue = ? AND id > ? AND id <= ? ORDER BY id LIMIT ?"""
        after, last = 0, self._log.last_id()
        while page := self._db.page(query, queue, after, last, _PAGE, most_bytes=MOST_BATCH_BYTES):
            yield from (Delivery(body, queue, number) for number, body in page)
            after = page[-1][0]

    def why_not_browse(self, queue: str) -> str | None:
        """Reading a table changes nothing."""

    def remove(self, delivery: Delivery) -> None:
        self.finish([delivery])

    def backlog(self, queue: str) -> int:
        return int(self._db.value("SELECT count(*) FROM waiting WHERE queue = ?", queue))

    def trim(self, keep_seconds: float) -> None:
        """Only answers outlast their acknowledgement, and a cursor may still need them."""
        self._trimming_before = time.time() - (keep_seconds or _DAY_SECONDS)
        self._trim_some()

    def _trim_some(self) -> None:
        """A page in each round, so that no order waits for an hour's answers to go."""
        if self._trimming_before is not None and not self._log.drop_some(self._trimming_before):
            self._trimming_before = None

    def warnings(self) -> list[str]:
        return []

    def close(self) -> None:
        if self._listener:
            with suppress(UnavailableError):
                self._listener.leave()
        self._bells.close()
        self._db.close()
