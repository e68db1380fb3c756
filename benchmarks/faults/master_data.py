"""Changes to the catalogue amid the orders, and orders whose answers show what is in force."""

import json

import msgspec

from tests.support.processes import live

_PRICES_A_ROUND = 3


class CatalogueBooks:
    def __init__(self, audit, awaited):
        self._audit, self._awaited = audit, awaited
        self._expected = {}  # the type of each event's answer
        self._digests = {}
        self._versions = []
        self._prices = {}  # the last that each item was given

    def events(self, chance, number, items):
        """An item lives for one round. Its buyer came a round earlier, by whichever shard."""
        item, events = f"SPARE-{number}", []

        def add(kind, resource, answer="settings.changed", **fields):
            event = live(f"m{number}-{len(events)}", kind, resource, **fields)
            self._expected[event["id"]] = answer
            events.append({key: each for key, each in event.items() if each is not None})

        def order(answer):
            """It has a price only while both its customer's class and its item's are in force."""
            add(
                "order.arrived", item, answer, order=f"SO-{len(events)}", quantity=1, customer=buyer
            )

        for name in chance.sample(items, _PRICES_A_ROUND):
            self._prices[name] = price = chance.randint(15, 25)
            add("resource.updated", name, settings={"classes": {"spot": {"unit_price": price}}})
        add("customer.updated", None, customer=f"K-{number + 1}", settings={"class": "spares"})
        if number:
            buyer = f"K-{number}"
            order("event.refused")
            add("resource.updated", item, settings={"classes": {"spares": {"unit_price": 50}}})
            order("order.decided")
            add("resource.updated", item, settings={"retired": True})
            order("event.refused")
        self._awaited.update(each["id"] for each in events)
        return events

    def keep(self, body):
        answer, audit = msgspec.json.decode(body), self._audit
        event_id, kind = answer["in_reply_to"], answer["type"]
        self._awaited.discard(event_id)
        if kind == "event.refused" and self._expected[event_id] == kind:
            return
        if event_id in self._digests:
            audit.repeated_answers += 1
            audit.answered_two_ways += self._digests[event_id] != hash(body)
            return
        self._digests[event_id] = hash(body)
        audit.catalogue_off += kind != self._expected[event_id]
        if kind == "settings.changed":
            audit.catalogue_changes += 1
            self._versions.append(answer["version"])

    def compare_with(self, sidecar):
        """Each change has made one version, and the last prices are in force."""
        versions = sorted(self._versions)
        self._audit.catalogue_off += versions != list(range(1, len(versions) + 1))
        for name, price in self._prices.items():
            found = json.loads(sidecar.run("settings", name, "--json", timeout=None).stdout)
            self._audit.catalogue_off += (
                float(found["settings"]["classes.spot.unit_price"]) != price
            )
