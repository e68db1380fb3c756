"""What the relay needs of an ERP. Any method may raise ``UnavailableError``.

The ERP keeps all state, in its own transactions, so the relay can be killed at any moment.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

Note: TypeAlias = dict[str, Any]
"""Something to log and count. Its ``kind`` is one of those in ``reporting``."""


class Pace(NamedTuple):
    poll_seconds: float
    compare_seconds: float


class Erp(Protocol):
    name: str
    pace: Pace

    def connect(self) -> list[str]:
        """Sign in, and return any warnings. Raises ``UsageError`` for what a person must mend."""

    def collect(self, sent: Sequence[str], *, may_compare: bool) -> dict[str, bytes]:
        """The outbox's unsent events by id, in order, once it has noted those that were ``sent``.

        With ``may_compare``, also the snapshots with which the two ledgers are compared.
        """

    def book(self, answers: Sequence[bytes]) -> list[Note]:
        """Commit answers and refusals. They may come twice, and out of order."""

    def follow_up(self) -> list[Note]:
        """Do some of the slow work that booked answers call for, with a note for each piece."""

    def tidy(self, patience_seconds: float | None) -> list[Note]:
        """Report on the outbox. What has waited longer than the patience, if any, was lost."""
