"""A place in the log of all answers, as text that a client keeps."""

import re
from typing import NamedTuple

_FORM = re.compile(r"([0-9a-f]{1,16})-([0-9]{1,18})")


class CursorError(ValueError):
    """Its message is for the client."""


class MalformedCursorError(CursorError):
    def __init__(self) -> None:
        super().__init__("this is no cursor; give one that came with an answer, unchanged")


class ExpiredCursorError(CursorError):
    def __init__(self) -> None:
        super().__init__(
            "the answers after this cursor are no longer kept, or it is from another bus; leave "
            "it out to start from the oldest that is kept"
        )


class Cursor(NamedTuple):
    check: str  # tells this log from any other, or from one that was deleted and made again
    position: int

    def __str__(self) -> str:
        return f"{self.check}-{self.position}"


def read_cursor(text: str | None) -> Cursor | None:
    if text is None:
        return None
    if not (parts := _FORM.fullmatch(text)):
        raise MalformedCursorError
    return Cursor(parts[1], int(parts[2]))
