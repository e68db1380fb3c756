"""Nested protection levels by period, class and lot: the plan of ``sm1`` and ``sm2``."""

from typing import Literal

from decision_engine.models.stock.lot_plans import ByClassAndLot
from decision_engine.models.stock.offers import Offer, Option, Request, whole_steps
from decision_engine.schema.plans import Table


class ProtectionLevels(ByClassAndLot):
    shape: Literal["protection_levels"] = "protection_levels"
    levels: Table  # by period, class and lot

    def check(self) -> None:
        super().check()
        if self.levels.shape[1:] != (len(self.classes), len(self.arrivals)):
            raise ValueError("needs levels by period, class and arrival")

    @property
    def periods(self) -> int:
        return len(self.levels)

    def offer(self, request: Request, options: list[Option]) -> Offer:
        terms = request.terms
        # Lots that the plan saw as one share its level, so that nothing is protected twice.
        levels: list[float] = self.levels[request.row, self.rank_of(terms)].tolist()
        wanted, takes, protected = terms.quantity, [], 0.0
        for option, lot in self.lots_of(terms, options):
            if not wanted or option.gain <= 0:
                break
            limit, beats_every_class = option.free, option.gain > self.unit_prices[0]
            if (
                lot is not None
                and not beats_every_class
                and (kept := min(levels[lot], float(option.free)))
            ):
                levels[lot] -= kept
                protected += kept
                limit = whole_steps(float(option.free) - kept, request.step)
            takes.append(min(wanted, limit, option.free))
            wanted -= takes[-1]
        return Offer(takes, explain={"protected": round(protected, 4)})
