"""The relay's calls to the module, which keeps the outbox and books the answers."""

import json
from collections.abc import Sequence
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from connector.erp.base import Note, Pace
from connector.erp.tryton.rpc import Session, TrytonError
from connector.errors import UnavailableError, UsageError
from connector.settings import Settings

_PROTOCOL = 1
_OPTIONS = {"history_days", "review_days", "compare_seconds"}


class Tryton:
    name = "tryton"

    def __init__(self, settings: Settings) -> None:
        self.pace = Pace(settings.tryton.poll_seconds, settings.tryton.compare_seconds)
        self._session = Session(settings.tryton)
        self._options = settings.tryton.model_dump(include=_OPTIONS)
        self._timezone = settings.plant.calendar.timezone
        self._sales: list[int] = []

    def _call(self, method: str, *arguments: object) -> Any:
        try:
            return self._session.call(f"model.atp.relay.{method}", *arguments, {})
        except TrytonError as error:
            if method == "connect" and (error.is_for_users or "atp.relay" in str(error)):
                why = error if error.is_for_users else "activate the module atp in this database"
                raise UsageError(f"Tryton at {self._session.url}: {why}") from None
            raise UnavailableError("Tryton", self._session.url, f"{method}: {error}") from None

    def connect(self) -> list[str]:
        found, warnings = self._call("connect"), []
        if found["protocol"] != _PROTOCOL:
            raise UsageError(
                f"Tryton's module atp speaks protocol {found['protocol']}, and this relay "
                f"{_PROTOCOL}; install both from the same release"
            )
        if found["timezone"] != self._timezone:
            warnings.append(
                f"calendar.timezone is {self._timezone}, but {found['company']} has "
                f"{found['timezone'] or 'none'} in Tryton, so their days may differ"
            )
        if _is_in_the_clear(self._session.url):
            warnings.append("tryton.url is not https://, so the password crosses the network bare")
        return warnings

    def collect(self, sent: Sequence[str], *, may_compare: bool) -> dict[str, bytes]:
        due = self._call("collect", sent, self._options, may_compare)
        self._sales = due["sales"]
        return {key: body.encode() for key, body in due["events"]}

    def book(self, answers: Sequence[bytes]) -> list[Note]:
        return list(json.loads(self._call("book", [body.decode() for body in answers])))

    def follow_up(self) -> list[Note]:
        """Make one sale's shipments and invoice. One that fails shows why, and is tried later."""
        if not self._sales:
            return []
        sale = self._sales.pop(0)
        try:
            self._session.call("model.atp.relay.fulfil", sale, {})
        except TrytonError as error:
            self._call("postpone", sale, str(error))
            return [{"kind": "not_processed", "sale": sale, "reason": str(error)}]
        return [{"kind": "processed", "sale": sale}]

    def tidy(self, patience_seconds: float | None) -> list[Note]:
        return list(json.loads(self._call("tidy", patience_seconds)))


def _is_in_the_clear(url: str) -> bool:
    parts = urlsplit(url)
    try:
        is_local = ip_address(parts.hostname or "").is_loopback
    except ValueError:
        is_local = parts.hostname == "localhost"
    return parts.scheme == "http" and not is_local
