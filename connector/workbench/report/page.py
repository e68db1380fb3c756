"""The report: one HTML file that needs nothing else, and is the same for the same input."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from connector import figures
from connector.files.records import Totals
from connector.workbench.charts import Chart, Series
from connector.workbench.report import drawing, quotas, summary, uncertainty
from connector.workbench.report.advice import advice_of
from connector.workbench.report.customers import LARGE, NOTABLE_LOSS
from connector.workbench.report.findings import AS_DECIDED, HINDSIGHT, Findings, best_first
from connector.workbench.report.protection import Protection
from connector.workbench.report.service import PRICE_BANDS, Service

_MOST_CLASSES = 12
_MOST_CAUSES = 8
_MOST_CUSTOMERS = 500
_ITEMS_AT_EACH_END = 6
_MEANINGS = {
    "fcfs": "First come, first served",
    "fcfs_backorder": "First come, first served, where orders may wait a little for a receipt",
    "configured": "Each item's own policy, as in the settings",
    AS_DECIDED: "The promises that the sidecar really made, as they last stood",
    HINDSIGHT: "Knowing every order beforehand: a ceiling, not a policy that can be run",
}


class Background(NamedTuple):
    """What the reader must know besides the figures."""

    title: str
    story: str
    assumptions: Sequence[str]
    notes: Sequence[str] = ()  # how the input was read, and what was left out
    cautions: Sequence[str] = ()  # assumptions that weigh enough to stand beside the gain
    left_out: int = 0  # rows
    baseline_name: str = "first come, first served"
    is_cost: bool = False  # the model earns nothing, so its score is shown as a cost
    totals: Totals | None = None  # of the order file
    descriptions: Mapping[str, str] = {}  # by item
    customer_descriptions: Mapping[str, str] = {}


def render(
    findings: Findings, background: Background, protection: Protection | None = None
) -> bytes:
    findings = findings.judged
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "money": figures.money,
        "whole": figures.whole,
        "quantity": figures.quantity,
        "percent": figures.percent,
        "counted": figures.counted,
        "day": date.fromordinal,
        "draw": drawing.draw,
    }
    environment.globals |= {
        "NOTHING": figures.NOTHING,
        "LARGE": LARGE,
        "NOTABLE_LOSS": NOTABLE_LOSS,
    }
    currency = (background.totals and background.totals.currency) or ""
    environment.globals |= {"currency": currency, "descriptions": background.descriptions}
    question, items = findings.question, sorted(findings.items, key=best_first)
    page = environment.get_template("report.html").render(
        findings=findings,
        about=background,
        policy=question.policy,
        baseline=question.baseline,
        meanings={question.baseline: background.baseline_name.capitalize()} | _MEANINGS,
        baseline_in_words=summary.baseline_in_words(findings, background.baseline_name),
        verdict=summary.verdict_line(findings) if question.policy != question.baseline else "",
        customer_warning=summary.customer_warning(findings, protection),
        customer_names=[] if background.is_cost else findings.customers.largest(_MOST_CUSTOMERS),
        protection=protection,
        quotas=quotas.table_of(findings.customers.quotas),
        protected=set(protection.customers if protection else ()),
        uncertainty=uncertainty,
        gain_chart=_gain_chart(findings, currency),
        classes=_classes(findings),
        has_bands=any(name in PRICE_BANDS for name in findings.classes[question.policy]),
        causes=_largest(findings.causes, _MOST_CAUSES, "Other reasons"),
        items=items,
        products=[item for item in items if item.model == "product"],
        advice=advice_of(findings) if question.policy != question.baseline else None,
        gainers=[item for item in items if item.gain > 0],
        losers=[item for item in reversed(items) if item.gain < 0],
        items_shown=_ITEMS_AT_EACH_END,
    )
    return page.encode(errors="replace")  # a file's name need not be Unicode


def _gain_chart(findings: Findings, currency: str) -> Chart:
    question = findings.question
    gains = dict(zip(question.checkpoints, map(float, findings.gains), strict=True))
    return Chart(
        f"Gain over {question.baseline}, added up" + f", in {currency}" * bool(currency),
        [Series(question.policy, list(gains.items()))],
        "Had the run ended on that day. A dip may be made up for by later orders.",
    )


def _largest(groups: dict[str, Service], most: int, rest_name: str) -> list[tuple[str, Service]]:
    ranked = sorted(groups.items(), key=lambda group: (-group[1].orders, group[0]))
    rest = [(rest_name, sum((each for _, each in ranked[most:]), Service()))]
    return ranked[:most] + rest if len(ranked) > most else ranked


def _classes(findings: Findings) -> list[tuple[str, dict[str, Service]]]:
    """Each class's service by policy. Small classes are pooled, since each may be one customer."""
    ours = findings.classes[findings.question.policy]
    names = sorted(ours, key=lambda name: (-ours[name].asked, name))[:_MOST_CLASSES]
    names.sort(key=lambda name: (PRICE_BANDS.index(name) if name in PRICE_BANDS else -1, name))
    groups = [(name, {name}) for name in names]
    if others := set(ours) - set(names):
        groups.append((f"{len(others):,} more", others))
    return [
        (
            label,
            {
                policy: sum((classes[name] for name in members if name in classes), Service())
                for policy, classes in findings.classes.items()
            },
        )
        for label, members in groups
    ]
