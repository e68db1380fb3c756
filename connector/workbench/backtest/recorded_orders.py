"""A recording as a history: each order as its customer left it, and the supply behind it."""

from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from connector.errors import UsageError
from connector.figures import counted
from connector.files.records import OrderLine, Reading, Receipt
from connector.offline import recording
from connector.offline.recording import Recorded, Section
from connector.wire.text import read_lines
from connector.workbench.backtest.recorded_supply import RecordedSupply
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
from decision_engine.schema.values import ZERO

SUPPLY_ASSUMED = (
    "The supply is rebuilt from the recording: each snapshot, plus the live promises that it "
    "reflected. Every policy sees it from the start, and none changes what was bought; "
    "--reorder tries that."
)
_FIELDS = set(OrderLine._fields) - {"unit_cost", "number"}  # no event has these


def read_recording(path: Path, plant: Plant) -> tuple[Reading[OrderLine], list[Receipt]]:
    by_resource: dict[str | None, tuple[_Orders, RecordedSupply]] = {}
    forecasts, catalogue = 0, Catalogue(plant)
    for item in recording.read(read_lines(path), str(path)):
        try:
            if isinstance(item, Change):
                catalogue.add(item)
            elif isinstance(item, Section):
                by_resource[item.resource] = (_Orders(), RecordedSupply(item, catalogue.plant))
            elif not by_resource:
                raise ValueError("an event comes before the first recording.resource")
            elif isinstance(item, Recorded):
                for each, basket in _by_line(item):
                    if own := by_resource.get(each.event.resource):
                        own[0].take(each, basket)
                for name in {item.event.resource, *_reached(item)} & by_resource.keys():
                    by_resource[name][1].take(item)
                forecasts += isinstance(item.event, ForecastUpdated)
        except (ValueError, LookupError, TypeError, ArithmeticError) as error:
            raise UsageError(f"{path}: is damaged: {error!r}; record again") from None
    sections = by_resource.values()
    lines = [line for orders, _ in sections for line in orders.lines()]
    standing = [line for line in lines if line.quantity > 0]
    standing.sort(key=lambda line: plant.calendar.instant(line.time))
    reading = Reading(standing, notes=["orders are taken net of changes and cancellations"])
    if cancelled := len(lines) - len(standing):
        reading.left_out["cancellations"] = cancelled
    if forecasts:
        reading.notes.append(f"not used: {counted(forecasts, 'forecast update')}")
    return reading, [receipt for _, supply in sections for receipt in supply.receipts()]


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

    def take(self, recorded: Recorded, basket: str | None) -> None:
        event = recorded.event
        if isinstance(event, OrderArrived):
            line = OrderLine(**{field: getattr(event, field) for field in _FIELDS}, number=basket)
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
