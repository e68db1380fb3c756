"""Charts as data. The page decides how they look, and escapes their text."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]


class Series(NamedTuple):
    name: str
    points: Sequence[Point]  # in rising order of x; long series are thinned when drawn
    role: Literal["policy", "baseline", "reference", "warning"] = "policy"  # sets the colour
    style: Literal["line", "steps", "dots"] = "line"


class Chart(NamedTuple):
    """Series over one pair of axes. The y axis always takes in 0."""

    title: str  # names the unit of y
    series: Sequence[Series]
    note: str = ""  # how to read it, for a planner
    x_label: str | None = None  # with None, x is a day's ordinal and is shown as a date
    is_share: bool = False  # y is shown as a percentage
