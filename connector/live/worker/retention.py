"""Keeping the store bounded, in slices short enough to fit between batches."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from connector.live.earnings import books
from connector.live.store import ConflictError, Store, formats
from connector.live.store.base import Stored, Write
from connector.live.store.drafts import heads
from decision_engine.catalogue import CATALOGUE, NO_RESOURCES
from decision_engine.schema.calendar import SECONDS_A_DAY, Instant
from decision_engine.schema.settings import Retention

_ROWS_A_SLICE = 1000
_CHECKPOINTS_KEPT = 4
_LONGEST_REST_SECONDS = 3600


def rest_between_rounds(retention: Retention) -> float:
    shortest = min(retention.journal_days, retention.closed_order_days) * SECONDS_A_DAY
    return min(max(shortest / (2 * _CHECKPOINTS_KEPT), 1.0), _LONGEST_REST_SECONDS)


def tidy(
    store: Store, retention: Retention, resource: str, on_write: Callable[[str], None]
) -> Iterator[None]:
    """Drop what has outlived its retention by the resource's own clock, pausing at each yield.

    The journal is only ever cut at a checkpoint, so what remains can always be replayed.
    """
    stored = store.load(resource)
    if stored is None:
        return
    position, checkpoints = formats.decode_head(stored.head)
    keep_seconds = _keep_seconds(retention, resource)
    cut = _cut(position.now - keep_seconds, checkpoints)
    if cut and resource not in NO_RESOURCES:
        counted = books.counted_up_to(store, resource, keep_seconds)
        if counted is not None:  # a planner is at work, and needs what it has not counted yet
            cut = max((x for x, _ in checkpoints if x <= min(cut, counted + 1)), default=0)
    if abs(position.now - checkpoints[-1][1]) >= keep_seconds / _CHECKPOINTS_KEPT:
        head = formats.Head(position, tuple(place for place in checkpoints if place[0] >= cut))
        with suppress(ConflictError):  # another worker is busy here; the next round will do
            _write_checkpoint(store, resource, stored, head, position.now)
            on_write(resource)
    yield
    yield from _drop(store, resource, cut, position.now)


def make_room(store: Store, retention: Retention) -> None:
    """Tidy a full store at once, writing nothing."""
    for resource, _, (position, checkpoints) in heads(store):
        cut = _cut(position.now - _keep_seconds(retention, resource), checkpoints)
        for _ in _drop(store, resource, cut, position.now):
            pass


def _keep_seconds(retention: Retention, resource: str) -> float:
    """A replay needs the catalogue as of each resource's oldest entry."""
    return retention.journal_days * SECONDS_A_DAY * (3 if resource == CATALOGUE else 1)


def _cut(before: Instant, checkpoints: Iterable[formats.CheckpointAt]) -> int:
    return max((place for place, at in checkpoints if at < before), default=0)


def _drop(store: Store, resource: str, cut: int, now: Instant) -> Iterator[None]:
    while cut and store.trim_journal(resource, cut, _ROWS_A_SLICE):
        yield
    while store.drop_orders(resource, now, _ROWS_A_SLICE):
        yield


def _write_checkpoint(
    store: Store, resource: str, stored: Stored, head: formats.Head, now: Instant
) -> None:
    number = stored.version + 1
    body = formats.encode_checkpoint(
        stored, store.open_orders(resource), store.movements(resource, 0)
    )
    entry = formats.encode_entry(formats.Entry(now, body, is_checkpoint=True))
    entry_id = f"\x01{number}/{resource}"  # no event id holds a control character
    noted = formats.encode(head._replace(checkpoints=(*head.checkpoints, (number, now))))
    store.commit([Write(resource, stored.version, [(entry_id, entry)], head.position.today, noted)])
