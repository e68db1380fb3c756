"""Each resource's elasticity, from an order history."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from connector.errors import UsageError
from connector.files.records import OrderLine
from connector.wire import codec
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.errors import echo
from planners.priced.elasticity import Estimate, Sale, estimate_elasticity
from planners.problem import PlanningError


class Estimates(NamedTuple):
    usable: dict[str, Estimate]
    errors: dict[str, str]


def estimates_of(lines: Iterable[OrderLine], calendar: Calendar, names: Sequence[str]) -> Estimates:
    sales: dict[str, list[Sale]] = defaultdict(list)
    for line in lines:
        if line.unit_price:
            period = calendar.period_of(calendar.day_of(line.time))
            due = calendar.period_of(line.due.toordinal()) if line.due else period
            sale = Sale(period, max(due - period, 0), float(line.quantity), float(line.unit_price))
            sales[line.resource].append(sale)
    if not sales:
        raise UsageError("the history has no order with a price; add a unit_price column")
    found = Estimates({}, {})
    for name in names or sorted(sales):
        if name not in sales:
            raise UsageError(f"--resource: the history has no order with a price for {echo(name)}")
        try:
            found.usable[name] = estimate_elasticity(sales[name])
        except PlanningError as error:
            found.errors[name] = str(error)
    return found


def as_document(found: Estimates) -> bytes:
    resources = {name: each._asdict() for name, each in found.usable.items()}
    return codec.encode({"resources": resources, "errors": found.errors})


def as_lines(found: Estimates) -> Iterator[str]:
    for name, (elasticity, error, scale, points) in found.usable.items():
        spread = "" if error is None else f" +/- {error:.2g}"
        is_sure = error is not None and elasticity - 2 * error > 1
        doubt = "" if is_sure else " It may well be 1 or less: gather more history."
        yield (
            f"{name!r}: elasticity {elasticity:.4f}{spread}, demand_scale {scale:.6g}, "
            f"from {points:,} points.{doubt}"
        )
    for name, why in found.errors.items():
        yield f"{name!r}: {why}."
