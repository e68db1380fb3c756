"""Each lot divided among the classes: the plan of ``dlp``.

The nested rule of section 3.4: an order takes its own class's allocations, those in by its due
date before later ones, then those of each cheaper class, and last what is allocated to nobody.
The resource's book remembers what has been taken since the plan came into force.
"""

from bisect import bisect_left
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field

from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ModelState
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.stock.lot_plans import ByClassAndLot
from decision_engine.models.stock.offers import Offer, Option, Request, whole_steps
from decision_engine.schema.calendar import iso
from decision_engine.schema.plans import Table
from decision_engine.schema.values import ZERO


class Allocations(ByClassAndLot):
    shape: Literal["allocations"] = "allocations"
    periods: int = Field(ge=1)
    allocated: Table  # by class and lot

    def check(self) -> None:
        super().check()
        if self.allocated.shape != (len(self.classes), len(self.arrivals)):
            raise ValueError("needs an allocation for each class and arrival")

    def offer(self, request: Request, options: list[Option]) -> Offer:
        terms, rank = request.terms, self.rank_of(request.terms)
        options = [option for option, _ in self.lots_of(terms, options)]
        left = self._left(request)
        # Where supply has shrunk since the plan, the dearer classes keep theirs.
        protected = [
            min(
                sum((size for owner, _, size in left[each.arrival] if owner < rank), ZERO),
                each.free,
            )
            for each in options
        ]
        room = [
            option.free - kept if option.gain > 0 else ZERO
            for option, kept in zip(options, protected, strict=True)
        ]
        sources = sorted(
            (owner, index, lot, size)
            for index, option in enumerate(options)
            for owner, lot, size in left[option.arrival]
            if owner >= rank
        )
        wanted, takes, used = terms.quantity, [ZERO] * len(options), []
        for owner, index, lot, size in sources:
            if take := min(wanted, size, room[index] - takes[index]):
                takes[index] += take
                wanted -= take
                source = {"class": self.classes[owner], "arrival": iso(self.days[lot])}
                used.append({**source, "rank": owner, "quantity": float(take)})
        for index, size in enumerate(room):
            take = min(wanted, size - takes[index])
            takes[index] += take
            wanted -= take
        return Offer(takes, explain={"protected": float(sum(protected)), "allocations": used})

    def _left(self, request: Request) -> dict[int, list[tuple[int, int, Decimal]]]:
        """The rank, lot and size of each unused allocation, by the free lot that now holds it."""
        free_days = [day for day, _ in request.lots]
        left: dict[int, list[tuple[int, int, Decimal]]] = {day: [] for day in free_days}
        for lot, sizes in enumerate(self.allocated.T.tolist()):
            holder = bisect_left(free_days, self.days[lot])
            if holder == len(free_days):
                break
            for rank, size in enumerate(sizes):
                taken = float(request.taken.get(_key(rank, iso(self.days[lot])), 0)) if size else 0
                if size > taken:
                    unused = whole_steps(size - taken + float(request.step) / 2, request.step)
                    left[free_days[holder]].append((rank, lot, unused))
        return left


def _key(rank: int, arrival: str) -> str:
    return f"{rank} {arrival}"


def taken_under(model_state: ModelState, plan: int | None) -> dict[str, str]:
    """What orders have taken from each allocation of this plan."""
    entry = model_state.get("allocations")
    return entry["taken"] if entry and entry["plan"] == plan else {}


def with_taken(taken: dict[str, str], used: list[dict[str, Any]]) -> dict[str, str]:
    taken = dict(taken)
    for each in used:
        key = _key(each["rank"], each["arrival"])
        taken[key] = str(float(taken.get(key, 0)) + each["quantity"])
    return taken


def note_taken(txn: Transaction[Any], before: Order | None, after: Order) -> None:
    """Book a new decision's allocations. What an order gives back is open to every class."""
    promise = after.promise
    if promise is None or not promise.lines or not promise.explain.get("allocations"):
        return
    if before and before.promise and before.promise.explain is promise.explain:
        return
    taken = with_taken(taken_under(txn.model_state, promise.plan), promise.explain["allocations"])
    txn.model_state = {**txn.model_state, "allocations": {"plan": promise.plan, "taken": taken}}
