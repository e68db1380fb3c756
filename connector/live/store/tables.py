"""A store's contents as rows: how the SQL stores hold them, and how a copy carries them."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Protocol

from connector.live.store.base import Store, Write

Row = tuple[Any, ...]
LongTable = Literal["journal", "orders", "movements"]
Table = Literal["resources", "parts"] | LongTable


def rows_of(writes: Sequence[Write]) -> dict[Table, list[Row]]:
    """What these writes add or replace. It defines each table's columns."""
    return {
        "resources": [
            (each.resource, each.version + len(each.entries), each.today, each.head)
            for each in writes
        ],
        "parts": [(each.resource, *part) for each in writes for part in each.parts],
        "journal": [
            (event_id, each.resource, position, entry)
            for each in writes
            for position, (event_id, entry) in enumerate(each.entries, each.version + 1)
        ],
        "orders": [(each.resource, *order) for each in writes for order in each.orders],
        "movements": [
            (each.resource, *each.movements)
            for each in writes
            if each.movements and each.movements[0] > each.forgotten_seq
        ],
    }


class WholeStore(Store, Protocol):
    """What opening, copying and following need, beyond what the services do."""

    def versions(self) -> dict[str, int]:
        """Each resource's version, which tells a follower where there is news."""

    def journal_after(self, resource: str, position: int, limit: int) -> list[tuple[int, bytes]]:
        """The next ``limit`` entries that are kept, each with its position."""

    def stamp(self) -> int:
        """The store's format. While a copy fills it, that copy's own negative number."""

    def restamp(self, old: int, new: int) -> bool:
        """False, and no change, unless the stamp is ``old``."""

    def rows(self, table: LongTable, resource: str) -> Iterator[Row]:
        """Read a page at a time: by position, by arrival and then name, or by seq."""

    def insert(self, table: Table, rows: Sequence[Row]) -> None: ...

    def clear(self) -> None:
        """Drop everything but the stamp."""
