"""A product at a warehouse, and the picture of its uncommitted supply."""

from trytond.model import Index, ModelSQL, ModelView, fields
from trytond.pool import Pool
from trytond.transaction import Transaction

from .supply import Supply
from .values import Message, Record, as_name, exact

_MOST_DAYS = 3660


class Resource(ModelSQL, ModelView):
    __name__ = "atp.resource"

    company = fields.Many2One("company.company", "Company", required=True, readonly=True)
    name = fields.Char("Name", required=True, readonly=True, help="As in the sidecar's settings.")
    product = fields.Many2One("product.product", "Product", required=True, readonly=True)
    warehouse = fields.Many2One("stock.location", "Warehouse", required=True, readonly=True)
    started = fields.Boolean("Taken Over", readonly=True)
    through_seq = fields.Integer("Booked Through", readonly=True)
    stale = fields.Boolean("Needs a Picture", readonly=True)
    picture = fields.Char("Last Picture", readonly=True)
    pictured_seq = fields.Integer("Last Picture Through", readonly=True)
    next_receipt = fields.Date("Next Receipt", readonly=True)
    next_expiry = fields.Date("Next Expiry", readonly=True)
    compared_at = fields.Timestamp("Compared At", readonly=True)
    drift = fields.Numeric("Drift", readonly=True, help="What the last comparison corrected.")

    @classmethod
    def __setup__(cls) -> None:
        super().__setup__()
        table = cls.__table__()
        cls._sql_indexes |= {
            Index(table, (table.name, Index.Equality())),
            Index(table, (table.product, Index.Range())),
        }

    @classmethod
    def find(cls, *domain: object, limit: int | None = None) -> list[Record]:
        mine = ("company", "=", Transaction().context["company"])
        return cls.search([mine, *domain], order=[("id", "ASC")], limit=limit)

    @classmethod
    def of(cls, product: Record, warehouse: Record) -> Record:
        """Created on first use. It keeps its name, whatever becomes of the codes."""
        if found := cls.find(("product", "=", product.id), ("warehouse", "=", warehouse.id)):
            return found[0]
        name = "@".join(as_name(each.code, each.id) for each in (product, warehouse))
        if cls.find(("name", "=", name)):
            name += f"-{product.id}-{warehouse.id}"
        resource = cls(name=name, product=product, warehouse=warehouse)
        resource.company = Transaction().context["company"]
        resource.through_seq, resource.started, resource.stale = 0, True, True
        resource.save()
        return resource

    @classmethod
    def outdate(cls, resources: list[Record]) -> None:
        if resources:
            cls.write(list(set(resources)), {"stale": True})

    def take_picture(self, review_days: int) -> Message:
        """The fields of an ``atp.updated``: supply as it stands after ``through_seq``."""
        orders = Pool().get("atp.order").search([("resource", "=", self.id), ("live", "=", True)])
        product, supply = self.product, Supply(self, orders)
        self.next_receipt, self.next_expiry = supply.next_receipt, supply.next_expiry
        self.pictured_seq = self.through_seq
        cost = product.get_multivalue("cost_price", company=self.company.id)
        return {
            "resource": self.name,
            "supply": supply.lines,
            "receipts": supply.receipts,
            "through_seq": self.through_seq,
            "reflects": [each.event.key for each in orders if each.event and each.event.reflected],
            "stated_cost": max(cost or 0, 0),
            "stated_step": exact(product.default_uom.rounding),
            **self._replenishment(review_days),
        }

    def _replenishment(self, review_days: int) -> Message:
        if self.product.template.atp_allocated:
            return {"replenish_days": None}
        if hasattr(self.product, "product_suppliers_used"):
            for supplier in self.product.product_suppliers_used(company=self.company.id):
                if (lead_time := supplier.lead_time_used) is not None:
                    return {"replenish_days": min(lead_time.days + review_days, _MOST_DAYS)}
        return {}
