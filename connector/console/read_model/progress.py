"""How far the read model has followed which store. It is saved in one commit with the rows."""

import json
from collections.abc import Mapping
from typing import NamedTuple
from zlib import crc32

from connector.console.read_model.database import ReadModel
from connector.live.store.tables import WholeStore
from decision_engine.schema.calendar import Instant

_WITNESSES = 5


class _Witness(NamedTuple):
    """One of the newest entries. A store that was restored and has grown since has another."""

    at: Instant
    resource: str
    position: int
    checksum: int


class Progress:
    def __init__(self, read_model: ReadModel) -> None:
        self._read_model = read_model
        rows = read_model.rows("SELECT name, seen, basis FROM followed")
        self.seen: dict[str, int] = {name: seen for name, seen, _ in rows}  # of each journal
        # Of those whose orders are all read, the settings by which their rows were made:
        self.bases: dict[str, str] = {name: basis for name, _, basis in rows if basis is not None}
        self.identity: str | None = read_model.noted("store")
        self.catalogue: int = read_model.noted("catalogue") or 0
        self.settings: str | None = read_model.noted("settings")  # that all resources' rows have
        self._witnesses = [_Witness(*x) for x in json.loads(read_model.noted("witnesses") or "[]")]
        self._unsaved: set[str] = set()
        self._times: dict[str, Instant] = {}  # of the last entries followed since the last save

    def is_of(self, store: WholeStore, identity: str | None, versions: Mapping[str, int]) -> bool:
        """False if the store was replaced, or restored."""
        if not self.seen:
            return True
        if identity != self.identity or any(
            versions.get(name, 0) < seen for name, seen in self.seen.items()
        ):
            return False
        return all(
            _checksum(store, each.resource, each.position) in (each.checksum, None)
            for each in self._witnesses
        )

    def follow(self, name: str, position: int, at: Instant = 0.0) -> None:
        self.seen[name], self._times[name] = position, at
        self._unsaved.add(name)

    def set_basis(self, name: str, basis: str | None) -> None:
        """With None, its orders are read again at the next start."""
        if basis is None:
            self.bases.pop(name, None)
        else:
            self.bases[name] = basis
        self._unsaved.add(name)

    def forget(self, name: str) -> None:
        self._read_model.forget(name)
        for each in (self.seen, self.bases, self._times):
            each.pop(name, None)

    def save(self, store: WholeStore) -> None:
        read_model = self._read_model
        for name in sorted(self._times, key=self._times.__getitem__)[-_WITNESSES:]:
            if (checksum := _checksum(store, name, self.seen[name])) is not None:
                self._witnesses.append(_Witness(self._times[name], name, self.seen[name], checksum))
        self._witnesses = sorted(self._witnesses)[-_WITNESSES:]
        for name in self._unsaved & self.seen.keys():
            row = (name, self.seen[name], self.bases.get(name))
            read_model.rows("INSERT OR REPLACE INTO followed VALUES (?, ?, ?)", *row)
        read_model.commit(
            store=self.identity,
            catalogue=self.catalogue,
            settings=self.settings,
            witnesses=json.dumps(self._witnesses),
        )
        self._unsaved, self._times = set(), {}


def _checksum(store: WholeStore, resource: str, position: int) -> int | None:
    """None if the journal has been cut there."""
    found = store.journal_after(resource, position - 1, 1)
    return crc32(found[0][1]) if found and found[0][0] == position else None
