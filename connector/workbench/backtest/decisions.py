"""Each order's answers under each policy, as CSV for a spreadsheet."""

import codecs
import csv
import io
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from connector.files.records import OrderLine
from connector.terminal import printable
from connector.workbench.report.deliveries import made_on
from decision_engine.ledger.orders import outcome_of
from decision_engine.schema.calendar import iso
from planners.run import Decided, Run

_OF_AN_ORDER = ("order", "order_number", "resource", "time", "customer", "class")
_OF_ITS_TERMS = ("quantity", "unit_price", "due")
_OF_AN_ANSWER = ("outcome", "confirmed", "deliveries", "code")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
_BEFORE_A_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")


def as_text(text: str | None) -> str:
    """With an apostrophe wherever a spreadsheet would see a formula, and on one line."""
    return _BEFORE_A_FORMULA.sub(r"\1'", printable(text or ""))


def rows_of(
    orders: Iterable[OrderLine], runs: Mapping[str, Run[Any]], *, with_lots: bool = False
) -> str:
    """One resource's scored orders. It is text, which a worker hands back cheaply."""
    answers = [{each.order: each for each in run.orders} for run in runs.values()]
    made = [made_on(run) for run in runs.values()] if with_lots else []
    return _csv(
        (
            *_row(order, [each[order.order] for each in answers]),
            *(str(each.get(order.order, "")) for each in made),
        )
        for order in orders
        if all(order.order in each for each in answers)
    )


def _row(order: OrderLine, answers: Sequence[Decided]) -> Iterator[str]:
    terms = answers[0].terms
    yield from map(as_text, (order.order, order.order_number, order.resource))
    yield order.time.isoformat(" ")
    yield from map(as_text, (order.customer, terms.customer_class or order.customer_class))
    yield from (_number(terms.quantity), _number(terms.unit_price), iso(terms.due))
    for answer in answers:
        lines = answer.promise.lines
        yield outcome_of(answer.terms, lines)
        yield _number(answer.confirmed)
        yield " + ".join(f"{_number(quantity)} on {iso(day)}" for day, quantity in lines)
        yield answer.promise.code or ""


def _number(amount: Decimal) -> str:
    return f"{amount.normalize():f}"


def _csv(rows: Iterable[Iterable[str]]) -> str:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


class Decisions:
    """Gathers the rows in ``spool``, so that a run that fails leaves an earlier file whole."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._is_ascii = spool, True

    def begin(self, policies: Sequence[str], *, with_lots: bool = False) -> None:
        answers = (f"{policy}_{name}" for policy in policies for name in _OF_AN_ANSWER)
        made = (f"{policy}_made" for policy in policies if with_lots)
        self.add(_csv([(*_OF_AN_ORDER, *_OF_ITS_TERMS, *answers, *made)]))

    def add(self, rows: str) -> None:
        self._is_ascii &= rows.isascii()
        self._spool.write(rows.encode())

    def save(self, path: Path) -> None:
        self._spool.seek(0)
        with path.open("wb") as file:
            if not self._is_ascii:
                file.write(codecs.BOM_UTF8)  # without it, Excel assumes a code page
            shutil.copyfileobj(self._spool, file)
