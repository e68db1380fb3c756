"""A chart as inline SVG, by matplotlib. The page sets its colours, and holds the user's text."""

import io
import re
from datetime import date
from math import ceil

from markupsafe import Markup
from matplotlib import dates, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from connector.workbench.charts import Chart

_INCHES = (460 / 72, 215 / 72)
_MARGINS = {"left": 0.13, "right": 0.93, "bottom": 0.13, "top": 0.95}
_MOST_DOTS = 1200
_MOST_DATES = 4
_LONGEST_IN_DAYS = 75
_INK = "#010203"  # stands for the colour that the page gives the series' role
_EPOCH = date(1970, 1, 1).toordinal()
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "fixed", "path.simplify_threshold": 1}
_NUMBERED = re.compile(r' id="[\w.]+_\d+"')  # these would repeat on a page


def draw(chart: Chart) -> Markup:
    with style.context(["default", _STYLE]):  # whatever the user's matplotlibrc says
        figure, file = Figure(_INCHES), io.StringIO()
        _plot(figure.subplots(gridspec_kw=_MARGINS, subplot_kw={"frame_on": False}), chart)
        figure.savefig(file, format="svg", transparent=True)
    svg = _NUMBERED.sub("", file.getvalue().partition("</defs>")[2])  # without the dated head
    svg = svg.replace('<g id="', '<g class="').replace(_INK, "currentColor")
    head = Markup('<svg viewBox="0 0 460 215" role="img" aria-label="{}">').format(chart.title)
    return head + Markup(" ".join(svg.split()))


def _plot(axes: Axes, chart: Chart) -> None:
    shift = 0 if chart.x_label else _EPOCH
    for _, points, role, kind in chart.series:
        is_dots = kind == "dots" or len(points) == 1
        shown = points[:: ceil(len(points) / _MOST_DOTS)] if is_dots else points
        xs, ys = [x - shift for x, _ in shown], [y for _, y in shown]
        [line] = axes.plot(xs, ys, "." if is_dots else "-", color=_INK, gid=role, clip_on=False)
        line.set(drawstyle="steps-post" if kind == "steps" else "default", markeredgewidth=0)
        line.set(markersize=9, alpha=0.6 if is_dots else 1)
    axes.axhline(0, color="#9aa5b2", linewidth=1, zorder=1.9, clip_on=False)
    axes.grid(color="#e1e6ec", clip_on=False)
    axes.tick_params(left=False, bottom=False)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda y, _: f"{100 * y:zg}%" if chart.is_share else _short(y))
    if not chart.x_label:
        first, last = axes.dataLim.intervalx
        axes.set_xlim(first, max(last, first + 2))  # less would be marked in hours
        form = "%b %Y" if last - first > _LONGEST_IN_DAYS else "%d %b"
        axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=6))
        marks = [each for each in axes.get_xticks() if first <= each <= axes.get_xlim()[1]]
        axes.set_xticks(marks[:: ceil(len(marks) / _MOST_DATES)])
        axes.xaxis.set_major_formatter(dates.DateFormatter(form))


def _short(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:zg}"
