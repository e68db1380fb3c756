"""All answers and refusals in one stream of bounded size, which exists once it has been read.

An entry's id is the time at which the stream was made, and a running number. So a gap shows.
"""

import math
import time
from typing import Any

from connector.live.bus.cursors import Cursor, ExpiredCursorError
from connector.live.bus.redis import scripts

MOST_BYTES = 64 * 1024 * 1024

_LONGEST_BLOCK_SECONDS = 1  # well inside the socket's timeout


def read_answers(
    client: Any, name: str, cursor: Cursor | None, limit: int, timeout: float
) -> list[tuple[str, bytes]]:
    deadline = time.monotonic() + timeout
    while True:
        made, last = client.eval(scripts.OPEN_LOG, 1, name).decode().split("-")
        if cursor and (cursor.check != made or cursor.position > int(last)):
            raise ExpiredCursorError
        rest = min(deadline - time.monotonic(), _LONGEST_BLOCK_SECONDS)
        block = math.ceil(rest * 1000) if rest > 0 else None
        if found := client.xread({name: str(cursor or Cursor(made, 0))}, limit, block):
            entries = [(tag.decode(), fields.get(b"data")) for tag, fields in found[0][1]]
            if cursor and entries[0][0] != str(Cursor(made, cursor.position + 1)):
                raise ExpiredCursorError
            return [(tag, body) for tag, body in entries if body is not None]
        if time.monotonic() >= deadline:
            return []
