"""The connector's batch processing on a store, with no bus."""

import json

from connector.live.store import open_store
from connector.live.worker.clock import EventClock
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from tests.support.desk import day


def event(event_id, kind, *, on=0, **fields):
    time = f"{day(on)}T09:00:00"
    return {"id": event_id, "type": kind, "time": time, "resource": "PUMP", **fields}


def supply(event_id, quantity, **fields):
    return event(event_id, "atp.updated", supply=[{"date": day(0), "quantity": quantity}], **fields)


def order(name, quantity, customer="key", **fields):
    return event(
        name, "order.arrived", order=name, quantity=quantity, **{"class": customer}, **fields
    )


def as_bytes(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


class Worker:
    def __init__(self, settings, **options):
        self.store = open_store(settings)
        self.processor = Processor(settings.plant, self.store, **options)
        self._intake = Intake(settings.plant, EventClock(settings.plant.calendar))

    def bodies(self, *events):
        batch = self.processor.process([self._intake.read(as_bytes(each)) for each in events])
        return [body for handled in batch.handled for _, body in handled.bodies]

    def handle(self, *events):
        return [json.loads(body) for body in self.bodies(*events)]

    def close(self):
        self.store.close()
