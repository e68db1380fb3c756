"""Laying a chart out. Only the lines are SVG, so that labels keep their size on a phone."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import groupby
from math import ceil, floor, isfinite, log10
from typing import NamedTuple

from connector.workbench.charts import Chart, Point, Series

SIDE = 1000  # of the SVG's square, which the page stretches

_MOST_DOTS = 1200
_COLUMN = 3  # a line keeps its ends and extremes in each column this wide
_MOST_TICKS = 5
_LONGEST_IN_DAYS = 75


class Tick(NamedTuple):
    place: float  # in percent, from the left or the bottom
    label: str


class Drawing(NamedTuple):
    chart: Chart
    paths: list[tuple[Series, str]]
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def draw(chart: Chart) -> Drawing:
    series = [
        each._replace(points=[(x, y) for x, y in each.points if isfinite(x) and isfinite(y)])
        for each in chart.series
    ]
    xs = [x for each in series for x, _ in each.points] or [1]
    ys = [0, *(y for each in series for _, y in each.points)]
    left, right = min(xs), max(xs) if max(xs) > min(xs) else min(xs) + 1
    y_marks = _round_marks(min(ys), max(ys) if max(ys) > min(ys) else 1)
    across, up = _scale(left, right), _scale(y_marks[0], y_marks[-1])

    def placed(points: Sequence[Point]) -> list[Point]:
        return [(round(SIDE * across(x)), round(SIDE * (1 - up(y)))) for x, y in points]

    if chart.x_label is None:
        x_labels = _date_marks(ceil(left), floor(right))
    else:
        x_labels = [(x, _number(x)) for x in _round_marks(left, right) if left <= x <= right]
    y_labels = [(y, f"{_number(100 * y)}%" if chart.is_share else _number(y)) for y in y_marks]
    return Drawing(
        chart,
        [(each, _path(placed(each.points), each.style)) for each in series if each.points],
        [Tick(round(100 * across(x), 2), label) for x, label in x_labels],
        [Tick(round(100 * up(y), 2), label) for y, label in y_labels],
    )


def _scale(low: float, high: float) -> Callable[[float], float]:
    return lambda value: (value - low) / (high - low)


def _round_marks(low: float, high: float) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten that take in the range."""
    least = (high - low) / _MOST_TICKS
    power = 10.0 ** floor(log10(least))
    gap = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * 0.999)
    first, last = floor(low / gap + 1e-9), ceil(high / gap - 1e-9)
    return [index * gap for index in range(first, max(last, first + 1) + 1)]


def _number(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:zg}"


def _date_marks(first: int, last: int) -> list[tuple[float, str]]:
    days = [date.fromordinal(day) for day in range(max(first, 1), last + 1)]
    if len(days) <= _LONGEST_IN_DAYS:
        labelled = [(day, f"{day.day} {day:%b}") for day in days]
    else:
        labelled = [(day, f"{day:%b %Y}") for day in days if day.day == 1]
    stride = max(ceil(len(labelled) / (_MOST_TICKS - 1)), 1)
    return [(day.toordinal(), label) for day, label in labelled[::stride]]


def _path(points: list[Point], style: str) -> str:
    if style == "dots" or len(points) == 1:
        distinct = list(dict.fromkeys(points))
        return "".join(f"M{x} {y}h0" for x, y in distinct[:: ceil(len(distinct) / _MOST_DOTS)])
    (start_x, start_y), *rest = _thinned(points)
    move = "H{}V{}" if style == "steps" else "L{} {}"
    return f"M{start_x} {start_y}" + "".join(move.format(x, y) for x, y in rest)


def _thinned(points: list[Point]) -> list[Point]:
    kept: list[Point] = []
    for _, group in groupby(points, key=lambda point: point[0] // _COLUMN):
        column = list(group)
        heights = [y for _, y in column]
        chosen = {0, len(column) - 1, heights.index(min(heights)), heights.index(max(heights))}
        kept += [column[index] for index in sorted(chosen)]
    return kept
