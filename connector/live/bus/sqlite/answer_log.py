"""The embedded bus's answers and refusals in one order, kept for a time whoever has read them."""

import secrets
import time
from itertools import takewhile

from connector.live.bus.base import MOST_BATCH_BYTES, Queues
from connector.live.bus.cursors import Cursor, ExpiredCursorError
from connector.live.bus.sqlite.database import Database

_PAGE = 1000
_LONGEST_ABSENCE_SECONDS = 30 * 86_400  # then a listener to the answers is not coming back


class AnswerLog:
    def __init__(self, database: Database, queues: Queues) -> None:
        self._db, self._queues, self._name = database, queues, queues.answer_log
        query = "SELECT identity FROM logs WHERE name = ?"
        if database.value(query, self._name) is None:
            with database.transaction(durable=True):
                row = (self._name, secrets.token_hex(6))
                database.rows("INSERT OR IGNORE INTO logs VALUES (?, ?, 0)", *row)
        self._identity: str = database.value(query, self._name)

    def last_id(self) -> int:
        """Of any message, kept or not."""
        return int(self._db.value("SELECT seq FROM sqlite_sequence WHERE name = 'messages'") or 0)

    def after(self, last_id: int, limit: int) -> list[tuple[int, bytes]]:
        query = "SELECT id, body FROM messages WHERE log = ? AND id > ? ORDER BY id LIMIT ?"
        return self._db.page(query, self._name, last_id, limit, most_bytes=MOST_BATCH_BYTES)

    def read(self, cursor: Cursor | None, limit: int) -> list[tuple[str, bytes]]:
        rows = self.after(cursor.position if cursor else 0, limit)
        if cursor:  # checked last, since a trim may come at any moment
            dropped = self._db.value("SELECT dropped_up_to FROM logs WHERE name = ?", self._name)
            if cursor.check != self._identity or not dropped <= cursor.position <= self.last_id():
                raise ExpiredCursorError
        return [(str(Cursor(self._identity, number)), body) for number, body in rows]

    def drop_some(self, before: float) -> bool:
        """A page of the oldest. True if more may be due.

        A refusal leaves the log, and stays in its queue. So would an answer for ever, if nobody
        listens to that queue; it is therefore dropped, unless a listener is to be expected.
        """
        db, answers, now = self._db, self._queues.answers, time.time()
        with db.transaction(durable=False):
            query = "SELECT id, at FROM messages WHERE log = ? ORDER BY id LIMIT ?"
            oldest = db.rows(query, self._name, _PAGE)
            # A clock that was once ahead must not keep them for good.
            ahead = [(now, number) for number, at in oldest if at > now]
            db.run_for_each("UPDATE messages SET at = ? WHERE id = ?", ahead)
            unread = None
            listened = db.value("SELECT seen FROM leases WHERE queue = ?", answers)
            if listened and now - listened < _LONGEST_ABSENCE_SECONDS:
                unread = db.value("SELECT min(id) FROM waiting WHERE queue = ?", answers)
            due = list(takewhile(lambda row: row[1] < before and row[0] != unread, oldest))
            if due:
                self._drop_up_to(due[-1][0])
        return len(due) == _PAGE

    def _drop_up_to(self, last: int) -> None:
        db, queues = self._db, self._queues
        db.rows("DELETE FROM waiting WHERE queue = ? AND id <= ?", queues.answers, last)
        db.rows(
            """UPDATE messages SET log = NULL WHERE log = ? AND id <= ?
               AND EXISTS (SELECT 1 FROM waiting WHERE queue = ? AND id = messages.id)""",
            *(self._name, last, queues.refused),
        )
        db.rows("DELETE FROM messages WHERE log = ? AND id <= ?", self._name, last)
        db.rows("UPDATE logs SET dropped_up_to = ? WHERE name = ?", last, self._name)
