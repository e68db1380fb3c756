"""People who work at random, on the same few products and on each other's sales."""

import re
import time
from collections import Counter

from benchmarks.tryton.office import day
from connector.erp.tryton.rpc import TrytonError
from connector.errors import UnavailableError

_WEIGHTS = {"sell": 32, "quote": 4, "amend": 12, "ask_again": 4, "withdraw": 3, "ship": 15}
_WEIGHTS |= {"cancel": 6, "take_back": 3, "buy": 7, "receive": 5, "delay": 6, "count": 3}
_RECENT = 30


class Worker:
    """The supply of a ``steady`` product never falls, so it must never be overdrawn at all."""

    def __init__(self, office, random, steady, shaky):
        self._office, self._random, self._shaky = office, random, shaky
        self._products = [*steady, *shaky]
        self.tally, self.errors = Counter(), Counter()

    def act(self):
        """False if there was nothing to do it to."""
        [name] = self._random.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        try:
            getattr(self, f"_{name}")()
        except _NothingToDoError:
            return False
        except TrytonError as error:  # such as a shipment that another has just sent
            words = re.sub(r"\d+", "N", str(error).partition("\n")[0])[:160]
            self.errors[f"{name}: {words}"] += 1
            name = "declined by Tryton" if error.is_for_users else "failed in Tryton"
        except UnavailableError:
            name = "cut off"
            self._wait_for_tryton()
        self.tally[name] += 1
        return True

    def _wait_for_tryton(self):
        for _ in range(600):
            try:
                return self._office.search("res.user", ("id", "=", 0))
            except UnavailableError:
                time.sleep(0.5)
        raise TimeoutError("Tryton did not come back")

    def _pick(self, model, *domain):
        if not (found := self._office.search(model, *domain)):
            raise _NothingToDoError
        return self._random.choice(found[-_RECENT:])

    def _lines(self):
        random = self._random
        return [
            (product, random.randint(1, 2), 900, "Box")
            if random.random() < 0.15
            else (product, random.randint(1, 9), random.choice((60, 90, 120)))
            for product in random.sample(self._products, random.choice((1, 1, 2)))
        ]

    def _sell(self):
        choice = self._random.choice
        self._office.sell(
            *self._lines(),
            customer=choice(("KEY", "SPOT")),
            shipping_date=choice((None, None, None, day(4))),
            invoice_method=choice(("order", "fulfillment", "manual")),
            atp_rest=choice((None, None, None, "backorder", "nothing")),
            atp_together=self._random.random() < 0.1,
        )

    def _quote(self):
        self._office.press(self._office.draft(*self._lines()), "atp_quote")

    def _amend(self):
        line = self._pick("sale.line", ("sale.state", "=", "processing"), ("quantity", ">", 0))
        old = self._office.read("sale.line", line, "sale product unit unit_price quantity")
        new = {key: old[key] for key in ("product", "unit", "unit_price")}
        new["quantity"] = max(old["quantity"] + self._random.randint(-4, 3), 0)
        self._office.amend_by(old["sale"], action="line", line=line, **new)

    def _ask_again(self):
        order = self._pick("atp.order", ("outcome", "in", ["partial", "rejected"]))
        self._office.press(self._office.read("atp.order", order, "sale")["sale"], "atp_ask_again")

    def _withdraw(self):
        self._office.press(self._pick("sale.sale", ("state", "=", "confirmed")), "draft", "cancel")

    def _ship(self):
        due = [("state", "=", "waiting"), ("planned_date", "<=", day(0))]
        shipment = self._pick("stock.shipment.out", *due)
        self._office.ship(shipment, self._random.choice((None, None, 1)))

    def _cancel(self):
        self._office.cancel(self._pick("stock.shipment.out", ("state", "=", "waiting")))

    def _take_back(self):
        gone = self._pick(
            "stock.move", ("state", "=", "done"), ("to_location.type", "=", "customer")
        )
        move = self._office.read("stock.move", gone, "sale product")
        self._office.take_back(move["sale"], move["product"], 1)

    def _buy(self):
        random = self._random
        self._office.buy(
            random.choice(self._products), random.randint(10, 30), random.randint(0, 9)
        )

    def _expected(self, products):
        domain = [("state", "=", "draft"), ("from_location.type", "=", "supplier")]
        return self._pick(
            "stock.move", *domain, ("shipment", "=", None), ("product", "in", products)
        )

    def _receive(self):
        self._office.receive(self._expected(self._products))

    def _delay(self):
        self._office.delay(self._expected(self._shaky), self._random.randint(-1, 14))

    def _count(self):
        self._office.count(self._random.choice(self._shaky), self._random.randint(0, 30))


class _NothingToDoError(Exception):
    pass
