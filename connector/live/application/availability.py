"""What could be promised, by date. The engine is asked, so holds and safety stock count."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple, NotRequired

from typing_extensions import TypedDict

from connector.live.application.enquiry import Enquiry
from connector.live.application.lookup import Lookup
from connector.live.application.recent import Recent
from connector.live.application.standing import free_on
from connector.live.store.tables import WholeStore
from decision_engine.catalogue import Plant
from decision_engine.models import rules_of
from decision_engine.schema.answers import DeliveryLine
from decision_engine.schema.calendar import Instant, iso
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.values import ZERO

_DAYS_AHEAD = 366
_MOST_DATES_RATIONED = 12
_ANY_AMOUNT = 10**15 - 1
_WHATEVER_IS_FREE = {"unit_price": 0}  # free goods ignore the plan, but not the safety stock
_KEPT, _KEPT_SECONDS = 50_000, 60
_LISTED_FOR_A_LOAD = 20  # listing so many resources' versions costs as much as loading one


class Availability(TypedDict):
    """Each line adds to those before it. A ``reason`` says why the question has no answer."""

    resource: str
    total: Decimal
    lines: list[DeliveryLine]
    unlimited_from: NotRequired[str]
    reason: NotRequired[str]


class _Known(NamedTuple):
    plant: Plant
    versions: list[int]
    availability: Availability


class Availabilities:
    """An answer is kept until its resource or one of its parts changes, or the minute does."""

    def __init__(self) -> None:
        self._known = Recent[tuple[object, ...], _Known](_KEPT, _KEPT_SECONDS)
        self._resources_stored = 0

    def of(
        self, lookup: Lookup, resources: Sequence[str], terms: dict[str, Any]
    ) -> list[Availability]:
        """With ``terms``, such as a class, what the plan keeps back from those is left out."""
        with lookup.opened() as store:
            plant, found = lookup.plant(store), []
            makeups = plant.structure.makeups
            reads = {
                name: [name, *(makeups[name].parts if name in makeups else ())]
                for name in resources
            }
            stored = self._versions(store, {each for names in reads.values() for each in names})
            for name in resources:
                now, versions = lookup.now(store, name), [stored.get(n, 0) for n in reads[name]]
                known = self._known.get(key := (name, now // 60, *terms.items()))
                if not (known and known.plant is plant and known.versions == versions):
                    known = _Known(plant, versions, _ask(plant, store, now, name, terms))
                    self._known.put(key, known)
                found.append(known.availability)
        return found

    def _versions(self, store: WholeStore, names: set[str]) -> dict[str, int]:
        if self._resources_stored > _LISTED_FOR_A_LOAD * len(names):
            return {name: stored.version for name in names if (stored := store.load(name))}
        versions = store.versions()
        self._resources_stored = len(versions)
        return versions


def check_known(plant: Plant, store: WholeStore, resource: str) -> None:
    """``[defaults]`` would let any name pass for a resource."""
    is_listed = resource in plant.resources or resource in plant.products
    if not (is_listed or (plant.knows(resource) and store.load(resource))):
        raise RefusalError(f"resource: {echo(resource)} is unknown")


def _ask(
    plant: Plant, store: WholeStore, now: Instant, resource: str, terms: dict[str, Any]
) -> Availability:
    try:
        check_known(plant, store, resource)
        return _Question(plant, Enquiry(plant, store, now), now, resource).answer(terms)
    except RefusalError as refusal:
        return {"resource": resource, "total": ZERO, "lines": [], "reason": str(refusal)}


class _Question:
    def __init__(self, plant: Plant, enquiry: Enquiry, now: Instant, resource: str) -> None:
        self._enquiry, self._resource = enquiry, resource
        self._settings = settings = plant.settings_in(enquiry.load(resource)[0])
        self._step = settings.multiple or settings.step
        self._is_product = resource in plant.products
        self._plant, self._today = plant, plant.calendar.day_at(now)
        self._last_day = iso(self._today + _DAYS_AHEAD)

    def answer(self, terms: dict[str, Any]) -> Availability:
        supply = rules_of(self._settings.model).supply
        if self._is_product or self._settings.model == "stock":
            most = _ANY_AMOUNT // self._step * self._step
            free = self._lines(_WHATEVER_IS_FREE, most)
            endless = free[-1:] if _total(free) == most else []
            endless += (line for line in free if "source" in line)
            ends = sorted(line["date"] for line in endless)
            lines = [line for line in free if line not in endless]
            lines = self._rationed(lines, terms) if terms else lines
        else:
            least = max(self._step, -(-self._settings.min_delivery // self._step) * self._step)
            first = [line["date"] for line in self._lines(_WHATEVER_IS_FREE, least)[:1]]
            ends = [] if supply.is_limited else first
            lines = self._free_from(first[0]) if first and supply.is_limited else []
        found: Availability = {"resource": self._resource, "total": _total(lines), "lines": lines}
        if ends:
            found["unlimited_from"] = ends[0]
        return found

    def _lines(self, terms: dict[str, Any], quantity: Decimal) -> list[DeliveryLine]:
        asked = {"quantity": quantity, "partial": True, "split": True, "latest": self._last_day}
        lines: list[DeliveryLine] = self._enquiry.order(self._resource, asked | terms)["lines"]
        return lines

    def _rationed(self, free: list[DeliveryLine], terms: dict[str, Any]) -> list[DeliveryLine]:
        """What an order for all that is free by each date would get, if it were due then."""
        lines: list[DeliveryLine] = []
        asked = given = ZERO
        for line in free[:_MOST_DATES_RATIONED]:
            day, asked = line["date"], asked + line["quantity"]
            offer = self._lines({**terms, "due": day, "latest": day}, asked)
            if (total := _total(offer)) > given:
                lines.append({"date": day, "quantity": total - given})
                given = total
        return lines

    def _free_from(self, first: str) -> list[DeliveryLine]:
        """Capacity is taken whole, so no one order can ask for all of it."""
        free = free_on(self._plant, self._enquiry.load(self._resource)[0], self._today)
        dated = ((iso(day), quantity) for day, quantity in free)
        return [{"date": day, "quantity": n} for day, n in dated if first <= day <= self._last_day]


def _total(lines: list[DeliveryLine]) -> Decimal:
    return sum((line["quantity"] for line in lines), ZERO)
