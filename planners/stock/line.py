"""The recursion of ``dp``: dynamic programming over one number, the units gone.

All units stand in one line by arrival and leave strictly in that order. With k gone,

    V_t(k) = E max over 0 <= u <= d of [G(k + u) - G(k) - h * on_hand(k + u) + V_t+1(k + u)]

where G sums margin less lateness along the line. The differences of V are the bid prices.
"""

from typing import NamedTuple

import numpy as np

from planners.laws import Floats
from planners.stock.grid import Grid
from planners.stock.outlook import Outlook

_MOST_TOGETHER = 12  # segments; where there are more, most are idle in any one period
_GAINS_AT_ONCE = 50_000
_NOTHING = np.zeros(())  # numpy would convert a plain 0 at each call


class Line:
    """The part of the work that is the same whatever the values."""

    def __init__(
        self, outlook: Outlook, grid: Grid, promisable: Floats, waits: Floats | None = None
    ) -> None:
        """Both arrays are by period. Orders can take only the first ``promisable`` units.

        Instead they can have any quantity after ``waits`` periods, unless that is infinite.
        """
        self.grid, self.edges = grid, grid.edges
        self._waits, self._shifts = waits, outlook.shifts
        self._arrivals = np.array([lot.period for lot in outlook.lots])
        through = np.concatenate([[0], np.cumsum(outlook.quantities)])
        arrived = through[np.searchsorted(self._arrivals, np.arange(outlook.periods), "right")]
        # By period and edge.
        self.holding = outlook.holding_cost * np.maximum(arrived[:, None] - self.edges, 0)
        # By lot and cell: the units that they share.
        self._overlap = np.diff(np.clip(self.edges, through[:-1, None], through[1:, None]))
        # A receipt costs nothing to hold until it is in, and what is past is sunk.
        ahead = np.arange(max(self._arrivals.max(), 0) + 1, dtype=float)
        self._profit_by_wait = outlook.profits(ahead + outlook.extra_wait * (ahead > 0))
        self.promisable = (
            np.ceil(np.round(promisable / grid.cell, 6)).clip(0, grid.cells).astype(int).tolist()
        )
        # By period and segment: what a unit earns if its order takes nothing from the line.
        self.otherwise = np.zeros((outlook.periods, len(outlook.segments)))
        if waits is not None:
            profits = outlook.profits(np.minimum(waits, 1e6) + outlook.extra_wait * (waits > 0))
            if self._shifts is not None:
                profits += self._shifts
            self.otherwise = np.maximum(profits, 0) * np.isfinite(waits)[:, None]
            self.holding[waits == 0] = 0  # by then the ERP buys less for what is left over
        self.volumes = outlook.volumes
        self._spoiled, self._write_off = outlook.spoiled, outlook.write_off
        self.spoils = outlook.spoiled is not None

    def spoil(self, value: Floats, period: int) -> None:
        """Take ``value`` back over the end of a period, at which the first units may expire."""
        spoiled = self._spoiled
        if spoiled is not None and (last := spoiled[period]) > (
            spoiled[period - 1] if period else 0
        ):
            lost = np.maximum(last - self.edges, 0)
            value[:] = np.interp(self.edges + lost, self.edges, value) - self._write_off * lost

    def gains(self, period: int) -> Floats:
        """By segment and promisable cell."""
        gains: Floats = self.gains_in(slice(period, period + 1))[0, : self.promisable[period]]
        return gains.T

    def gains_in(self, periods: slice) -> Floats:
        """By period, cell and segment."""
        ahead = self._arrivals - np.arange(periods.start, periods.stop)[:, None]
        profits = self._profit_by_wait[np.maximum(ahead, 0)]
        if self._shifts is not None:
            profits += self._shifts[periods, None]
        gains: Floats = self._overlap.T @ profits
        return gains

    def waits(self) -> tuple[Floats, Floats]:
        """By period and edge: the wait for the next unit of the line, and for a replenishment."""
        periods = np.arange(len(self.holding))[:, None]
        arrivals = np.append(self._arrivals[self._overlap.argmax(axis=0)], 0)
        is_shown = np.arange(len(self.edges)) < np.array(self.promisable)[:, None]
        in_line = np.where(is_shown, np.maximum(arrivals - periods, 0), np.inf)
        otherwise = np.inf if self._waits is None else self._waits[:, None]
        return in_line, np.broadcast_to(otherwise, in_line.shape)


class Pass(NamedTuple):
    value: Floats  # at the start of the first period
    bids: Floats  # by period and cell


def recurse(line: Line, periods: range, at_end: Floats, bonuses: Floats | None = None) -> Pass:
    """Go back through ``periods``. Only those of the window have ``bonuses``, by segment."""
    value, grid = at_end.copy(), line.grid
    bids = np.empty((len(periods), grid.cells))
    together = _Together(value, grid) if len(grid.survival) <= _MOST_TOGETHER else None
    at_once = max(_GAINS_AT_ONCE // (grid.cells * len(grid.survival)), 1)
    for end in range(periods.stop, periods.start, -at_once):
        block = slice(max(end - at_once, periods.start), end)
        gains, costs = _gains_and_costs(line, block, bonuses)
        for period in reversed(range(block.start, end)):
            if line.spoils:
                line.spoil(value, period)
            value -= costs[period - block.start]
            own, row = gains[period - block.start], bids[period - periods.start]
            promisable = line.promisable[period]
            if not (together and together.through_period(own, promisable, period, row)):
                row[:] = _through_period(value, own[:promisable].T, grid, period)
    return Pass(value, bids / grid.cell)


def _gains_and_costs(line: Line, periods: slice, bonuses: Floats | None) -> tuple[Floats, Floats]:
    """By period: what each cell gains from each segment, and what it costs to end at each edge."""
    gains, otherwise, cell = line.gains_in(periods), line.otherwise[periods], line.grid.cell
    if bonuses is not None and bonuses.any():
        gains += (gains > 0) * bonuses * cell
        otherwise = otherwise + (otherwise > 0) * bonuses
    if not otherwise.any():
        return gains, line.holding[periods]
    gains -= otherwise[:, None] * cell
    return gains, line.holding[periods] - np.vecdot(line.volumes[periods], otherwise)[:, None]


class _Together:
    """The usual period, with all segments in one product: for each, the paying cells come first.

    An order then takes each of those that it is large enough to reach. The arrays are so small
    that the time goes into calling numpy, so this calls it as seldom as it can.
    """

    def __init__(self, value: Floats, grid: Grid) -> None:
        self._value, self._ahead, self._behind = value, value[:-1], value[1:]
        self._steps, cells, segments = grid.steps, grid.cells, len(grid.survival)
        self._chances = grid.rates / np.maximum(grid.steps, 1)[:, None]
        self._survival = np.zeros((max(map(len, grid.survival)), segments))
        for segment, each in enumerate(grid.survival):
            self._survival[: len(each), segment] = each
        self._paying = np.zeros((cells + len(self._survival), segments))
        # Row k holds all segments' surpluses from cell k on.
        self._windows = np.ndarray(
            (cells, self._survival.size), float, self._paying, 0, self._paying.strides
        )
        self._prices, self._bits_a_cell = np.empty(cells), 8 * segments

    def through_period(self, gains: Floats, promisable: int, period: int, row: Floats) -> bool:
        """As ``_through_period``, into ``row``. An unusual one gives False, and is left undone."""
        np.subtract(self._ahead, self._behind, row)
        if not (steps := self._steps[period]):
            return True
        surplus = gains[:promisable] - row[:promisable, None]
        # One number with a byte for each cell and segment, so that a shift looks one cell on.
        pays = int.from_bytes((surplus > _NOTHING).tobytes(), "little")
        if pays | pays >> self._bits_a_cell != pays:
            return False
        if not pays:
            return True
        reach = pays.bit_length() // self._bits_a_cell + 1
        kernel = (self._survival[:reach] * self._chances[period]).ravel()
        windows, paying = self._windows[:reach, : len(kernel)], self._paying[:reach]
        value, surplus = self._value[:reach], surplus[:reach]
        self._paying[reach:] = 0
        for step in range(steps):
            if step:
                prices = row if step == steps // 2 else self._prices
                np.subtract(self._ahead, self._behind, prices)
                np.subtract(gains[:reach], prices[:reach, None], surplus)
            np.maximum(surplus, _NOTHING, out=paying)
            value += np.vecdot(windows, kernel)
        return True


def _through_period(value: Floats, gains: Floats, grid: Grid, period: int) -> Floats:
    """Take ``value`` from a period's end back to its start. Returns the mid-period cell prices."""
    steps = grid.steps[period]
    row = value[:-1] - value[1:]
    if not steps:
        return row
    surplus = gains - row[: gains.shape[1]]
    pays = surplus > 0
    counts, chances = pays.sum(axis=1).tolist(), (grid.rates[period] / steps).tolist()
    ordering = [segment for segment, count in enumerate(counts) if count and chances[segment]]
    if not ordering:
        return row
    # Past the last cell that pays, a segment takes nothing: with more time left, prices rise.
    ends = (pays.shape[1] - pays[:, ::-1].argmax(axis=1)).tolist()
    reach = max(ends[segment] for segment in ordering)
    has_gaps = any(counts[segment] < ends[segment] for segment in ordering)
    uneven = _pays_again_further_on(surplus) if has_gaps else [False] * len(gains)
    gains, surplus = gains[:, :reach], surplus[:, :reach]
    paying = np.zeros((len(gains), 2 * reach))
    work = []
    for segment in ordering:
        end = ends[segment]
        kernel = grid.survival[segment][:end] * chances[segment]
        source = (
            surplus[segment, :end] if uneven[segment] else paying[segment, : end + len(kernel) - 1]
        )
        # If all its paying cells come first, an order takes each that it is large enough to reach.
        work.append((_best_stop if uneven[segment] else np.correlate, source, kernel, value[:end]))
    ahead, behind, positive = value[:reach], value[1 : reach + 1], paying[:, :reach]
    for step in range(steps):
        if step == steps // 2:
            row = value[:-1] - value[1:]
        np.subtract(gains, ahead - behind, out=surplus)
        np.maximum(surplus, 0, out=positive)
        for expected, source, kernel, target in work:
            np.add(target, expected(source, kernel), out=target)
    return row


def _pays_again_further_on(surplus: Floats) -> list[bool]:
    """By segment: whether a losing cell stands before a paying one, as for a patient class."""
    noise = 1e-7 * np.abs(surplus).max()
    has_lost = np.minimum.accumulate(surplus, axis=1) < -noise
    uneven: list[bool] = (has_lost & (surplus > noise)).any(axis=1).tolist()
    return uneven


def _best_stop(surplus: Floats, survival: Floats) -> Floats:
    """From each place, the expected best total over the cells that an order may take in a row."""
    totals = np.cumsum(np.concatenate([[0], surplus, np.zeros(len(survival) - 1)]))
    # A sliding window, made directly: numpy's own helper takes longer than the sums.
    windows = np.ndarray((len(survival) + 1, len(surplus)), float, totals, 0, totals.strides * 2)
    best = np.maximum.accumulate(windows)
    expected: Floats = survival @ (best[1:] - best[:-1])
    return expected
