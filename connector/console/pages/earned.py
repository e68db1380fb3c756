"""Earned: the margin as decided, beside what first come would have earned."""

from datetime import date

from connector.console.pages.visit import NotFoundError, Page, Visit
from connector.live.earnings.statement import CAUTIONS, Statement, posted
from decision_engine.schema.calendar import Day

_USUAL_DAYS = 30
_MOST_ROWS = 50
_MOST_NAMES = 10


def show(visit: Visit) -> Page:
    statement = statement_for(visit)
    this_month = date.fromordinal(visit.today).replace(day=1).toordinal()
    last_month = date.fromordinal(this_month - 1).replace(day=1).toordinal()
    return {
        "statement": statement,
        "sentences": list(statement.sentences()),
        "unsure": [(CAUTIONS[why], names) for why, names in statement.unsure().items()],
        "spans": {
            "This month": (this_month, visit.today),
            "Last month": (last_month, this_month - 1),
        },
        "most": _MOST_ROWS,
        "most_names": _MOST_NAMES,
    }


def statement_for(visit: Visit) -> Statement:
    last = _day(visit, "to") or visit.today
    first = _day(visit, "from") or max(last - _USUAL_DAYS + 1, 1)
    if last < first:
        raise NotFoundError("The span ends before it starts", "Go back, and correct a day.")
    return posted(visit.store, first, last)


def _day(visit: Visit, name: str) -> Day | None:
    try:
        return date.fromisoformat(text).toordinal() if (text := visit.field(name)) else None
    except ValueError:
        raise NotFoundError("That is no day", "Write it as in 2027-01-31.") from None
