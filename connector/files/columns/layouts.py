"""The fields of each kind of file. ``names.toml`` has what ERPs call them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

from connector.files.columns.money_names import MONEY
from connector.files.columns.names import NAMES, plain

SPREAD = "spread"  # in place of a field, for each column that ``Layout.is_spread`` takes
MAY_CANCEL = "may_cancel"  # and for one that may call orders off, until the dates are read


@dataclass(frozen=True, eq=False)
class Layout:
    kind: str
    prefix: str  # of its fields in --columns
    # A field's names, in ranks divided by ">". Two columns of the best rank present compete.
    names: dict[str, str]
    required: tuple[str, ...]  # the first says what a row is about
    when: str = ""  # the field that dates a row
    event: str = ""  # the type of event that holds such rows
    sheets: str = ""  # a pattern for the name of a sheet that holds them
    several: tuple[str, ...] = ()  # fields of which all columns are looked at
    any_one: tuple[str, ...] = ("customer", "description", "unit", "supplier")  # or just the first
    is_spread: Callable[[str], bool] | None = None  # of a header that is data, such as a month
    stand_ins: dict[str, tuple[str, ...]] = field(default_factory=dict)  # for a required field

    @cached_property
    def ranks(self) -> dict[str, tuple[str, int]]:
        """The field and rank of each plain name. Our own name for a field comes first."""
        own = {plain(field): (field, 0) for field in self.names}
        return {
            plain(name): (field, rank)
            for field, names in self.names.items()
            for rank, group in enumerate(names.split(">"), 1)
            for name in group.split()
        } | own

    def lacks(self, found: Collection[str]) -> list[str]:
        return [
            field
            for field in self.required
            if not any(each in found for each in (field, *self.stand_ins.get(field, ())))
        ]


PACK_COUNTS = ("packs", "cases", "cartons", "boxes", "kartons", "colis", "cajas")

ORDERS = Layout(
    kind="order",
    prefix="",
    when="time",
    event="order.arrived",
    sheets="(sales ?)?orders?( ?lines)?|sales|auftr(ag|äge)|commandes?",
    names=NAMES["order"] | MONEY,
    required=("resource", "time", "quantity"),
    several=(*MONEY, "status", "cancelled"),
)

# An export in two files: the lines, and a header for each order.
LINES = replace(ORDERS, required=("resource", "order", "quantity"))
_OF_ORDERS = (
    *("time", "time_of_day", "currency", "class", "customer", "due", "latest", "partial", "split"),
    *("status", "cancelled", "order_cancelled", "order_discount"),
)
HEADERS = replace(
    ORDERS,
    kind="header",
    prefix="headers.",
    sheets="(order ?)?head(er)?s?|orders|(auftrags)?k(opf|öpfe)",
    names={"order": f"{ORDERS.names['order']} > id no name entity_id increment_id"}
    | {field: ORDERS.names[field] for field in _OF_ORDERS},
    required=("order", "time"),
    several=("order", "status", "cancelled"),
)

SUPPLY = Layout(
    kind="supply",
    prefix="supply.",
    when="date",
    event="atp.updated",
    sheets="supply|receipts?|zug(ang|änge)|(waren)?eing(ang|änge)",
    names=NAMES["supply"],
    required=("resource", "date", "quantity"),
)

BACKTEST_FILES = (ORDERS, LINES, HEADERS, SUPPLY)
