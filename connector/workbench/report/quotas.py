"""What each quota's customers got, and what it cost in hindsight."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from connector.figures import NOTHING, money, percent, quantity
from connector.workbench.models.entry import TextTable
from connector.workbench.report.service import share


class QuotaResult(NamedTuple):
    """Over all items that have a quota of this name, under the policy on trial."""

    name: str
    asked: Decimal
    confirmed: Decimal
    cost: Decimal | None  # None for one of too many to try

    def as_json(self) -> dict[str, Any]:
        cost = None if self.cost is None else float(self.cost)
        return {"asked": float(self.asked), "confirmed": float(self.confirmed), "cost": cost}


def table_of(results: Sequence[QuotaResult]) -> TextTable:
    rows = [
        (
            each.name,
            quantity(each.asked),
            quantity(each.confirmed),
            percent(share(each.confirmed, each.asked)),
            NOTHING if each.cost is None else money(each.cost),
        )
        for each in results
    ]
    return TextTable("What each quota cost", ("Quota", "Asked", "Got", "Fill rate", "Cost"), rows)
