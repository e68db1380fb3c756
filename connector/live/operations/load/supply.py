"""The snapshots of a load, and the signs that its files would promise too much."""

from collections import defaultdict
from decimal import Decimal
from operator import attrgetter
from typing import Any

from connector.figures import counted
from connector.live.operations.load.draft import Change, Draft, Stage, is_many, some
from connector.live.operations.load.snapshots import HOUR, Snapshot
from connector.wire import codec
from decision_engine.schema.errors import echo
from decision_engine.schema.events import MOST_SUPPLY_LINES

LISTS = ("stock", "purchases", "sales")

_FEWEST_LINES = 6  # fewer that are gone may well have been cancelled
_SURELY_SMALL = 200  # lines, which no names can bring to the size of an event
_PRODUCT_SALES = ("product", "sales")
_SAME_ROW = {
    "stock": attrgetter("resource", "place"),
    "purchases": attrgetter("resource", "id", "date"),
    "sales": attrgetter("resource", "order", "line"),
}
_OLDER = "the files are older than the snapshot in force"
_NO_EXPIRY = "stock that had expiry dates has none now, and would be taken to keep"
_NO_SALES = "no open sales were given, so all stock is taken to be free"
_RESERVED = "the stock shows more as reserved than the open sales list"
_OVERDUE = "purchases are overdue, and are not promised until they get a new date"
_ARRIVED = "stock has risen, which is taken off the purchases until a file of those comes"
_RETURNS = "returns to suppliers are not counted without a stock file"
_IN_DOUBT = "supply stays in doubt until stock, purchases and sales are loaded together"


def state_supply(draft: Draft) -> None:
    if not any(map(draft.files.of, LISTS)):
        return
    snapshots = _snapshots(draft)
    for snapshot in snapshots.values():
        if snapshot.news or snapshot.is_due:
            _send(draft, snapshot)
    _doubt_lost_stock(draft, snapshots)
    _doubt_lost_sales(draft, snapshots)
    _doubt_files(draft)
    _point_out(draft, list(snapshots.values()))


def _snapshots(draft: Draft) -> dict[str, Snapshot]:
    given = {kind: draft.rows_by_item(kind) for kind in LISTS if draft.files.of(kind)}
    # Each list is whole, so it also speaks of the items that it leaves out.
    names = {name: None for rows in given.values() for name in rows}
    for name in sorted(draft.known - names.keys()):
        position = draft.state(name).position
        is_product = name in draft.plant.products and "sales" in given
        if position.statement or is_product or ("stock" in given and not position.snapshot):
            names[name] = None
    snapshots, unused = {}, set()
    for name in names:
        settings, lists = draft.settings_of(name), list[Any]()
        for kind in LISTS:
            rows = given[kind].get(name, []) if kind in given else None
            if settings and settings.model != "stock" and (settings.model, kind) != _PRODUCT_SALES:
                for export, number, row in rows or ():
                    export.leave_out(number, "items that are not stocked")
                    unused.update([name] * bool(row.quantity))
                rows = None
            lists.append(None if rows is None else [row for _, _, row in rows])
        if settings and lists != [None] * len(LISTS):
            snapshots[name] = Snapshot(draft, name, settings, *lists)
    if unused:
        draft.cautions.append(
            f"rows are not used for {some(unused)}: a product has no stock of its own, and "
            "capacity takes atp.updated"
        )
    return snapshots


def _send(draft: Draft, snapshot: Snapshot) -> None:
    event, name = snapshot.event(), snapshot.name
    count = max(len(snapshot.lines), len(snapshot.receipts))
    if count > MOST_SUPPLY_LINES or (
        count > _SURELY_SMALL and len(codec.encode(event)) > codec.MOST_BYTES - 200
    ):
        draft.files.failures.append(
            f"{echo(name)} is over the limit of {MOST_SUPPLY_LINES:,} lines of purchases or open "
            "sales, or of 1 MiB for them; export only what is open, and fewer columns"
        )
    if snapshot.unchanged and snapshot.position.snapshot and not snapshot.position.statement:
        draft.files.failures.append(
            f"{echo(name)} has had its supply from atp.updated so far; load stock, purchases and "
            "sales together, with just a header for a list that is empty"
        )
    stage, users = Stage.SUPPLY, frozenset(draft.users.get(name, ()))
    if snapshot.is_product or snapshot.fall > 0:
        stage = Stage.PRODUCT_ORDERS if snapshot.is_product else Stage.FALLING_SUPPLY
        users = frozenset()
    topic = (
        "snapshots" if snapshot.news or not snapshot.position.snapshot else "confirmed snapshots"
    )
    draft.changes.append(Change(topic, name, ", ".join(snapshot.news), event, stage, needs=users))


def _doubt_lost_stock(draft: Draft, snapshots: dict[str, Snapshot]) -> None:
    stated = [each for each in snapshots.values() if each.position.statement]
    lost = [x.name for x in stated if x.on_hand is not None and x.on_hand <= 0 < x.last.on_hand]
    if is_many(len(lost), len(stated)):
        draft.doubts.append(
            f"{len(lost):,} of the {len(stated):,} items would lose all their stock: {some(lost)}"
        )


def _doubt_lost_sales(draft: Draft, snapshots: dict[str, Snapshot]) -> None:
    if not draft.files.of("stock"):
        if gone := sum(len(each.gone) for each in snapshots.values()):
            draft.cautions.append(
                f"open sales lines that are gone, and are taken as shipped until a stock file "
                f"comes: {gone:,}"
            )
        return
    fallen = {
        user
        for part, each in snapshots.items()
        if each.fall > 0
        for user in draft.users.get(part, ())
    }
    freed = {
        name: count
        for name, each in snapshots.items()
        if name not in fallen and (count := _unexplained(each.gone, each.fall))
    }
    if count := sum(freed.values()):
        among = sum(bool(x.listing) for each in snapshots.values() for x in each.orders.values())
        doubt = (
            f"{count:,} of the {among:,} open sales lines are gone or smaller with no fall in "
            f"stock, which frees units of {some(freed)}"
        )
        is_grave = count >= _FEWEST_LINES and is_many(count, among)
        (draft.doubts if is_grave else draft.cautions).append(doubt)


def _unexplained(gone: list[Decimal], fall: Decimal) -> int:
    """The lines that are left once the fall in stock is set against the others."""
    count = 0
    for units in sorted(gone):
        fall -= units
        count += fall < 0
    return count


def _doubt_files(draft: Draft) -> None:
    for kind, key in _SAME_ROW.items():
        homes: dict[object, str] = {}
        for export, number, row in draft.files.rows(kind) if draft.files.of(kind)[1:] else ():
            if (home := homes.setdefault(key(row), export.source)) != export.source:
                draft.doubts.append(
                    f"{export.source}: {export.row_word} {number}, for {echo(row.resource)}, is "
                    f"also in {home}, and the two are added up"
                )
                break
    units = defaultdict(set)
    for kind in ("items", *LISTS):
        for name, unit in (each for export in draft.files.of(kind) for each in export.units):
            units[name].add(unit)
    if mixed := sorted(name for name, own in units.items() if len(own) > 1):
        draft.doubts.append(
            f"{some(mixed)} would be counted in several units, such as "
            f"{some(units[mixed[0]])}; export quantities in the base unit"
        )


def _point_out(draft: Draft, snapshots: list[Snapshot]) -> None:
    day_of = draft.plant.calendar.day_of
    found: dict[str, list[str]] = defaultdict(list)
    for each in snapshots:
        in_force = each.position.snapshot
        reserved = sum(row.reserved for row in each.holdings or ())
        signs = {
            _OLDER: in_force and each.news and draft.exported < in_force.time - HOUR,
            _NO_EXPIRY: each.on_hand and each.expiring_so_far and not each.batches,
            _NO_SALES: each.sales is None and not in_force and each.on_hand,
            _RESERVED: reserved
            and each.sales is not None
            and reserved > sum(sale.quantity for sale in each.sales)
            and each.name not in draft.users,
            _OVERDUE: any(day_of(row.date) < draft.today for row in each.receipts),
            _ARRIVED: each.purchases is None and each.last.receipts and each.fall < 0,
            _RETURNS: each.holdings is None and len(each.receipts) < len(each.purchases or ()),
            _IN_DOUBT: each.position.doubt and each.unchanged,
        }
        for sign in filter(signs.get, signs):
            found[sign].append(each.name)
    for sign, names in found.items():
        about = f"{sign}, for {counted(len(names), 'item')}: {some(names)}"
        (draft.doubts if sign in (_OLDER, _NO_EXPIRY) else draft.cautions).append(about)
