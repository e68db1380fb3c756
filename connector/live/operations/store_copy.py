"""``atp store copy``: the whole of a store into an empty one, of any kind."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import zip_longest
from typing import get_args

from pydantic import ValidationError

from connector.errors import UsageError, redact
from connector.live.store import open_any_format, open_existing_store
from connector.live.store.base import STORE_FORMAT
from connector.live.store.tables import LongTable, Row, Table, WholeStore
from connector.settings import Settings
from connector.settings.sections import StoreSettings
from decision_engine.schema.errors import describe, echo

_ROWS_A_WRITE = 2000
_BYTES_A_WRITE = 4_000_000
_CHANGED = "the source changed during the copy; stop every atp serve and run it again"


def copy_store(
    settings: Settings, url: str, progress: Callable[[str], None] = lambda _: None
) -> Counter[str]:
    """Counts what it copied. No worker opens the target until all of it has been read back."""
    endpoint = _endpoint(url)
    if endpoint.url == settings.store.url:
        raise UsageError("--to: is the store that the settings name; give another")
    with closing(open_existing_store(settings)) as source:
        before = _outline(source)
        if not any(before):
            raise UsageError(redact(f"store.url: {settings.store.url} is empty: nothing to copy"))
        with closing(_open_target(endpoint, settings.bus.prefix)) as target:
            stamp = _claim(target, url)
            progress("Copying")
            counts = _fill(target, source)
            progress("Comparing each record")
            difference = _first_difference(source, target)
            if _outline(source) != before:
                raise UsageError(_CHANGED)
            if difference:
                raise UsageError(
                    f"the copy differs from the source in {difference}; stop every worker of "
                    "either store and run it again"
                )
            if not target.restamp(stamp, STORE_FORMAT):
                raise UsageError("--to: another copy has taken this target")
    return counts


def _endpoint(url: str) -> StoreSettings:
    try:
        return StoreSettings(url=url)
    except ValidationError as error:
        raise UsageError(redact(f"--to: {describe(error).removeprefix('url: ')}")) from None


def _open_target(endpoint: StoreSettings, prefix: str) -> WholeStore:
    try:
        return open_any_format(endpoint, prefix, create=True)
    except UsageError as error:
        raise UsageError(str(error).replace("store.url:", "--to:", 1)) from None


def _claim(target: WholeStore, url: str) -> int:
    """Stamps the target as unfinished, and drops what an earlier try has left."""
    found, stamp = target.stamp(), -1 - secrets.randbelow(2**31 - 1)
    is_free = found < 0 or (found == STORE_FORMAT and not any(_outline(target)))
    if not (is_free and target.restamp(found, stamp)):
        raise UsageError(
            redact(f"--to: {url} is not empty, or is the source; a copy overwrites no store")
        )
    if found < 0:
        target.clear()
    return stamp


def _outline(store: WholeStore) -> tuple[dict[str, int], dict[str, bytes]]:
    """Each resource's version, and the notes. Every commit changes it."""
    states = ((name, store.load(name)) for name in store.resources())
    return {name: state.version if state else 0 for name, state in states}, store.notes()


def _records(store: WholeStore) -> Iterator[tuple[Table, str, Row]]:
    """In one order whatever the kind of store, each with its resource."""
    for name, today in sorted(store.resources().items()):
        if state := store.load(name):
            yield "resources", name, (name, state.version, today, state.head)
            for kind, body in zip(state._fields[2:], state[2:], strict=True):
                if body is not None:
                    yield "parts", name, (name, kind, body)
        for table in get_args(LongTable):
            yield from ((table, name, row) for row in store.rows(table, name))


def _fill(target: WholeStore, source: WholeStore) -> Counter[str]:
    counts: Counter[str] = Counter()
    for page in _pages(_records(source)):
        for table, rows in page.items():
            if rows:
                target.insert(table, rows)
            counts[table] += len(rows)
    for name, body in source.notes().items():
        target.set_note(name, body)
        counts["notes"] += 1
    return counts


def _pages(records: Iterable[tuple[Table, str, Row]]) -> Iterator[dict[Table, list[Row]]]:
    """The resources lead each page, since ``clear`` may find the rest through them."""
    page: dict[Table, list[Row]] = {"resources": []}
    rows = size = 0
    for table, _, row in records:
        page.setdefault(table, []).append(row)
        rows, size = rows + 1, size + len(row[-1])
        if rows >= _ROWS_A_WRITE or size >= _BYTES_A_WRITE:
            yield page
            page, rows, size = {"resources": []}, 0, 0
    yield page


def _first_difference(source: WholeStore, target: WholeStore) -> str:
    for original, copied in zip_longest(_records(source), _records(target)):
        if original != copied:
            table, resource, _ = original or copied
            return f"the {table} of {echo(resource)}"
    return "" if source.notes() == target.notes() else "its notes"
