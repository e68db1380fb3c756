"""A whole plant driven through the engine, with days counted from Monday 2027-01-04."""

from collections import defaultdict
from itertools import count

from connector.live.store import formats
from decision_engine import MemoryRecords, Plant, parse_event, step_together
from tests.support.desk import day


def dated(by_day):
    return [{"date": day(offset), "quantity": each} for offset, each in by_day.items()]


class PlantDesk:
    def __init__(self, **plant):
        self.plant = Plant.model_validate({"defaults": {"policy": "fcfs_backorder"}, **plant})
        self.states, self.records = {}, defaultdict(MemoryRecords)
        self.today, self.hour = 0, "09:00"
        self._numbers = count(1)

    def send(self, kind, resource="A", **fields):
        number = next(self._numbers)
        time = f"{day(self.today)}T{self.hour}:00.{number:06}"
        event = {"id": f"e{number}", "type": kind, "time": time, "resource": resource, **fields}
        answers, results = step_together(self.plant, self.states, self.records, parse_event(event))
        for name, result in results.items():
            self.states[name] = result.state
            stored = (formats.encode(order) for order in result.orders.values())
            self.records[name].add(map(formats.decode_order, stored), result.movements)
        return answers

    def supply(self, by_day, resource="A", **fields):
        return self.send("atp.updated", resource, supply=dated(by_day), **fields)

    def order(self, quantity, resource="A", kind="order.arrived", **fields):
        usual = {"order": f"SO-{next(self._numbers)}", "quantity": quantity}
        price = {} if "against" in fields else {"unit_price": 100}
        return self.send(kind, resource, **usual | price | fields)[0]

    def quote(self, quantity, resource="A", **fields):
        return self.order(quantity, resource, "quote.requested", **fields)

    def free(self, resource="A", **fields):
        return self.quote(10**6, resource, partial=True, firm=True, **fields)["confirmed"]

    def go_to(self, offset, resource="A"):
        self.today = offset
        return self.send("clock.advanced", resource)
