"""When stock expires, as the module ``stock_lot_sled`` knows it."""

from datetime import date, timedelta
from decimal import Decimal

from trytond.pool import Pool, PoolMeta

from .values import ZERO, Record

FOR_EVER = date.max

_DATES = ("shelf_life_expiration_date", "expiration_date")


class Lot(metaclass=PoolMeta):
    __name__ = "stock.lot"

    @classmethod
    def on_modification(
        cls, mode: str, lots: list[Record], field_names: set[str] | None = None
    ) -> None:
        super().on_modification(mode, lots, field_names=field_names)
        if mode == "write" and field_names.intersection(_DATES):
            products = [lot.product for lot in lots if lot.product.atp_is_promised]
            Pool().get("atp.mark").leave_everywhere(products)


class Delay(metaclass=PoolMeta):
    __name__ = "stock.location.lot.shelf_life"

    @classmethod
    def on_modification(
        cls, mode: str, delays: list[Record], field_names: set[str] | None = None
    ) -> None:
        super().on_modification(mode, delays, field_names=field_names)
        pool = Pool()
        products = pool.get("product.product").search([("template.atp_enabled", "=", True)])
        pool.get("atp.mark").leave_everywhere(products)


def is_known() -> bool:
    return hasattr(Pool().get("stock.configuration"), "shelf_life_delay")


def last_days(lots: set[int | None]) -> dict[int | None, date]:
    """The last day on which each lot may leave. Stock with no lot, or no date, keeps."""
    days = dict.fromkeys(lots, FOR_EVER)
    if named := list(filter(None, lots)):
        pool = Pool()
        delay = pool.get("stock.configuration")(1).get_multivalue("shelf_life_delay")
        early = timedelta(max(delay.days, 0) if delay else 0)
        for lot in pool.get("stock.lot").browse(named):
            if last := min(filter(None, (getattr(lot, name) for name in _DATES)), default=None):
                days[lot.id] = max(last, date.min + early) - early
    return days


def settled(batches: dict[date, Decimal]) -> dict[date, Decimal]:
    """By last day. What has left under no lot, or a wrong one, is taken from the freshest."""
    lacking = -sum((size for size in batches.values() if size < 0), ZERO)
    left = {}
    for last in sorted(batches, reverse=True):
        size = max(batches[last], ZERO)
        left[last], lacking = max(size - lacking, ZERO), max(lacking - size, ZERO)
    left[FOR_EVER] = left.get(FOR_EVER, ZERO) - lacking
    return left
