"""Random histories of baskets and products, beside an ERP's account kept from the answers alone."""

import random
from collections import Counter, defaultdict
from decimal import Decimal

import pytest

from connector.live.store import formats
from decision_engine import RefusalError, ledger
from tests.support.desk import START, day, lines_of
from tests.support.workshop import Workshop, line

STOCK = ("A", "B", "C")
WAYS = {  # with nested products spelt out: the parts of one unit, and its least days
    "KIT": {"1": ({"A": 1, "B": 2}, 0)},
    "BIKE": {"make": ({"A": 1, "B": 1, "LINE": 1}, 1), "buy": ({"C": 1}, 2)},
    "SET": {"1": ({"A": 1, "B": 2, "C": 1}, 1)},
}
DEMAND = {"unit_price": 60, "orders_per_period": 0.4, "size": {"law": "poisson", "mean": 2}}


def settings(repromise):
    own = {"repromise": repromise}
    make = {"name": "make", "uses": {"A": 1, "B": 1, "LINE": 1}, "days": 1}
    return {
        "planning": {"window": 8},
        "resources": {
            **dict.fromkeys(STOCK, own | {"unit_cost": 5, "classes": {"spares": DEMAND}}),
            "LINE": {"model": "capacity", **own},
        },
        "products": {
            "KIT": {"ways": [{"uses": {"A": 1, "B": 2}}], **own},
            "BIKE": {"ways": [make, {"name": "buy", "uses": {"C": 1}, "days": 2}], **own},
            "SET": {"ways": [{"uses": {"KIT": 1, "C": 1}, "days": 1}], **own},
        },
    }


class Erp:
    def __init__(self):
        self.today = 0
        self.supply = defaultdict(Counter)
        self.booked = defaultdict(dict)  # on each part, by resource, order and way
        self.open, self.shipped, self.short = {}, defaultdict(Counter), Counter()
        self.seqs = defaultdict(set)

    def figure(self, part):
        figure = Counter()
        for lines, sign in ((self.supply[part], 1), *((x, -1) for x in self.booked[part].values())):
            for at, size in lines.items():
                figure[max(at, self.today) if part in STOCK else at] += sign * size
        return {at: size for at, size in figure.items() if size and at >= self.today}

    def hear(self, answer):
        kind, resource = answer["type"], answer["resource"]
        key = (resource, answer.get("order"))
        assert "\x1f" not in repr(answer).replace("\\x1f", "\x1f")
        for each in (answer, *answer.get("takes", ())):
            if "seq" in each:
                self.seqs[each["resource"]].add(each["seq"])
        if kind in ("order.decided", "promise.changed") and answer.get("changed", True):
            self.open[key] = Counter(lines_of(answer)) - self.shipped[key]
            self.short[key] *= kind == "order.decided"
        elif kind == "order.released" and key in self.open:
            self.open[key] = first(self.open[key], answer["open"])
        elif kind == "shipment.recorded":
            gone = first(self.open[key], answer["quantity"])
            self.shipped[key] += gone
            self.open[key] -= gone
        elif kind in ("promise.at_risk", "promise.restored"):
            self.short[key] = answer.get("short", 0)
        elif kind == "work.rebooked":
            self._rebook(answer)
        if kind != "promise.proposed" and key in self.open:
            own = {(resource, ""): self.open[key]} if resource in STOCK else {}
            own |= {(x["resource"], x["way"]): lines_of(x) for x in answer.get("takes", ())}
            for (part, way), lines in own.items():
                self._book(part, (*key, way), Counter(lines), kind == "shipment.recorded")

    def _book(self, part, key, lines, has_left):
        was = self.booked[part].get(key, Counter())
        if has_left and part in STOCK:
            self.supply[part][self.today] -= was.total() - lines.total()
        elif has_left:
            self.supply[part].subtract(was - lines)
        self.booked[part][key] = lines

    def _rebook(self, answer):
        for each in answer["orders"]:
            key = (each["product"], each["order"], each["way"])
            self.booked["LINE"][key] = Counter(lines_of({"lines": each["bookings"]}))
        if not answer["orders"]:  # it is shipped work that moves
            self.supply["LINE"].update(lines_of({"lines": answer["changes"]}))


def first(lines, quantity):
    kept = Counter()
    for at in sorted(lines):
        kept[at] = min(lines[at], quantity - kept.total())
    return +kept


def by(lines, last):
    return sum(size for at, size in lines.items() if at <= last)


class History:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.shop, self.erp = Workshop(settings(chance.choice(["auto", "propose"]))), Erp()
        self.held, self.count = [], 0
        for part in (*STOCK, "LINE"):
            self.new_supply(part)
        if seed % 2:
            self.shop.solve_alone(chance.choice(STOCK))

    def hear(self, answers):
        for answer in answers:
            self.erp.hear(answer)
        return answers

    def a_line(self):
        chance, today = self.chance, self.erp.today
        terms = {
            key: chance.random() < 0.5 for key in ("partial", "split") if chance.random() < 0.4
        }
        terms |= {key: True for key in ("firm", "backorder") if chance.random() < 0.15}
        terms |= {key: 2 for key in ("multiple", "min_delivery") if chance.random() < 0.1}
        due = today + chance.randint(0, 4)
        terms |= {"due": due} | ({"latest": due + 3} if chance.random() < 0.3 else {})
        resource = chance.choice([*WAYS, *WAYS, *STOCK])
        return line(resource, chance.randint(1, 4), chance.choice([30, 90, 300]), **terms)

    def name(self):
        self.count += 1
        return f"SO-{self.count}"

    def new_supply(self, part=None):
        chance, erp = self.chance, self.erp
        part = part or chance.choice([*STOCK, "LINE"])
        if part == "LINE":
            erp.supply[part].subtract(
                {at: n for at, n in erp.supply[part].items() if at >= erp.today}
            )
            erp.supply[part].update({erp.today + n: chance.randint(0, 3) for n in range(12)})
        else:
            days = (erp.today + n for n in (0, chance.randint(1, 6)))
            erp.supply[part] = Counter({at: chance.randint(0, 14) for at in days})
        figure, seq = erp.figure(part), max(erp.seqs[part], default=0)
        self.hear(self.shop.supply(part, figure, through_seq=seq))

    def order(self):
        fields = self.held.pop() if self.held else {"order": self.name(), **self.a_line()}
        self.hear(self.shop.take_fields("order.arrived", fields))

    def hold(self):
        fields = {"order": self.name(), **self.a_line()}
        until = f"{day(self.erp.today + self.chance.randint(0, 2))}T20:00:00"
        self.hear(self.shop.take_fields("quote.requested", fields | {"hold_until": until}))
        if self.chance.random() < 0.6:
            self.held.append(fields | {"quantity": self.chance.randint(1, 4)})

    def basket(self):
        terms = {key: self.chance.random() < 0.5 for key in ("complete", "together")}
        lines = [self.a_line() | {"backorder": False} for _ in range(self.chance.randint(1, 4))]
        answers = self.hear(self.shop.basket(*lines, basket=self.name(), **terms))
        decided = [each for each in answers if each["type"] == "order.decided"]
        got = [each["confirmed"] for each in decided]
        assert len(got) == len(lines)
        assert not terms["complete"] or not any(got) or got == [x["quantity"] for x in lines]
        assert not terms["together"] or len({at for x in decided for at in lines_of(x)}) <= 1

    def follow_up(self):
        chance, erp = self.chance, self.erp
        if not erp.open:
            return
        resource, order = key = chance.choice(list(erp.open))
        kind = chance.choice(["order.changed", "order.cancelled", "order.shipped"])
        fields = {"order": order, "quantity": chance.randint(1, 5)}
        if kind == "order.shipped":
            fields["quantity"] = min(fields["quantity"], erp.open[key].total())
        elif kind == "order.changed" and chance.random() < 0.5:
            fields["due"] = erp.today + chance.randint(0, 5)
        try:
            self.hear(self.shop.send(kind, resource, **fields))
        except RefusalError as refusal:
            if not str(refusal).startswith("quantity:"):
                raise

    def review(self):
        resource, apply = self.chance.choice([*WAYS, *STOCK]), self.chance.random() < 0.7
        self.hear(self.shop.send("backlog.reviewed", resource, apply=apply))
        if apply and resource in WAYS:
            assert self.shop.send("backlog.reviewed", resource, apply=True) == []

    def next_day(self):
        self.erp.today = self.shop.today = self.erp.today + 1
        for resource in self.chance.sample([*WAYS, *STOCK, "LINE"], 7):
            self.hear(self.shop.send("clock.advanced", resource))

    def check(self):
        for part in (*STOCK, "LINE"):
            self.check_part(part)
        for key, lines in self.erp.open.items():
            if key[0] in WAYS:
                self.check_product_order(key, lines)

    def check_part(self, part):
        erp, position = self.erp, self.shop.states[part].position
        assert erp.seqs[part] == set(range(1, position.seq + 1))
        held = position.held.lines if position.held else ()
        free = ledger.merged(position.uncommitted + held, position.today if part in STOCK else 0)
        figure = erp.figure(part)
        assert {at - START.toordinal(): size for at, size in free} == figure
        flagged = sum(
            erp.short[key[:2]] * (WAYS[key[0]][key[2]][0][part] if key[2] else 1)
            for key, lines in erp.booked[part].items()
            if lines
        )
        for at in figure:  # a shipment may take more than is there, and that is no promise
            if part in STOCK:
                assert by(figure, at) + flagged >= min(by(erp.supply[part], at), 0)
            else:
                assert figure[at] + flagged >= min(erp.supply[part][at], 0)

    def check_product_order(self, key, lines):
        """Every open unit has all the parts of one way, in time."""
        erp, units = self.erp, {}
        for way, (uses, days) in WAYS[key[0]].items():
            booked = {part: erp.booked[part].get((*key, way), Counter()) for part in uses}
            [units[way]] = {Decimal(booked[part].total()) / uses[part] for part in uses}
            for part in uses if len(WAYS[key[0]]) == 1 else ():
                for at in lines:
                    in_time = by(booked[part], max(at - days, erp.today))
                    assert in_time >= by(lines, at) * uses[part]
        assert sum(units.values()) == lines.total()


@pytest.mark.parametrize("seed", range(12))
def test_the_parts_ledgers_equal_the_erps_and_cover_what_is_not_flagged(seed):
    history = History(seed)
    actions = [history.order, history.basket, history.follow_up, history.follow_up, history.hold]
    actions += [history.new_supply, history.review, history.next_day]
    for _ in range(50):
        history.chance.choice(actions)()
        history.check()
        for records in history.shop.records.values():  # as if it had been through a store
            rows = map(formats.order_row, list(records.open_book().orders.values()))
            records.add([formats.decode_order(row.body) for row in rows])
