"""Names in a sentence."""

from collections.abc import Sequence

from decision_engine.schema.errors import echo


def listed(names: Sequence[str], most: int) -> str:
    """In the given order, so that those who matter most are named."""
    shown = ", ".join(map(echo, names[:most]))
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown
