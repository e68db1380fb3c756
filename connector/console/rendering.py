"""The templates, with the report's style and charts."""

from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from connector import figures
from connector.console.catalogue import entry_of
from connector.console.pages import words
from connector.console.pages.history import sentence
from connector.console.read_model.queries import MOST_COUNTED
from connector.live.application.standing import cause_of, shipped_of
from connector.workbench.charts import Chart
from connector.workbench.report import drawing
from decision_engine import ledger
from decision_engine.lifecycle.orders.reasons import CAUSES
from decision_engine.schema.calendar import Instant, iso

_drawn = lru_cache(maxsize=256)(drawing.draw)


def _draw(chart: Chart) -> Markup:
    """Drawing is most of a page's cost, and a chart seldom changes between two looks."""
    series = tuple(each._replace(points=tuple(each.points)) for each in chart.series)
    return _drawn(chart._replace(series=series))


def _link(page: str, **fields: object) -> str:
    """Relative, so that a proxy may serve the console under any path."""
    return f"{page}?{urlencode({key: each for key, each in fields.items() if each is not None})}"


@pass_context
def _day(context: Context, when: int | str) -> str:
    return words.day(when, context["today"])


@pass_context
def _moment(context: Context, when: Instant) -> str:
    return words.moment(context["settings"].plant.calendar.local(when), context["today"])


@pass_context
def _deliveries(context: Context, lines: Any) -> str:
    return words.deliveries(lines, context["today"])


def _many(count: int, noun: str) -> str:
    return f"{count:,} or more {noun}s" if count >= MOST_COUNTED else figures.counted(count, noun)


def templates() -> Environment:
    environment = Environment(
        loader=ChoiceLoader(
            [PackageLoader("connector.console"), PackageLoader("connector.workbench.report")]
        ),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "money": figures.money,
        "whole": figures.whole,
        "quantity": figures.quantity,
        "percent": figures.percent,
        "counted": figures.counted,
        "many": _many,
        "about": words.about,
        "units": words.units,
        "price": words.price,
        "age": words.age,
        "standing": words.standing,
        "total": ledger.total,
        "shipped": shipped_of,
        "iso": iso,
        "day": _day,
        "moment": _moment,
        "deliveries": _deliveries,
        "draw": _draw,
    }
    environment.globals |= {
        "link": _link,
        "NOTHING": figures.NOTHING,
        "MOST_COUNTED": MOST_COUNTED,
        "CAUSES": CAUSES,
        "cause_of": cause_of,
        "sentence": sentence,
        "entry_of": entry_of,
        "OUTCOMES": words.OUTCOMES,
        "PLAN_DUE": words.PLAN_DUE,
    }
    return environment
