"""Charts as data. The page decides how they look, and escapes their text."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

from planners.run import Run

Point: TypeAlias = tuple[float, float]
Style: TypeAlias = Literal["line", "steps", "dots"]
_RunT = TypeVar("_RunT", bound=Run[Any])


class Series(NamedTuple):
    name: str
    points: Sequence[Point]  # in rising order of x; long series are thinned when drawn
    role: Literal["policy", "baseline", "reference", "warning"] = "policy"  # sets the colour
    style: Style = "line"


def compared(
    run: _RunT, baseline: _RunT, points_of: Callable[[_RunT], list[Point]], style: Style = "line"
) -> list[Series]:
    return [
        Series(baseline.settings.policy, points_of(baseline), "baseline", style),
        Series(run.settings.policy, points_of(run), "policy", style),
    ]


class Chart(NamedTuple):
    """Series over one pair of axes. The y axis always takes in 0."""

    title: str  # names the unit of y
    series: Sequence[Series]
    note: str = ""  # how to read it, for a planner
    x_label: str | None = None  # with None, x is a day's ordinal and is shown as a date
    is_share: bool = False  # y is shown as a percentage
