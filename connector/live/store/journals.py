"""The resources' journals, in an order in which they can be replayed.

Resources that share an event form a group. Their entries are merged so that each shared event
comes after all that preceded it on any of them.
"""

import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO, NamedTuple

from connector.errors import UnavailableError
from connector.live.store import formats
from connector.live.store.formats import Entry

_LENGTH = struct.Struct("<I")


class Journals:
    """As they stand now; what is committed later is left out."""

    def __init__(
        self, read: Callable[[str], Iterator[tuple[int, bytes]]], resources: Iterable[str]
    ) -> None:
        """``read`` gives a resource's entries with their positions, as ``Store.journal`` does."""
        self._read = read
        self._spans: dict[str, range] = {}  # from the start or a checkpoint, to the last entry
        self._partners: dict[str, set[str]] = {}
        for resource in resources:
            self._survey(resource)

    def _survey(self, resource: str) -> None:
        first = None
        for position, raw in self._read(resource):
            entry = formats.decode_entry(raw)
            if first is None and not entry.is_checkpoint and position > 1:
                continue  # on its way out
            first = first or position
            self._spans[resource] = range(first, position + 1)
            if entry.link:
                self._partners.setdefault(resource, set()).update(entry.link.positions)

    def groups(self) -> Iterator[list[str]]:
        left = dict.fromkeys(self._spans)
        neighbours = {name: set(others) for name, others in self._partners.items()}
        for name, others in self._partners.items():
            for other in others:
                neighbours.setdefault(other, set()).add(name)
        for first in self._spans:
            group, todo = [], [first]
            while todo:
                if (name := todo.pop()) in left:
                    del left[name]
                    group.append(name)
                    todo += neighbours.get(name, ())
            if group:
                yield sorted(group)

    def first_entry(self, resource: str) -> Entry:
        return formats.decode_entry(next(self._raw(resource)))

    def _raw(self, resource: str) -> Iterator[bytes]:
        span = self._spans[resource]
        expected = span.start
        for position, raw in self._read(resource):
            if position > expected:
                break
            if position == expected:
                yield raw
                if (expected := expected + 1) == span.stop:
                    return
        raise UnavailableError("the journal", resource, "it was trimmed; record again")

    def merged(self, group: list[str]) -> Iterator[dict[str, Entry]]:
        """An event's entries by resource, its own first. If one is missing, each comes alone."""
        if len(group) == 1:
            yield from ({group[0]: formats.decode_entry(raw)} for raw in self._raw(group[0]))
            return
        with tempfile.TemporaryFile() as spool:  # a page of each journal could fill the memory
            cursors = {name: self._spooled(name, spool) for name in group}
            for name in group:
                yield from self._through(name, cursors, spool)

    def _spooled(self, resource: str, spool: IO[bytes]) -> "_Cursor":
        cursor = _Cursor(self._spans[resource].start, spool.tell())
        for raw in self._raw(resource):
            spool.write(_LENGTH.pack(len(raw)) + raw)
        return cursor

    def _through(
        self, last: str, cursors: dict[str, "_Cursor"], spool: IO[bytes]
    ) -> Iterator[dict[str, Entry]]:
        goals = [(last, self._spans[last].stop)]
        while goals:
            name, stop = goals[-1]
            if cursors[name].position >= stop:
                goals.pop()
                continue
            link = cursors[name].read(spool)[0].link
            places = link.positions if link else {}
            if not places or any(
                at not in self._spans.get(each, ()) for each, at in places.items()
            ):
                places = {name: cursors[name].position}
            if behind := [goal for goal in places.items() if cursors[goal[0]].position < goal[1]]:
                goals += behind
                continue
            entries = {}
            for each in places:
                entries[each], cursors[each] = cursors[each].read(spool)
            yield entries


class _Cursor(NamedTuple):
    position: int
    offset: int

    def read(self, spool: IO[bytes]) -> tuple[Entry, "_Cursor"]:
        spool.seek(self.offset)
        [length] = _LENGTH.unpack(spool.read(_LENGTH.size))
        return formats.decode_entry(spool.read(length)), _Cursor(self.position + 1, spool.tell())
