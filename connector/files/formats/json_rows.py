"""JSON Lines and JSON arrays: flat rows, or our own events."""

from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, TypeAlias

from connector.errors import UsageError
from connector.files.columns.layouts import ORDERS, SUPPLY, Layout
from connector.files.formats.encodings import Text
from connector.files.table import MOST_COLUMNS, MOST_ROWS, Cell, Row, Table, over_limit
from connector.wire.codec import read_fields
from connector.wire.text import PADDING, split_objects
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import EVENT_TYPES, OrderArrived

_Objects: TypeAlias = Iterator[tuple[int, dict[str, Any]]]

_AS_THEY_ARE = (str, int, Decimal)
_ORDER_FIELDS = [
    name
    for field, about in OrderArrived.model_fields.items()
    if (name := about.alias or field) in ORDERS.names
]


def read_json(source: str, text: Text, layout: Layout, *, is_spread: bool) -> Table:
    table = Table(source, (), iter(()), "record" if is_spread else "line", text.notes)
    table.guessed_encoding = text.encoding if text.guessed else None
    bodies = _spread(source, text) if is_spread else _lines(text)
    keys: dict[str, None] = {}
    for _, fields in _objects(table, bodies):
        if isinstance(kind := fields.get("type"), str) and kind in EVENT_TYPES:
            if not layout.event:
                raise UsageError(f"{source}: holds events; put them on the bus with atp send")
            return _from_events(table, _objects(table, bodies), layout)
        keys.update(dict.fromkeys(fields))
        if len(keys) > MOST_COLUMNS:
            raise over_limit(source, f"{MOST_COLUMNS:,} columns")
    table.header = list(keys)
    table.rows = _flatten(_objects(table, bodies), list(keys))
    return table


def _lines(text: Text) -> Callable[[], Iterator[bytes]]:
    return lambda: (line.strip(PADDING).encode() for line in text.lines())


def _spread(source: str, text: Text) -> Callable[[], Iterator[bytes]]:
    try:
        records = split_objects(text.lines().read().strip(PADDING), MOST_ROWS + 1)
    except ValueError as error:
        raise UsageError(f"{source}: is not valid JSON ({error}); export it again") from None
    if len(records) > MOST_ROWS:
        raise over_limit(source, f"{MOST_ROWS:,} rows")
    return lambda: map(str.encode, records)


def _objects(table: Table, bodies: Callable[[], Iterator[bytes]]) -> _Objects:
    for number, body in enumerate(bodies(), 1):
        try:
            if body:
                yield number, read_fields(body)
        except RefusalError as error:
            cause = str(error).removeprefix("body: ")
            table.refuse(number, f": {cause}; correct it, or export the file again")


def _flatten(objects: _Objects, keys: list[str]) -> Iterator[Row]:
    """The work follows the values that a row has, which may be few of a thousand keys."""
    places, empty = {key: place for place, key in enumerate(keys)}, [""] * len(keys)
    for number, fields in objects:
        cells: list[Cell] = [*empty]
        for key, value in fields.items():
            if key in places:
                cells[places[key]] = _cell(value)
        yield number, cells


def _cell(value: Any) -> Cell:
    if type(value) in _AS_THEY_ARE:
        cell: Cell = value
        return cell
    return "" if value is None else str(value)


def _from_events(table: Table, objects: _Objects, layout: Layout) -> Table:
    left_out: Counter[str] = Counter()
    events = _of_type(layout, objects, left_out)
    header = _ORDER_FIELDS if layout is not SUPPLY else list(layout.names)
    table.header, table.left_out, table.decimal_mark = header, left_out, "point"
    table.rows = _flatten(events if layout is not SUPPLY else _receipts(table, events), header)
    return table


def _of_type(layout: Layout, objects: _Objects, left_out: Counter[str]) -> _Objects:
    seen: dict[str, int] = {}
    for number, fields in objects:
        kind = fields.get("type")
        if kind != layout.event:
            cancels = layout is ORDERS and kind == "order.cancelled"
            left_out["cancellations" if cancels else "other events"] += 1
        elif "id" in fields and seen.setdefault(str(fields["id"]), number) != number:
            left_out["repeated events"] += 1
        else:
            yield number, fields


def _receipts(table: Table, events: _Objects) -> _Objects:
    """A later snapshot restates what is left of the earlier ones, so only its new dates count."""
    known_until: dict[str, str] = {}
    for number, event in events:
        lines, resource = event.get("supply"), str(event.get("resource"))
        if not isinstance(lines, list) or not all(isinstance(line, dict) for line in lines):
            raise UsageError(
                f"{table.source}: {table.row_word} {number}: supply must be a list such as "
                '[{"date": "2027-01-04", "quantity": 50}]'
            )
        known = known_until.get(resource)
        after = "" if known is None else max(known, _day(event.get("time")))
        for line in lines:
            if "" < _day(line.get("date")) <= after:
                table.left_out["restated supply lines"] += 1
            else:
                yield number, line | {"resource": event.get("resource")}
        if lines:
            known_until[resource] = max(known or "", *(_day(line.get("date")) for line in lines))


def _day(value: object) -> str:
    """Events are dated in ISO 8601, whose days sort as text."""
    return str(value or "").replace("-", "")[:8]
