"""Baskets and kits on parts of both shards, and the ERP's books of them."""

from collections import Counter, defaultdict

import msgspec

from tests.support.processes import in_days, live

PARTS = [f"PART-{number}" for number in range(2, 6)]
PLANT = """
[products.KIT]
ways = [{ uses = { PART-2 = 1, PART-5 = 2 } }, { uses = { PART-3 = 3 }, cost = 1 }]
"""
ORDERS_A_BASKET = 50
_UNITS_A_BASKET = 1  # of each part; fewer than are asked for


class BasketBooks:
    """Other shards book the same parts, so their seqs follow no order of sending."""

    def __init__(self, audit, awaited):
        self._audit, self._awaited = audit, awaited
        self._digests = {}
        self._answers = defaultdict(list)
        self._booked = Counter()
        self._to_cancel = []
        self._reflected = Counter(), Counter()
        self.supply, self.taken, self._last_seq = Counter(), Counter(), Counter()

    def events(self, chance, round_number, count):
        """Supply in a figure that lags a round behind, cancellations of last round, and baskets."""
        (taken, seqs), events = self._reflected, []
        self._reflected = self.taken.copy(), self._last_seq.copy()
        for part in PARTS:
            self.supply[part] += count * _UNITS_A_BASKET
            lines = [{"date": in_days(-1), "quantity": self.supply[part] - taken[part]}]
            name = f"s{round_number}-{part}"
            events.append(live(name, "atp.updated", part, supply=lines, through_seq=seqs[part]))
        for number, line in enumerate(self._to_cancel):
            name = f"b{round_number}x{number}"
            events.append(live(name, "order.cancelled", line["resource"], order=line["order"]))
        self._to_cancel = []
        for name in (f"b{round_number}-{number}" for number in range(count)):
            lines = [
                {"order": f"{name}/{each}", "resource": each, "quantity": chance.randint(1, 3)}
                | {"unit_price": 400 if each == "KIT" else 120}
                for each in chance.sample([*PARTS, "KIT"], 3)
            ]
            terms = {"basket": name, "lines": lines, "complete": chance.random() < 0.7}
            events.append(live(name, "basket.arrived", lines[0]["resource"], **terms))
            self._to_cancel += [line for line in lines if chance.random() < 0.05]
        self._awaited.update(each["id"] for each in events if each["id"][0] == "b")
        return events

    def keep(self, body):
        answer = msgspec.json.decode(body)
        if (first := self._digests.get(answer["id"])) is not None:
            self._audit.repeated_answers += 1
            self._audit.answered_two_ways += first != hash(body)
            return
        self._digests[answer["id"]] = hash(body)
        self._answers[answer["in_reply_to"]].append(answer)
        if answer["type"] in ("basket.decided", "order.released"):
            self._awaited.discard(answer["in_reply_to"])

    def settle(self, events):
        audit, moves = self._audit, defaultdict(list)
        for event in (each for each in events if each["id"][0] == "b"):
            answers = self._answers.pop(event["id"], [])
            if event["type"] == "basket.arrived":
                # Lines are answered in the order in which they were decided.
                decided = (each for each in answers if each["type"] == "order.decided")
                got = sorted((each["order"], each["confirmed"]) for each in decided)
                asked = sorted((line["order"], line["quantity"]) for line in event["lines"])
                audit.baskets += 1
                audit.whole_baskets += got == asked
                is_half = event["complete"] and any(units for _, units in got) and got != asked
                audit.half_baskets += is_half or len(got) != len(asked)
            for answer in answers:
                for part, move in self._moves(answer):
                    moves[part].append(move)
        for part, own in moves.items():
            for seq, key, booked in sorted(own):
                self.taken[part] += booked - self._booked[key]
                self._booked[key] = booked
                audit.overpromised += self.taken[part] > self.supply[part]
                audit.out_of_order += seq != self._last_seq[part] + 1
                self._last_seq[part] = seq

    @staticmethod
    def _moves(answer):
        """Each has a seq, what it books under, and all that is now booked there."""
        if answer["type"] not in ("order.decided", "order.released"):
            return
        for each in answer.get("takes", [answer]):
            booked = sum(line["quantity"] for line in each.get("lines", ()))
            key = (answer["order"], each["resource"], each.get("way", ""))
            yield each["resource"], (each["seq"], key, booked)
