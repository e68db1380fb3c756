"""What the company's people do in Tryton, and what they see. Days count from today."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cached_property

from benchmarks.tryton.company import User

_SHOWN = "atp_outcome atp_reason atp_dates atp_unconfirmed atp_advice"


def day(offset):
    return datetime.now(UTC).date() + timedelta(offset)


class Office(User):
    @cached_property
    def ids(self):
        """Of the parties and locations by code, and of the units by name."""
        coded = [self.rows(model, "code") for model in ("party.party", "stock.location")]
        units = self.rows("product.uom", "name", ("name", "in", ["Unit", "Box", "Kilogram"]))
        [lost] = self.search("stock.location", ("type", "=", "lost_found"))
        found = {row["code"]: row["id"] for rows in coded for row in rows}
        return found | {row["name"]: row["id"] for row in units} | {"LOST": lost}

    @cached_property
    def addresses(self):
        return {row["party"]: row["id"] for row in self.rows("party.address", "party")}

    def product(self, code, *, cost=40, unit="Unit", lead_days=None, **values):
        [category] = self.search("product.category")
        values |= dict.fromkeys(("default_uom", "sale_uom", "purchase_uom"), self.ids[unit])
        values |= {"salable": True, "purchasable": True, "account_category": category}
        template = self.create("product.template", name=code, code=code, type="goods", **values)
        if lead_days is not None:
            [euro] = self.search("currency.currency", ("code", "=", "EUR"))
            terms = {"party": self.ids["SUPPLIER"], "lead_time": timedelta(lead_days)}
            self.create("purchase.product_supplier", template=template, currency=euro, **terms)
        return self.create("product.product", template=template, cost_price=Decimal(cost))

    def switch(self, product, *, on):
        template = self.read("product.product", product, "template")["template"]
        self.write("product.template", template, atp_enabled=on)

    def count(self, product, quantity, location="STO"):
        lines = [("create", [{"product": product, "quantity": quantity}])]
        values = {"location": self.ids[location], "empty_quantity": "keep", "lines": lines}
        self.call("stock.inventory", "confirm", [self.create("stock.inventory", **values)])

    def buy(self, product, quantity, in_days):
        """Returns the move that will bring it."""
        party = self.ids["SUPPLIER"]
        header = {"party": party, "invoice_address": self.addresses[party]}
        header |= {"delivery_date": day(in_days), "invoice_method": "manual"}
        lines = [("create", [self._line(product, quantity, 40)])]
        purchase = self.create("purchase.purchase", **header, warehouse=self.ids["WH"], lines=lines)
        for button in ("quote", "confirm"):
            self.call("purchase.purchase", button, [purchase])
        return self.read("purchase.purchase", purchase, "moves")["moves"][0]

    def delay(self, move, in_days):
        self.write("stock.move", move, planned_date=day(in_days))

    def receive(self, move):
        values = {"supplier": self.ids["SUPPLIER"], "incoming_moves": [("add", [move])]}
        values |= {"warehouse_input": self.ids["IN"], "warehouse_storage": self.ids["STO"]}
        shipment = self.create("stock.shipment.in", warehouse=self.ids["WH"], **values)
        for button in ("receive", "do"):
            self.call("stock.shipment.in", button, [shipment])

    def _line(self, product, quantity, price=100, unit="Unit"):
        terms = {"quantity": quantity, "unit_price": Decimal(price), "unit": self.ids[unit]}
        return {"product": product, **terms}

    def draft(self, *lines, customer="KEY", **header):
        """A line is a product and a quantity, and perhaps a price and a unit."""
        party = self.ids[customer]
        header = {"warehouse": self.ids["WH"], "invoice_method": "order", "party": party} | header
        header |= dict.fromkeys(("invoice_address", "shipment_address"), self.addresses[party])
        rows = [self._line(*line) for line in lines]
        return self.create("sale.sale", lines=[("create", rows)], **header)

    def press(self, sale, *buttons):
        for button in buttons:
            self.call("sale.sale", button, [sale])

    def sell(self, *lines, **header):
        sale = self.draft(*lines, **header)
        self.press(sale, "quote", "confirm")
        return sale

    def amend(self, sale, *line, place=0):
        old = self.search("sale.line", ("sale", "=", sale))[place]
        self.amend_by(sale, action="line", line=old, **self._line(*line))

    def amend_by(self, sale, **change):
        amendment = self.create("sale.amendment", sale=sale, lines=[("create", [change])])
        self.call("sale.amendment", "validate_amendment", [amendment])

    def shipments(self, sale):
        """Those still to leave, the earliest first."""
        ids = self.read("sale.sale", sale, "shipments")["shipments"]
        is_open = ("state", "not in", ["done", "cancelled"])
        rows = self.rows("stock.shipment.out", "planned_date", ("id", "in", ids), is_open)
        return [row["id"] for row in sorted(rows, key=lambda row: row["planned_date"])]

    def ship(self, shipment, quantity=None):
        """False if the stock is not there. ``quantity`` is what is picked of the first move."""
        model = "stock.shipment.out"
        if quantity:
            move = self.read(model, shipment, "inventory_moves")["inventory_moves"][0]
            self.write("stock.move", move, quantity=quantity)
        self.call(model, "assign_try", [shipment])
        if self.read(model, shipment, "state")["state"] != "assigned":
            self.call(model, "wait", [shipment])
            return False
        self.finish(shipment, "assigned")
        return True

    def finish(self, shipment, state):
        for button in ("pick", "pack", "do")[("assigned", "picked", "packed").index(state) :]:
            self.call("stock.shipment.out", button, [shipment])

    def cancel(self, shipment):
        self.call("stock.shipment.out", "cancel", [shipment])

    def take_back(self, sale, product, quantity):
        back = self.sell((product, -quantity), origin=f"sale.sale,{sale}")
        for shipment in self.read("sale.sale", back, "shipment_returns")["shipment_returns"]:
            self.call("stock.shipment.out.return", "receive", [shipment])

    def lines(self, sale):
        return self.rows("sale.line", _SHOWN, ("sale", "=", sale))

    def planned(self, sale):
        """What is to leave, by the day of its shipment."""
        names = "internal_quantity shipment.planned_date"
        is_open = ("state", "in", ["draft", "assigned"])
        days = {}
        for move in self.rows("stock.move", names, ("sale", "=", sale), is_open):
            offset = (move["shipment."]["planned_date"] - day(0)).days
            days[offset] = days.get(offset, 0) + move["internal_quantity"]
        return days
