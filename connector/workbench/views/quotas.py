"""A resource's quotas as a table, for the terminal and the console."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from connector.figures import NOTHING, money, quantity
from connector.workbench.models.entry import TextTable

_UNITS = {
    "used": "Used",
    "at_least": "At least",
    "kept": "Kept",
    "at_most": "At most",
    "left": "Left",
}


def quota_table(quotas: Mapping[str, Mapping[str, Any]]) -> TextTable:
    """Of a plan's ``summary.quotas``."""
    rows = [
        (
            name,
            f"{each['from']} to {each['to']}",
            *(
                NOTHING if each[key] is None else quantity(Decimal(str(each[key])))
                for key in _UNITS
            ),
            NOTHING if each["expected_cost"] is None else money(each["expected_cost"]),
        )
        for name, each in quotas.items()
    ]
    return TextTable("Quotas", ("Quota", "Period", *_UNITS.values(), "Expected cost"), rows)
