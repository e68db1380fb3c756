"""Random workdays, packs and safety stock for a history, and a check of each answer against them.

It shares no code with the engine. Days count from the first Monday.
"""

from collections import Counter

from tests.support.desk import day, lines_of

NAMES = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKS = [range(5), range(5), range(6), range(1, 5), [0, 2, 4, 6]]


class Rules:
    def __init__(self, model, random, seed, is_ample):
        self.random, self.is_ample = random, is_ample
        self.calendar, self.resource, self.of_order = {}, {}, {}
        self.weekdays, self.holidays, self.safety_stock = range(7), [], 0
        self.has_packs = seed % 3 != 0
        if seed % 2:
            self.weekdays, self.holidays = random.choice(WEEKS), random.sample(range(21), 3)
            if not is_ample and random.random() < 0.3:
                self.holidays += range(7, 14)
            random.choice([self.calendar, self.resource]).update(
                workdays=[NAMES[each] for each in self.weekdays],
                holidays=[day(each) for each in self.holidays],
            )
        if self.has_packs and not is_ample:
            self.resource |= random.choice(
                [{"multiple": 2}, {"min_delivery": 4}, {"multiple": 2, "min_delivery": 3}]
            )
        if model == "stock" and random.random() < 0.4:
            self.safety_stock = self.resource["safety_stock"] = random.randint(1, 9)

    def is_workday(self, at):
        return at % 7 in self.weekdays and at not in self.holidays

    def terms(self, terms):
        """An order's own rules, and mostly a quantity that fits them."""
        if not self.has_packs:
            return {}
        own = self.random.choice([{}, {}, {"multiple": 3}, {"min_delivery": 6}])
        size = (self.resource | own).get("multiple", 1)
        if self.is_ample or self.random.random() < 0.8:
            own["quantity"] = -(-terms["quantity"] // size) * size
        if self.is_ample:  # a change may bring one without the other
            own["quantity"] = -(-terms["quantity"] // 3) * 3
        return own

    def check(self, answer, event, account):
        """Before the account has heard the answer."""
        kind, order = answer["type"], account.orders.get(answer.get("order"))
        if kind == "lot.released":
            [at] = lines_of({"lines": [answer]})
            assert self.is_workday(at)
        elif kind == "quote.answered":
            self._check_lines(answer["lines"], self.resource | event, None)
        elif kind == "order.decided" and answer.get("changed", order is None):
            known = self.of_order.get(answer["order"], self.resource)
            self.of_order[answer["order"]] = terms = known | event
            self._check_lines(answer["lines"], terms, order)
            self._check_safety_stock(answer, terms, order, account)
        elif kind in ("promise.changed", "promise.at_risk") and order:
            lines = answer.get("lines") or answer.get("proposal", [])
            self._check_lines(lines, self.of_order[answer["order"]], order)
            if kind == "promise.changed":
                self._check_safety_stock(answer, self.of_order[answer["order"]], order, account)
        elif kind == "order.released" and order:
            self.of_order[answer["order"]]["is_cut"] = True

    def _check_lines(self, lines, terms, order):
        deliveries = Counter({at: int(size) for at, size in lines_of({"lines": lines}).items()})
        assert all(map(self.is_workday, deliveries))
        deliveries -= Counter(order.shipped if order else ())
        sizes, multiple = deliveries.values(), terms.get("multiple", 1)
        is_touched = order and (order.shipped or order.away or terms.get("is_cut"))
        if is_touched and deliveries == Counter(order.open):
            return  # as the ERP's own shipment or cancellation left them
        left = sum(sizes) if is_touched else terms["quantity"]
        is_broken = is_touched and (len(order.shipped) % multiple or terms.get("is_cut"))
        assert is_broken or not any(size % multiple for size in sizes)
        least = terms.get("min_delivery", 0)
        assert all(size >= least for size in sizes) or (left < least and len(sizes) == 1)

    def _check_safety_stock(self, answer, terms, order, account):
        """An order that is not firm, and gains units, leaves it on every day from its last on."""
        had = len(order.open + order.shipped) if order else 0
        if not self.safety_stock or terms.get("firm") or answer["confirmed"] <= had:
            return
        figure, lines = account.figure(), lines_of(answer)
        figure.update(order.open + order.shipped if order else ())
        figure.subtract(lines)
        for at in range(max(*lines, account.today), max(figure) + 1):
            assert sum(size for on, size in figure.items() if on <= at) >= self.safety_stock
