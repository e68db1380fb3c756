"""A recording as a history: each order as its customer left it, and the supply behind it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from connector.errors import UsageError
from connector.files.records import OrderLine, Reading, Receipt
from connector.live.store import formats
from connector.offline import recording
from connector.offline.recording import Recorded, Section
from connector.wire.text import read_lines
from connector.workbench.backtest.recorded_past import Past
from connector.workbench.backtest.recorded_supply import RecordedSupply
from connector.workbench.history.costs import stated_cost
from connector.workbench.trial import replaced
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Catalogue, Change
from decision_engine.schema.events import (
    BasketArrived,
    ForecastUpdated,
    OrderArrived,
    OrderCancelled,
    OrderChanged,
    OrderShipped,
)
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO

SUPPLY_ASSUMED = (
    "The supply is rebuilt from the recording: each snapshot, plus the live promises that it "
    "reflected. Every policy sees it from the start, and none changes what was bought; "
    "--reorder tries that."
)
_FIELDS = set(OrderLine._fields) - {"unit_cost", "number"}  # no event has these


class RecordedHistory(NamedTuple):
    reading: Reading[OrderLine]
    receipts: list[Receipt]
    plant: Plant  # with the items and customers that events have added
    pasts: dict[str, Past]


def read_recording(path: Path, plant: Plant) -> RecordedHistory:
    resources: dict[str, _Resource] = {}
    catalogue = Catalogue(plant)
    for item in recording.read(read_lines(path), str(path)):
        try:
            if isinstance(item, Change):
                catalogue.add(item)
            elif isinstance(item, Section):
                resources[item.resource] = _Resource(item, catalogue.plant)
            elif not resources:
                raise ValueError("an event comes before the first recording.resource")
            elif isinstance(item, Recorded):
                then = catalogue.at(item.catalogue)
                for each, basket in _by_line(item):
                    if own := resources.get(str(each.event.resource)):
                        own.orders.take(
                            each, basket, own.unit_cost(then) if catalogue.version else None
                        )
                for name in resources.keys() & {item.event.resource, *_reached(item)}:
                    resources[str(name)].take(item, then)
        except (ValueError, LookupError, TypeError, ArithmeticError) as error:
            raise UsageError(f"{path}: is damaged: {error!r}; record again") from None
    lines = [line for each in resources.values() for line in each.orders.lines()]
    standing = [line for line in lines if line.quantity > 0]
    standing.sort(key=lambda line: plant.calendar.instant(line.time))
    uncosted = [line._replace(unit_cost=None) for line in standing]  # the settings have it
    reading = Reading(uncosted, notes=["orders are taken net of changes and cancellations"])
    if cancelled := len(lines) - len(standing):
        reading.left_out["cancellations"] = cancelled
    return RecordedHistory(
        reading,
        [receipt for each in resources.values() for receipt in each.supply.receipts()],
        _for_scoring(catalogue, standing),
        {name: replace(x.past, promised=x.supply.promised()) for name, x in resources.items()},
    )


def _for_scoring(catalogue: Catalogue, orders: list[OrderLine]) -> Plant:
    """A run has one unit cost: the mean of those of the time. What is retired was sold before."""
    if not catalogue.version:
        return catalogue.filed
    plant, own = catalogue.plant, defaultdict[str, list[OrderLine]](list)
    for order in orders:
        own[order.resource].append(order)

    def scored(name: str, settings: ResourceSettings) -> ResourceSettings:
        cost = stated_cost(own[name])
        costs = {} if cost is None or cost == settings.unit_cost else {"unit_cost": cost}
        return settings.model_copy(update={"retired": False, **costs})

    return replaced(
        plant,
        resources={name: scored(name, each) for name, each in plant.resources.items()},
        products={name: scored(name, each) for name, each in plant.products.items()},
        customers=dict(plant.customers),
    )


class _Resource:
    def __init__(self, section: Section, plant: Plant) -> None:
        self._name = section.resource
        self.orders, self.supply, self.past = _Orders(), RecordedSupply(section, plant), Past()
        if section.checkpoint:
            stored = formats.decode_checkpoint(bytes(section.checkpoint))[0]
            self.past.first_forecasts = formats.decode_forecasts(stored.forecasts or b"[]")

    def unit_cost(self, plant: Plant) -> Decimal | None:
        return plant.settings_of(self._name).unit_cost if plant.knows(self._name) else None

    def take(self, recorded: Recorded, plant: Plant) -> None:
        past, event = self.past, recorded.event
        self.supply.take(recorded)
        at = min(plant.calendar.instant(event.time), recorded.at)
        settings = plant.settings_of(self._name) if plant.knows(self._name) else None
        if settings and not (past.settings and past.settings[-1][1] is settings):
            past.settings.append((at if past.settings else 0.0, settings))
        if isinstance(event, ForecastUpdated) and event.resource == self._name:
            past.forecasts.append((at, event))
        for answer in recorded.answers:
            margin = answer.get("explain", {}).get("margin")
            if margin and answer["resource"] == self._name and answer.get("confirmed"):
                past.unit_margins[answer.get("order", "")] = Decimal(margin) / answer["confirmed"]


def _by_line(recorded: Recorded) -> list[tuple[Recorded, str | None]]:
    """Each with its basket."""
    event = recorded.event
    if isinstance(event, BasketArrived):
        return [(recorded._replace(event=line), event.basket) for line in event.lines]
    return [(recorded, None)]


def _reached(recorded: Recorded) -> Iterable[str]:
    for answer in recorded.answers:
        yield answer["resource"]
        yield from (take["resource"] for take in answer.get("takes", ()))


def _ends_a_hold(recorded: Recorded) -> bool:
    return any(each["type"] == "order.released" and "held" in each for each in recorded.answers)


class _Orders:
    """One resource's. Events about an order from before the recording are passed over."""

    def __init__(self) -> None:
        self._lines: dict[str, OrderLine] = {}
        self._cancelled: dict[str, Decimal] = {}  # this may come before its order
        self._shipped: dict[str, Decimal] = {}

    def take(self, recorded: Recorded, basket: str | None, unit_cost: Decimal | None) -> None:
        event = recorded.event
        if isinstance(event, OrderArrived):
            line = OrderLine(**{field: getattr(event, field) for field in _FIELDS}, number=basket)
            name, price = recorded.prices.get(event.order, (line.customer_class, line.unit_price))
            line = line._replace(customer_class=name, unit_price=price, unit_cost=unit_cost)
            self._lines.setdefault(event.order, line)
        elif isinstance(event, OrderChanged) and event.order in self._lines:
            terms = event.model_dump(include=_FIELDS - {"time"}, exclude_none=True)
            self._lines[event.order] = self._lines[event.order]._replace(**terms)
            if event.quantity:  # the new total
                self._cancelled.pop(event.order, None)
        elif isinstance(event, OrderCancelled) and not _ends_a_hold(recorded):
            more = event.quantity or Decimal("Infinity")
            self._cancelled[event.order] = self._cancelled.get(event.order, ZERO) + more
        elif isinstance(event, OrderShipped):
            [own] = (each for each in recorded.answers if each["type"] == "shipment.recorded")
            gone = Decimal(own["quantity"])
            self._shipped[event.order] = self._shipped.get(event.order, ZERO) + gone

    def lines(self) -> Iterable[OrderLine]:
        for name, line in self._lines.items():
            left = line.quantity - self._cancelled.get(name, ZERO)
            yield line._replace(quantity=max(left, self._shipped.get(name, ZERO)))
