"""Past sales and forecasts, from which the planner knows what to keep stock for."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from connector.figures import counted, quantity
from connector.files.records import OrderLine
from connector.files.values.periods import Span
from connector.live.operations.load.draft import Change, Draft, Stage, some, terms_of
from connector.live.store import formats
from decision_engine.ledger.orders import ADOPTED
from decision_engine.ledger.weeks import WEEKS_KEPT, monday_of
from decision_engine.lifecycle.forecasts import quantity_on
from decision_engine.schema.calendar import SECONDS_A_DAY, Instant
from decision_engine.schema.errors import echo
from decision_engine.schema.events import MOST_FORECASTS
from decision_engine.schema.settings import ResourceSettings

_PAST = "past:"  # so that an old invoice never takes the name of an order that is yet to come
_MOST_ORDERS_READ = 10_000
_LONGEST_PERIOD = 366


def adopt_history(draft: Draft) -> None:
    """Each sale counts once, however often and however late it is loaded."""
    still_open = {(row.resource, row.order) for _, _, row in draft.files.rows("sales")}
    for name, rows in draft.rows_by_item("history").items():
        settings, lines = draft.settings_of(name), [row for _, _, row in rows]
        keys = list(_names_of(lines))
        causes = _why_known(draft, name, lines, keys)
        for (export, number, line), key, known in zip(rows, keys, causes, strict=True):
            if settings is None:
                continue  # its row in the items is at fault
            is_open = (name, line.number) in still_open
            if cause := "open orders" if is_open else known or _why_useless(draft, settings, line):
                export.leave_out(number, cause)
                continue
            event = {
                "type": "order.adopted",
                "resource": name,
                "order": key,
                "quantity": line.quantity,
                "shipped": line.quantity,
                "ordered": line.time.isoformat(),
                "due": (line.due or line.time).isoformat(),
                **terms_of(settings, line),
            }
            detail = f"{quantity(line.quantity)} on {line.time.date()}"
            draft.changes.append(Change("past sales", name, detail, event, Stage.DEMAND))


def _names_of(lines: list[OrderLine]) -> Iterator[str]:
    """They stay the same when a later export starts on another day."""
    seen: Counter[str] = Counter()
    for line in lines:
        name = line.order or f"{line.time:%Y-%m-%d}/{line.quantity:f}"
        seen[name] += 1
        yield f"{_PAST}{name[:240]}" + f"#{seen[name]}" * (seen[name] > 1)


def _why_known(
    draft: Draft, name: str, lines: list[OrderLine], keys: list[str]
) -> list[str | None]:
    store, calendar = draft.store, draft.plant.calendar
    if store is None or name not in draft.stored:
        return [None] * len(lines)
    names = {*keys, *(each for line in lines for each in (line.order, line.number) if each)}
    bodies = store.orders([(name, each) for each in names])
    known = {each for each, body in zip(names, bodies, strict=True) if body}
    if known.issuperset(keys):
        return ["already known"] * len(lines)
    state, live_since = draft.state(name), _first_decision(draft, name)
    weeks = {week.monday for week in (*state.weeks, state.position.week) if week and week.orders}
    forgotten = draft.now - draft.plant.retention.closed_order_days * SECONDS_A_DAY
    causes = []
    for line, key in zip(lines, keys, strict=True):
        at = calendar.instant(line.time)
        # The weekly record outlives its orders, and live orders may go by other numbers.
        is_recorded = at < forgotten and monday_of(calendar.day_at(at)) in weeks
        is_live = live_since is not None and calendar.day_at(at) >= calendar.day_at(live_since)
        is_known = is_recorded or is_live or not known.isdisjoint((key, line.order, line.number))
        causes.append("already known" if is_known else None)
    return causes


def _first_decision(draft: Draft, name: str) -> Instant | None:
    bodies = draft.store.recent_orders(name, 0, _MOST_ORDERS_READ) if draft.store else ()
    orders = map(formats.decode_order, bodies)
    decided = (each for each in orders if each.promise and each.promise.policy != ADOPTED)
    return next((each.arrived for each in decided if not each.peg), None)


def _why_useless(draft: Draft, settings: ResourceSettings, line: OrderLine) -> str | None:
    day = draft.plant.calendar.day_at(draft.plant.calendar.instant(line.time))
    if settings.model != "stock":
        return "sales of products or capacity"
    if day > draft.today:
        return "sales in the future"
    if day < draft.today - 7 * WEEKS_KEPT:
        return "sales over two years old"
    return "quantities that do not fit the step" if line.quantity % settings.step else None


def update_forecasts(draft: Draft) -> None:
    today, passed = date.fromordinal(draft.today), []
    for name, rows in draft.rows_by_item("forecast").items():
        periods: dict[Span, Decimal] = defaultdict(Decimal)
        for _, _, row in rows:
            for span, units in row.periods:
                if span[1] >= today:
                    periods[span] += units
        export, number, _ = rows[0]
        if (settings := draft.settings_of(name)) and settings.model not in ("stock", "product"):
            export.refuse(
                number, f"{echo(name)} is not stock or a product, so it takes no quantity"
            )
        elif problem := _why_unusable(name, sorted(periods)):
            export.refuse(number, problem)
        elif not periods:
            passed.append(name)
        elif not _is_in_force(draft, name, periods):
            demand: list[dict[str, Any]] = [
                {"from": first, "to": last, "quantity": periods[first, last]}
                for first, last in sorted(periods)
            ]
            event = {"type": "forecast.updated", "resource": name, "demand": demand}
            detail = (
                f"{quantity(sum(periods.values()))} in {counted(len(periods), 'period')}, "
                f"from {demand[0]['from']} to {demand[-1]['to']}"
            )
            draft.changes.append(Change("forecasts", name, detail, event, Stage.DEMAND))
    if passed:
        draft.cautions.append(f"the forecast has nothing from today on for {some(passed)}")


def _why_unusable(name: str, spans: list[Span]) -> str | None:
    if len(spans) > MOST_FORECASTS:
        return f"{echo(name)} is over the limit of {MOST_FORECASTS} periods; use weeks or months"
    if any((last - first).days >= _LONGEST_PERIOD for first, last in spans):
        return f"a period of {echo(name)} is over the limit of {_LONGEST_PERIOD} days; divide it"
    for (first, last), (following, _) in pairwise(spans):
        if following <= last:
            return f"the periods of {echo(name)} from {first} and from {following} overlap"
    return None


def _is_in_force(draft: Draft, name: str, periods: dict[Span, Decimal]) -> bool:
    forecasts = draft.state(name).forecasts
    return all(
        (known := quantity_on(forecasts, max(first.toordinal(), draft.today))) is not None
        and (known.first, known.last, known.quantity)
        == (first.toordinal(), last.toordinal(), units)
        for (first, last), units in periods.items()
    )
