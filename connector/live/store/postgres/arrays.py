"""Columns as PostgreSQL's binary arrays. The driver's own way takes several times as long."""

from collections.abc import Iterable, Sequence
from struct import Struct
from typing import Any

from psycopg.adapt import Dumper
from psycopg.pq import Format

_header = Struct("!5i").pack  # dimensions, whether there are nulls, type, length, first index
_length = Struct("!i").pack
_NULL = _length(-1)
_BYTEA = 17
_FIXED = {
    "bigint": (20, Struct("!iq")),
    "float8": (701, Struct("!id")),
    "boolean": (16, Struct("!i?")),
}


class Array(bytes):
    __slots__ = ()


class ArrayDumper(Dumper):
    """Names no type, so the statement's cast decides."""

    format = Format.BINARY

    def dump(self, obj: Array) -> bytes:
        return obj


def array(kind: str, values: Sequence[Any]) -> Array:
    """Text goes into ``bytea`` as UTF-8."""
    items: Iterable[bytes]
    if kind == "bytea":
        oid = _BYTEA
        if values and isinstance(values[0], str):
            values = list(map(str.encode, values))
        items = [_NULL if each is None else _length(len(each)) + each for each in values]
    else:
        oid, item = _FIXED[kind]
        pack, size = item.pack, item.size - len(_NULL)
        items = [_NULL if each is None else pack(size, each) for each in values]
    return Array(_header(1, 1, oid, len(values), 1) + b"".join(items))
