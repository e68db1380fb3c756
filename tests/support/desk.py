"""One resource driven through the engine, with days counted from Monday 2027-01-04."""

from datetime import date, timedelta
from itertools import count

from decision_engine import MemoryRecords, Plant, ResourceState, ledger, parse_event, step
from planners import solve

START = date(2027, 1, 4)


def day(offset):
    return (START + timedelta(offset)).isoformat()


def lines_of(answer):
    """An answer's deliveries, as a quantity by day."""
    return {
        (date.fromisoformat(line["date"]) - START).days: line["quantity"]
        for line in answer["lines"]
    }


class Desk:
    def __init__(self, *, plant=None, **resource):
        self.plant = Plant.model_validate({**(plant or {}), "resources": {"PUMP": resource}})
        self.state = ResourceState("PUMP")
        self.records = MemoryRecords()
        self.today = 0
        self.warnings = []
        self._numbers = count(1)

    def event(self, kind, **fields):
        number = next(self._numbers)
        time = f"{day(self.today)}T09:00:00.{number:06}"
        return parse_event(
            {"id": f"e{number}", "type": kind, "time": time, "resource": "PUMP", **fields}
        )

    def take(self, event, now=None):
        result = step(self.plant, self.state, self.records, event, now)
        self.state = result.state
        self.records.apply(result)
        self.warnings += result.warnings
        return result.answers

    def send(self, kind, **fields):
        return self.take(self.event(kind, **fields))

    def supply(self, by_day, **fields):
        lines = [{"date": day(offset), "quantity": each} for offset, each in by_day.items()]
        return self.send("atp.updated", supply=lines, **fields)

    def order(self, quantity, customer=None, *, kind="order.arrived", **fields):
        priced = {"class": customer} if customer else {"unit_price": 100}
        name = f"SO-{next(self._numbers)}"
        return self.send(kind, **{"order": name, "quantity": quantity, **priced, **fields})[0]

    def quote(self, quantity, customer=None, **fields):
        return self.order(quantity, customer, kind="quote.requested", **fields)

    def go_to(self, offset):
        self.today = offset
        return self.send("clock.advanced")

    def solve(self):
        plan = solve(self.plant, self.state, self.records.recent_orders)
        self.take(plan)
        return plan

    def free(self, offset=None):
        """What could still be promised for that day, by default today."""
        last = START.toordinal() + (self.today if offset is None else offset)
        lots = ledger.free_lots(self.state.position.uncommitted, self.plant.resources["PUMP"].step)
        return ledger.total(lot for lot in lots if lot[0] <= last)
