"""The ways and dates for one order: piece by piece, the best margin over the summed bid prices."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import partial
from itertools import islice
from math import ceil
from typing import NamedTuple

from decision_engine.ledger.builds import Build
from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.terms import dates_to_try
from decision_engine.lifecycle.view import View
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.sourcing import Budget, Sourced, Sourcing, delivered
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO

_PIECES = 8  # of an order whose parts grow dearer as it takes them
_LATER_DAYS_COMPARED = 8
_TIE = 1e-6  # plans travel as float32, and a tie goes to the order in hand


class Mix(NamedTuple):
    builds: tuple[Build, ...] = ()
    sourced: Sourced = Sourced()
    quantity: Decimal = ZERO
    gain: float = 0.0


class _Piece(NamedTuple):
    day: Day
    way: int
    quantity: Decimal
    sourced: Sourced  # with all pieces before it
    gain: float  # of a unit
    bid: float


class Mixing:
    def __init__(
        self,
        view: View[ProductSettings],
        sourcing: Sourcing,
        terms: Terms,
        last_day: Day,
        ignores_plan: bool,
    ) -> None:
        self._ignores_plan, self._step = ignores_plan, terms.multiple or view.settings.step
        self._view, self._sourcing, self._terms = view, sourcing, terms
        self._product, self._last_day = view.settings, last_day
        self._late_cost = float(view.settings.late_cost_for(find_class(view, terms.customer_class)))
        self._first_day = view.workdays.on_or_after(max(terms.due, view.today))
        self._piece = ceil(terms.quantity / self._step / _PIECES) * self._step
        self._soonest = sourcing.soonest_by_every_way(terms.due)
        self._later: list[Day] | None = None
        # The first units that could be had, but did not pay.
        self.refused: tuple[Decimal, Sourced] | None = None

    def for_fewer(self, quantity: Decimal) -> "Mixing":
        terms = self._terms._replace(quantity=quantity)
        return Mixing(self._view, self._sourcing, terms, self._last_day, self._ignores_plan)

    def best(self, so_far: Sourced) -> Mix:
        """Nothing, if the order must be whole and cannot."""
        terms, found = self._terms, Mix(sourced=so_far)
        if terms.one_way and terms.way is None:
            return max((self._by(way.name, so_far) for way in self._product.ways), key=_merit)
        if terms.split:
            return self._whole_or_part(self._days, found)
        nothing = found
        for day in self._days():
            tried = self._whole_or_part(partial(iter, [day]), nothing)
            if tried.quantity == terms.quantity:
                return tried
            if tried.quantity > found.quantity and tried.gain >= found.gain:
                found = tried
        return found

    def _by(self, way: str, so_far: Sourced) -> Mix:
        terms = self._terms._replace(way=way)
        only = Mixing(self._view, self._sourcing, terms, self._last_day, self._ignores_plan)
        mix = only.best(so_far)
        self.refused = self.refused or only.refused
        return mix

    def _whole_or_part(self, days: Callable[[], Iterable[Day]], nothing: Mix) -> Mix:
        terms, found = self._terms, self._fill(days(), nothing)
        if terms.partial or found.quantity == terms.quantity:
            return found
        if found.quantity and self.refused:  # the first units can pay for the last
            found = self._fill(days(), found, at_a_loss=True)
            if found.quantity == terms.quantity and found.gain >= -_TIE * found.sourced.bid:
                return found
        return nothing

    def _days(self) -> Iterator[Day]:
        if self._first_day <= self._last_day:
            yield self._first_day
            yield from self._later_days()

    def _later_days(self) -> list[Day]:
        """Those on which more can be delivered than on the day before."""
        if self._later is None:
            sourcing, today = self._sourcing, self._view.today
            days = {
                delivered(max(day, today), lead)
                for name, lead in sourcing.leads
                for day in sourcing.days_with_more(name)
            }
            later = sorted(day for day in days if self._first_day < day <= self._last_day)
            self._later = dates_to_try(later)
        return self._later

    def _fill(self, days: Iterable[Day], mix: Mix, *, at_a_loss: bool = False) -> Mix:
        for day in days:
            is_optional = day > self._soonest and not (at_a_loss or self._ignores_plan)
            if is_optional and self.refused and self._most_gain(day) < 0:
                break
            while piece := self._next_piece(day, mix, at_a_loss):
                mix = _with(mix, piece, self._product.ways[piece.way].name)
            if mix.quantity == self._terms.quantity:
                break
        return mix

    def _next_piece(self, day: Day, mix: Mix, at_a_loss: bool) -> _Piece | None:
        step, so_far = self._step, mix.sourced
        size = self._terms.quantity - mix.quantity
        pieces = self._pieces(day, size, so_far) if size else []
        if size > self._piece and any(each.bid for each in pieces):
            size = self._piece
            pieces = self._pieces(day, size, so_far)
        piece = self._best_of(pieces, at_a_loss)
        if piece is None and size > step:
            smallest = self._best_of(self._pieces(day, step, so_far), at_a_loss)
            while smallest and not piece and (size := size // (2 * step) * step) > step:
                piece = self._best_of(self._pieces(day, size, so_far), at_a_loss)
            piece = piece or smallest
        return self._or_later(piece, so_far) if piece and piece.bid and self._terms.split else piece

    def _best_of(self, pieces: list[_Piece], at_a_loss: bool) -> _Piece | None:
        best = max(pieces, key=lambda each: each.gain, default=None)
        if best is None or at_a_loss or self._pays(best):
            return best
        self.refused = self.refused or (best.quantity, best.sourced)
        return None

    def _pays(self, piece: _Piece) -> bool:
        """First come takes any price, but does not wait at a loss."""
        if self._ignores_plan or piece.gain >= -_TIE * piece.bid:
            return True
        return not self._sourcing.is_planned and piece.day <= self._soonest

    def _or_later(self, piece: _Piece, so_far: Sourced) -> _Piece:
        """Scarce parts may be spared by a slower way; by mere waiting only if that has a price."""
        best, view = piece, self._view
        if not self._late_cost and len(self._product.ways) == 1:
            return best
        soonest_by_way = [view.workdays.after(view.today, way.days) for way in self._product.ways]
        later = self._later_days() if self._late_cost else sorted(set(soonest_by_way))
        days = (day for day in later if piece.day < day <= self._last_day)
        for day in islice(days, _LATER_DAYS_COMPARED):
            if self._most_gain(day) <= best.gain:
                break
            for other in self._pieces(day, piece.quantity, so_far):
                is_better = other.gain > best.gain + _TIE * piece.bid
                if is_better and (self._late_cost or other.way != piece.way):
                    best = other
        return best

    def _lateness(self, day: Day) -> float:
        period_of = self._view.calendar.period_of
        return self._late_cost * (period_of(day) - period_of(self._terms.due))

    def _most_gain(self, day: Day) -> float:
        """Of a unit on that day or later, if its parts had no bid price."""
        margin = self._terms.unit_price - self._sourcing.least_cost(self._view.resource)
        return float(margin) - self._lateness(day)

    def _pieces(self, day: Day, size: Decimal, so_far: Sourced) -> list[_Piece]:
        """As much of ``size`` as each way has."""
        sourcing, product, terms, pieces = self._sourcing, self._product, self._terms, []
        late_cost = self._lateness(day)
        for index, way in enumerate(product.ways):
            if terms.way and way.name != terms.way:
                continue
            life = None if terms.min_shelf_days is None else terms.life + way.days
            most = sourcing.most(product, way, day, so_far, life)
            quantity = min(size, most // self._step * self._step)
            if not quantity:
                continue
            margin = terms.unit_price - sourcing.least_cost(self._view.resource, index)
            budget = Budget(
                margin * quantity, terms.firm, self._ignores_plan, quantity == self._step, life
            )
            if found := sourcing.by_way(product, way, quantity, day, so_far, budget):
                bid, cost = found.bid - so_far.bid, float(found.cost - so_far.cost)
                gain = float(terms.unit_price) - late_cost - (cost + bid) / float(quantity)
                pieces.append(_Piece(day, index, quantity, found, gain, bid))
        return pieces


def _merit(mix: Mix) -> tuple[Decimal, int, float]:
    """The most units, then the soonest, then the best margin."""
    return mix.quantity, -max((build.day for build in mix.builds), default=0), mix.gain


def _with(mix: Mix, piece: _Piece, way: str) -> Mix:
    needs = tuple(taken.need for taken in piece.sourced.taken[len(mix.sourced.taken) :])
    return Mix(
        (*mix.builds, Build(piece.day, piece.quantity, way, needs)),
        piece.sourced,
        mix.quantity + piece.quantity,
        mix.gain + piece.gain * float(piece.quantity),
    )
