import re
from datetime import date

import pytest

from connector.workbench.charts import Chart, Series
from connector.workbench.report.drawing import draw

MONDAY = date(2027, 1, 4).toordinal()


def over(days, style="line"):
    points = [(MONDAY + day, 1000.0 * (day % 7)) for day in range(days)]
    return Chart('"><img> $x$', [Series("<b>", points, "baseline", style)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("days", [1, 2, 3, 10, 58, 61, 76, 365, 725, 3660])
def test_any_span_is_marked_by_a_few_distinct_dates(days):
    marks = re.findall(r">(\d\d [A-Z]\w\w|[A-Z]\w\w \d{4})<", draw(over(days)))
    assert 2 <= len(set(marks)) == len(marks) <= 4


@pytest.mark.parametrize("style", ["line", "steps", "dots"])
def test_a_chart_repeats_its_bytes_refers_to_nothing_and_keeps_names_as_text(style):
    svg = draw(over(30, style))
    assert svg == draw(over(30, style))
    assert 'role="img" aria-label="&#34;&gt;&lt;img&gt; $x$"' in svg
    assert 'class="baseline"' in svg
    assert not re.search(r"<img|<b>|<style|http|url\(", svg)


def test_a_long_line_is_thinned_without_losing_its_peak():
    points = [(x, 100 if x == 54_321 else x % 2) for x in range(100_000)]
    svg = draw(Chart("", [Series("", points)], x_label="x"))
    path = re.search(r'class="policy"> <path d="([^"]*)"', svg)[1]
    assert path.count("L") < 1500
    corners = [(float(x), float(y)) for x, y in re.findall(r"[ML] (\S+) (\S+)", path)]
    (left, _), (right, _) = corners[0], corners[-1]
    x, y = min(corners, key=lambda corner: corner[1])
    assert round(1000 * (x - left) / (right - left)) == 543
    line_of_100 = re.findall(r'd="M \S+ (\S+) L[^"]*"[^>]*/> </g> <g> <text[^>]*>100<', svg)
    assert [y] == pytest.approx([float(each) for each in line_of_100], abs=0.01)


@pytest.mark.parametrize("points", [[(740_000, 0)], [(740_000, -3), (740_001, float("nan"))]])
def test_a_single_point_has_axes(points):
    labels = re.findall(r">([^<]+)</text>", draw(Chart("", [Series("", points)])))
    assert f"{date.fromordinal(740_000):%d %b}" in labels
    assert "0" in labels


def test_a_figure_that_is_not_finite_is_left_out():
    points = [(0, 1.0), (1, float("nan")), (2, float("inf")), (3, 2.0)]
    assert not re.search(r"\b(nan|inf)\b", draw(Chart("", [Series("", points)], x_label="x")))
