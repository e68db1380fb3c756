"""What a capacity resource remembers: each class's service so far, and the work booked by day."""

from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine.ledger import Lines
from decision_engine.ledger.state import ModelState
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO


class Service(NamedTuple):
    asked: float = 0.0  # the paper's D
    accepted: float = 0.0  # its A

    @property
    def level(self) -> float:
        return self.accepted / self.asked if self.asked else 1.0

    def shortfall(self, wanted: float) -> float:
        """The quantity by which the class is behind a service level; negative if ahead."""
        return wanted * self.asked - self.accepted


def service_of(model_state: ModelState, name: str | None) -> Service:
    return Service(*model_state.get("service", {}).get(name, ()))


def with_service(model_state: ModelState, name: str, more: Service) -> dict[str, Any]:
    old = service_of(model_state, name)
    asked = max(old.asked + more.asked, 0.0)
    accepted = min(max(old.accepted + more.accepted, 0.0), asked)
    return {**model_state, "service": {**model_state.get("service", {}), name: [asked, accepted]}}


def aged(model_state: ModelState, days: int, memory: int) -> dict[str, Any]:
    """The record counts in full until it is ``memory`` days old, and then fades to stay so."""
    age = model_state.get("days", 0) + days
    weight = (1 - 1 / memory) ** min(max(age - memory, 0), days)
    service = {
        name: [round(each * weight, 9) for each in record]
        for name, record in model_state.get("service", {}).items()
    }
    return {**model_state, "days": min(age, memory), "service": service}


def booked_of(model_state: ModelState) -> Lines:
    booked = model_state.get("booked", {})
    return tuple(sorted((int(day), Decimal(quantity)) for day, quantity in booked.items()))


def with_booked(model_state: ModelState, more: Lines, earliest: Day) -> dict[str, Any]:
    booked = dict(model_state.get("booked", {}))
    for day, quantity in more:
        total = Decimal(booked.pop(str(day), ZERO)) + quantity
        if total > 0 and day >= earliest:
            booked[str(day)] = str(total)
    return {**model_state, "booked": booked}
