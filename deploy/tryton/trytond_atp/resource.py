"""A product at a warehouse, and the picture of its uncommitted supply."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from sql.aggregate import Sum
from trytond.model import Index, ModelSQL, ModelView, fields
from trytond.pool import Pool
from trytond.transaction import Transaction, inactive_records

from .values import ZERO, Message, Record, as_lines, by_day, exact, today, total

_LONGEST_CODE = 100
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
    next_receipt = fields.Date("Next Receipt", readonly=True)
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
        name = "@".join(_code_of(each) for each in (product, warehouse))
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
        product = self.product
        cost = product.get_multivalue("cost_price", company=self.company.id)
        return {
            "resource": self.name,
            "supply": as_lines(by_day(self._supply(orders))),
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

    def _supply(self, orders: list[Record]) -> Iterator[tuple[date, Decimal]]:
        day, locations = today(), self._locations()
        yield day, self._on_hand(locations)
        # An order of an earlier round has no moves.
        by_round = sorted(orders, key=lambda order: order.round)
        owners = {f"sale.line,{each.line.id}": each for each in by_round if each.line}
        shipped: dict[Record, Decimal] = defaultdict(Decimal)
        receipts = []
        for origin, state, is_in, due, done_on, size in self._moves(locations, list(owners)):
            if state == "done" and done_on > day:  # not yet in the stock level
                yield (done_on, size) if is_in else (day, -size)
            if not is_in and origin in owners:
                shipped[owners[origin]] += size if state == "done" else ZERO
            elif not is_in and state != "done":
                yield max(due or day, day), -size
            elif is_in and state in ("draft", "assigned") and due and due >= day:
                receipts.append((due, size))
        yield from receipts
        self.next_receipt = min((due for due, _ in receipts), default=None)
        for order in orders:
            yield from _commitments(order, shipped[order], day)

    def _locations(self) -> list[int]:
        warehouse = self.warehouse
        zones = [warehouse.input_location, warehouse.output_location, warehouse.storage_location]
        roots = [each.id for each in (warehouse, *zones)]
        with inactive_records():
            domain = [("parent", "child_of", roots), ("type", "=", "storage")]
            return [each.id for each in Pool().get("stock.location").search(domain, order=[])]

    def _on_hand(self, locations: list[int]) -> Decimal:
        with Transaction().set_context(stock_date_end=today()), inactive_records():
            levels = self.product.products_by_location(
                locations, grouping_filter=([self.product.id],)
            )
        return exact(self.product.default_uom.round(sum(levels.values())))

    def _moves(self, locations: list[int], origins: list[str]) -> Iterator[tuple]:
        """Those in or out that are still to come, and what these sale lines have shipped.

        Goods that a customer may send back are no supply until they are here.
        """
        pool, among = Pool(), fields.SQL_OPERATORS["in"]
        move, source = pool.get("stock.move").__table__(), pool.get("stock.location").__table__()
        is_in, is_out = among(move.to_location, locations), among(move.from_location, locations)
        is_open = move.state.in_(["staging", "draft", "assigned"]) & (source.type != "customer")
        matters = (move.effective_date > today()) | (is_out & among(move.origin, origins))
        keys = [move.origin, move.state, move.to_location, move.planned_date, move.effective_date]
        cursor, inside = Transaction().connection.cursor(), set(locations)
        cursor.execute(
            *move.join(source, condition=source.id == move.from_location).select(
                *keys,
                Sum(move.internal_quantity),
                where=(move.product == self.product.id)
                & (move.company == self.company.id)
                & ((is_in & ~is_out) | (is_out & ~is_in))
                & (is_open | ((move.state == "done") & matters)),
                group_by=keys,
            )
        )
        for origin, state, target, due, done_on, size in cursor.fetchall():
            size = exact(self.product.default_uom.round(size))  # noqa: PLW2901
            yield origin, state, target in inside, due, done_on, size


def _commitments(order: Record, shipped: Decimal, day: date) -> Iterator[tuple[date, Decimal]]:
    """A promise counts until an answer ends it, so a shipment that has had none is added back.

    Naming the shipment in ``reflects`` would go wrong if new dates for it were on their way.
    """
    unanswered = min(max(shipped - total(order.shipped), ZERO), total(order.open))
    yield day, unanswered - order.surplus
    yield from ((max(due, day), -quantity) for due, quantity in order.open.items())


def _code_of(record: Record) -> str:
    code = "".join(filter(str.isprintable, record.code or ""))[:_LONGEST_CODE]
    return code or str(record.id)
