"""The failures that the connector tells apart."""

import re

_USER_INFO = re.compile(r"(://[^:/\s]*):(?:(?![;,](?:amqp|redis)s?://)\S)*@")
_QUERY_SECRET = re.compile(r"(password=)[^&\s]*", re.IGNORECASE)


def redact(text: str) -> str:
    """Blank out the password of any URL in ``text``."""
    return _QUERY_SECRET.sub(r"\1***", _USER_INFO.sub(r"\1:***@", text))


class UsageError(Exception):
    """Bad settings, arguments or files. The message names the place and the fix; exit code 2."""


class UnavailableError(Exception):
    """The bus or the store failed. Trying again later may work."""

    def __init__(self, what: str, url: str, cause: object) -> None:
        super().__init__(redact(f"{what} at {url} : {cause}").replace(" : ", ": ", 1))


class FullError(UnavailableError):
    """Redis is at its ``maxmemory``. Trimming the bus may make room."""
