"""Plans as tables for people: ``connector.views.<model>:tables(plan, settings, calendar)``."""

from collections.abc import Sequence
from typing import NamedTuple


class TextTable(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
