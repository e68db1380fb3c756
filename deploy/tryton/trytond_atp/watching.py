"""The switches, and the marks that products and stock moves leave."""

from collections.abc import Iterator
from typing import Any

from trytond.model import fields
from trytond.pool import Pool, PoolMeta
from trytond.pyson import Eval

from .values import Record

_TEMPLATE_FIELDS = {"atp_enabled", "atp_allocated", "type", "consumable"}
_PLACE_FIELDS = {"product", "from_location", "to_location", "origin", "lot"}
_MOVE_FIELDS = _PLACE_FIELDS | {"state", "quantity", "unit", "planned_date", "effective_date"}


class Company(metaclass=PoolMeta):
    __name__ = "company.company"

    atp_connected = fields.Boolean("Connected to ATP", readonly=True)


class Template(metaclass=PoolMeta):
    __name__ = "product.template"

    atp_enabled = fields.Boolean(
        "Promised by ATP",
        states={"invisible": (Eval("type") != "goods") | Eval("consumable", False)},
        help="The sidecar decides each sale of this product.",
    )
    atp_allocated = fields.Boolean(
        "Supplier Allocates",
        states={"invisible": ~Eval("atp_enabled")},
        help="Ordering more brings no more, whatever the supplier's lead time says.",
    )

    @classmethod
    def on_modification(
        cls, mode: str, templates: list[Record], field_names: set[str] | None = None
    ) -> None:
        super().on_modification(mode, templates, field_names=field_names)
        if mode == "write" and _TEMPLATE_FIELDS & field_names:
            products = [product for template in templates for product in template.products]
            Pool().get("atp.mark").leave_everywhere(products)


class Product(metaclass=PoolMeta):
    __name__ = "product.product"

    @property
    def atp_is_promised(self) -> bool:
        template = self.template
        return bool(template.atp_enabled and template.type == "goods" and not template.consumable)


class Move(metaclass=PoolMeta):
    __name__ = "stock.move"

    @classmethod
    def on_write(cls, moves: list[Record], values: dict[str, Any]) -> list[Any]:
        if _PLACE_FIELDS & values.keys():  # what they leave changes too
            cls._atp_mark(moves)
        return super().on_write(moves, values)

    @classmethod
    def on_modification(
        cls, mode: str, moves: list[Record], field_names: set[str] | None = None
    ) -> None:
        super().on_modification(mode, moves, field_names=field_names)
        if mode != "write" or _MOVE_FIELDS & field_names:
            cls._atp_mark(moves)

    @classmethod
    def _atp_mark(cls, moves: list[Record]) -> None:
        watched = [each for each in moves if each.product.atp_is_promised]
        Pool().get("atp.mark").leave(
            (move.company.id, *mark)
            for move in watched
            if move.company.atp_connected
            for mark in move._atp_touches()
        )

    def _atp_touches(self) -> Iterator[tuple[int | None, int | None]]:
        """Sales and products. A sale's own moves change no supply that its order does not tell."""
        origin, shipment = self.origin, getattr(self.shipment, "__name__", None)
        kind = getattr(origin, "__name__", None)
        if kind == "stock.move" and shipment == "stock.shipment.out":
            return  # from the shelf to the door
        if kind == "sale.line" and self.from_location.type != "customer":
            yield origin.sale.id, None
            if self.product == origin.product and origin.atp_order:
                return
        elif kind == "sale.line" and getattr(origin.sale.origin, "__name__", None) == "sale.sale":
            yield origin.sale.origin.id, None
        yield None, self.product.id


class Transfer(metaclass=PoolMeta):
    __name__ = "stock.shipment.internal"

    @classmethod
    def on_modification(
        cls, mode: str, shipments: list[Record], field_names: set[str] | None = None
    ) -> None:
        super().on_modification(mode, shipments, field_names=field_names)
        if mode == "write" and "planned_date" in field_names:  # a draft's moves do not show it
            Pool().get("stock.move")._atp_mark([move for each in shipments for move in each.moves])
