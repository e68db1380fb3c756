"""An ERP's own account of one resource: what is physically there, and what it was told.

It shares no code with the engine. Days count from the first Monday, and ``hear_<type>`` books an
answer of that type.
"""

from collections import Counter
from dataclasses import dataclass, field

from tests.support.desk import lines_of


def units(lines):
    """A day for each unit, earliest first."""
    return sorted(
        Counter({at: int(size) for at, size in lines_of({"lines": lines}).items()}).elements()
    )


@dataclass
class Line:
    open: list = field(default_factory=list)  # the promised day of each unit
    booked: list = field(default_factory=list)  # the day whose supply each of them takes
    shipped: list = field(default_factory=list)
    away: int = 0  # with the customer
    short: int = 0


class Account:
    def __init__(self, model, weekly_lines):
        self.model, self.weekly_lines = model, weekly_lines
        self.today = self.seq = 0
        self.supply = Counter()  # stock on hand and on its way, or each day's whole capacity
        self.spent = Counter()  # capacity that shipped work has used
        self.orders = {}
        self.movements = []  # each one's seq, its event if the ERP made it, and its change

    def line_of(self, at):
        """The supply line that a day belongs to."""
        if self.model == "stock":
            return max(at, self.today)
        return at - at % 7 if self.weekly_lines else at

    def is_workday(self, _at):
        return True

    def now(self):
        """The first supply line that is not over."""
        line = self.line_of(self.today)
        is_over = self.weekly_lines and not any(map(self.is_workday, range(self.today, line + 7)))
        return line + 7 if is_over else line

    def supply_of_days_off(self):
        """Capacity that the ERP lists, though nobody works."""
        if self.model == "stock":
            return {}
        days = 7 if self.weekly_lines else 3 if self.model == "accounts" else 1
        return {
            at: size
            for at, size in self.supply.items()
            if not any(map(self.is_workday, range(at, at + days)))
        }

    def figure(self):
        """What is uncommitted, by day."""
        figure = Counter()
        for at, size in self.supply.items():
            figure[self.line_of(at)] += size - self.spent[at]
        figure.subtract(self.supply_of_days_off())
        figure.subtract(self.line_of(at) for each in self.orders.values() for at in each.booked)
        return figure

    def on_hand(self):
        return sum(size for at, size in self.supply.items() if at <= self.today)

    def hear(self, answer):
        before = self.figure()
        if book := getattr(self, "hear_" + answer["type"].replace(".", "_"), None):
            book(answer, self.orders.get(answer.get("order")))
        if answer.get("seq", 0) > self.seq:
            self.seq, change = answer["seq"], self.figure()
            change.subtract(before)
            is_own = answer["type"] in ("order.released", "return.recorded")
            self.movements.append((self.seq, answer["in_reply_to"] if is_own else None, change))

    def hear_order_decided(self, answer, order):
        if order is not None and not answer.get("changed"):
            return
        order = self.orders.setdefault(answer["order"], Line())
        order.open = sorted((Counter(units(answer["lines"])) - Counter(order.shipped)).elements())
        if self.model == "accounts":  # each unit belongs to the cycle in which its day lies
            order.booked = [max(each for each in self.supply if each <= at) for at in order.open]
        elif self.model != "capacity":
            order.booked = list(order.open)
        elif "bookings" in answer["explain"]:
            order.booked = units(answer["explain"]["bookings"])
        else:
            order.booked = order.booked[: len(order.open)]

    def hear_promise_changed(self, answer, order):
        self.hear_order_decided(answer | {"changed": True}, order)
        order.short = 0

    def hear_order_released(self, answer, order):
        if order:
            left = int(answer["open"])
            order.open, order.booked = order.open[:left], order.booked[:left]

    def hear_shipment_recorded(self, answer, order):
        gone, excess = int(answer["quantity"]), int(answer["excess"])
        if self.model == "stock":
            self.supply[self.today] -= gone + excess
        else:
            self.spent.update(map(self.line_of, order.booked[:gone]))
        order.shipped += order.open[:gone]
        order.open, order.booked = order.open[gone:], order.booked[gone:]
        order.away += gone + excess

    def hear_return_recorded(self, answer, order):
        order.away -= int(answer["quantity"])
        if answer["restocked"]:
            self.supply[self.today] += int(answer["restocked"])

    def hear_work_rebooked(self, answer, _order):
        for each in answer["orders"]:
            self.orders[each["order"]].booked = units(each["bookings"])
        if not answer["orders"]:  # it is shipped work that moves
            self.spent.subtract(lines_of({"lines": answer["changes"]}))

    def hear_promise_at_risk(self, answer, order):
        order.short = int(answer["short"])

    def hear_promise_restored(self, _answer, order):
        order.short = 0

    def uncovered(self):
        """The days on which more is promised than is there, beyond what was named at risk."""
        orders, figure = self.orders.values(), self.figure()
        if self.model == "lots":
            return []
        if self.model == "stock":
            return [
                at
                for at in figure
                if sum(day <= at for each in orders for day in each.open[each.short :])
                > sum(size for day, size in self.supply.items() if day <= at)
            ]
        late = [each.open[-1] for each in orders if self._is_made_late(each)]
        owed, now = 0, self.now()
        for at in sorted(day for day in figure if day < now):  # later idle days make up for it
            owed = max(owed - figure[at], 0)
        past = (
            [now - 1]
            if owed > sum(each.short for each in orders) and self.model == "capacity"
            else []
        )
        return late + past + [at for at in figure if at >= now and figure[at] + self._named(at) < 0]

    def _is_made_late(self, order):
        return sum(at > order.open[-1] for at in order.booked) > order.short

    def _named(self, at):
        booked = ((each, [*map(self.line_of, each.booked)]) for each in self.orders.values())
        return sum(min(each.short, days.count(at)) for each, days in booked)
