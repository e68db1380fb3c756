"""Who gets which message of the embedded bus.

Jobs go to whoever asks first. Any other queue has a lease, whose holder alone reads it and its
shard's plans. A listener that is dead or silent loses its leases and the messages that it holds.
"""

import time
import uuid
from collections.abc import Sequence

from connector.live.bus.base import MOST_BATCH_BYTES, Delivery, Queues
from connector.live.bus.sqlite.bells import Bells
from connector.live.bus.sqlite.database import Database

_SILENCE_SECONDS = 3
_RENEW_SECONDS = 0.5
_IS_FREE = "(holder IS NULL OR holder NOT IN (SELECT name FROM listeners))"


class Listener:
    def __init__(
        self, database: Database, bells: Bells, queues: Queues, wanted: Sequence[str]
    ) -> None:
        self._db, self._bells, self._queues = database, bells, queues
        self._name = uuid.uuid4().hex
        self._leased = [queue for queue in wanted if queue != queues.jobs]
        self._shared = [queue for queue in wanted if queue == queues.jobs]
        self._held: list[str] = []
        self._next_renewal = 0.0

    def renew(self) -> None:
        if time.monotonic() < self._next_renewal:
            return
        db = self._db
        db.check_file()
        self._bells.hang()
        with db.transaction(durable=False):
            now = time.time()
            db.rows("REPLACE INTO listeners VALUES (?, ?, ?)", self._name, now, self._bells.own)
            gone = [
                (name,)
                for name, seen, bell in db.rows("SELECT * FROM listeners")
                if abs(now - seen) > _SILENCE_SECONDS or (bell and self._bells.is_dead(bell))
            ]
            db.run_for_each("DELETE FROM listeners WHERE name = ?", gone)
            db.run_for_each(
                f"""INSERT INTO leases VALUES (?1, ?2, ?3) ON CONFLICT (queue)
                    DO UPDATE SET holder = ?2, seen = ?3 WHERE holder = ?2 OR {_IS_FREE}""",
                [(queue, self._name, now) for queue in self._leased],
            )
            self._find_held()
        self._next_renewal = time.monotonic() + _RENEW_SECONDS

    def _find_held(self) -> None:
        rows = self._db.rows("SELECT queue FROM leases WHERE holder = ?", self._name)
        self._held = [queue for (queue,) in rows]

    def _readable(self, *, plans: bool) -> list[str]:
        if plans:
            return [self._queues.plans[each] for each in self._held if each in self._queues.plans]
        return self._held + self._shared

    def _waiting(self, queues: list[str], limit: int) -> tuple[str, tuple[object, ...]]:
        """A query for the next messages that this listener may take, and its arguments."""
        query = f"""SELECT queue, id, holder FROM waiting
                    WHERE queue IN ({",".join("?" * len(queues))})
                    AND holder IS NOT ? AND (queue != ? OR {_IS_FREE}) ORDER BY id LIMIT ?"""
        return query, (*queues, self._name, self._queues.jobs, limit)

    def has_waiting(self, *, plans: bool) -> bool:
        queues = self._readable(plans=plans)
        query, arguments = self._waiting(queues, 1)
        return bool(queues and self._db.rows(query, *arguments))

    def take(self, limit: int, *, plans: bool = False) -> list[Delivery]:
        if not self.has_waiting(plans=plans):
            return []  # spares the write lock
        with self._db.transaction(durable=False):
            self._find_held()  # this process may have been frozen since its last renewal
            query, arguments = self._waiting(self._readable(plans=plans), limit)
            rows = self._db.page(
                f"""SELECT queue, id, holder, (SELECT body FROM messages WHERE id = next.id)
                    FROM ({query}) AS next ORDER BY id""",
                *arguments,
                most_bytes=MOST_BATCH_BYTES,
            )
            self._db.run_for_each(
                "UPDATE waiting SET holder = ? WHERE queue = ? AND id = ?",
                [(self._name, queue, number) for queue, number, _, _ in rows],
            )
        return [
            Delivery(body, queue, number, redelivered=holder is not None)
            for queue, number, holder, body in rows
        ]

    def leave(self) -> None:
        with self._db.transaction(durable=False):
            self._db.rows("DELETE FROM listeners WHERE name = ?", self._name)
