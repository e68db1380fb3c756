"""The totals of a span of days, as ``atp earned`` and the console show them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from connector.figures import money, percent, whole
from connector.live.earnings import books
from connector.live.earnings.alternatives import ADVICE, NO_OVERRIDES, NO_QUOTAS
from connector.live.earnings.books import DECIDED, NOBODY, Account, Caution, Figures, Page
from connector.live.earnings.counting import Counter
from connector.live.store import Store
from connector.live.store.base import version_of
from connector.live.store.tables import WholeStore
from decision_engine.catalogue import EARNINGS, Plant
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.calendar import Day, Instant, iso
from decision_engine.schema.settings import FIRST_COME

RULES = {FIRST_COME: "first come, first served", FIRST_COME_BACKORDER: "first come with backorders"}
CAUTIONS: dict[Caution, str] = {
    "reordered": (
        "More supply was added while first come would have had other stock. The ERP might then "
        "have bought otherwise"
    ),
    "supply_fell": "Supply fell or slipped after first come would have promised it",
    "journal_cut": "Some days are missing, since the journal was cut before they were counted",
    "not_repeated": "Some events could not be decided again, as the settings file has changed",
    "expires": "Stock expires, and first come is given only the batches that were really left",
    "lots": "Lots are not compared, and their setups are not counted",
}

Columns: TypeAlias = dict[str, Figures]


class Line(NamedTuple):
    """Of one item, one customer, or all."""

    name: str | None
    orders: int
    margin: float
    first_come_margin: float
    holding_cost: float  # more than under first come
    gain: float
    fill_rate: float | None
    first_come_fill_rate: float | None
    promises_kept: float | None
    overrides_cost: float
    quotas_cost: float
    kept_back: float = 0.0  # units, at the span's end
    kept_back_cost: float = 0.0
    unsure: tuple[Caution, ...] = ()


class Statement(NamedTuple):
    first: Day | None
    last: Day | None
    counted_at: Instant
    rule: str
    is_advice: bool  # the margin is what the policy would have earned, for some items or all
    margin_as_decided: float
    total: Line
    items: list[Line]
    customers: list[Line]

    def unsure(self) -> dict[Caution, list[str]]:
        found = {x: [str(item.name) for item in self.items if x in item.unsure] for x in CAUTIONS}
        return {caution: names for caution, names in found.items() if names}

    def sentences(self) -> Iterator[str]:
        total, verb = self.total, "would have earned" if self.is_advice else "earned"
        base = total.first_come_margin
        share = f" ({percent(total.gain / base, '+')})" if base > 0 else ""
        yield (
            f"The {'policy' if self.is_advice else 'sidecar'} {verb} {money(abs(total.gain))} "
            f"{'less' if total.gain < 0 else 'more'}{share} than {RULES[self.rule]}."
        )
        yield (
            f"Its margin is {money(total.margin)} against {money(base)}, and it confirms "
            f"{percent(total.fill_rate)} of the units against "
            f"{percent(total.first_come_fill_rate)}."
        )
        if self.is_advice:
            yield f"As really decided, with advise mode, it is {money(self.margin_as_decided)}."
        if total.holding_cost:
            side = "more" if total.holding_cost > 0 else "less"
            yield f"The gain allows for {money(abs(total.holding_cost))} {side} in holding cost."
        if total.kept_back:
            yield (
                f"Still kept back at the end: {whole(total.kept_back).removesuffix('.00')} units, "
                f"worth {money(total.kept_back_cost)} at cost. They count once they are sold."
            )
        for name, cost in (("Overrides", total.overrides_cost), ("Quotas", total.quotas_cost)):
            if cost:
                yield f"{name} {'cost' if cost > 0 else 'gained'} {money(abs(cost))}."

    def as_json(self) -> dict[str, Any]:
        total = self.total._asdict()
        del total["name"]
        return {
            "from": self.first and iso(self.first),
            "to": self.last and iso(self.last),
            "first_come_rule": self.rule,
            "advised": self.is_advice,
            "margin_as_decided": self.margin_as_decided,
            **total,
            "items": [each._asdict() for each in self.items],
            "customers": [
                {key: x for key, x in each._asdict().items() if key not in OF_ITEMS_ALONE}
                for each in self.customers
            ],
        }


OF_ITEMS_ALONE = ("holding_cost", "kept_back", "kept_back_cost", "unsure")


def posted(store: Store, first: Day | None, last: Day | None) -> Statement:
    """As far as the planner has counted."""
    return _statement(books.read_from(store, first or 0), first, last)


def up_to_now(plant: Plant, store: WholeStore, first: Day | None, last: Day | None) -> Statement:
    """It counts the rest itself, and stores nothing."""
    counter = Counter(plant)
    while True:
        version = version_of(store, EARNINGS)
        rows = list(books.read_from(store, first or 0))
        for counted in counter.unposted(store):
            rows += (*counted.pages, *counted.accounts)
        # What a planner has posted meanwhile would be in neither.
        if version == version_of(store, EARNINGS):
            return _statement(rows, first, last)


def _statement(rows: Iterable[Page | Account], first: Day | None, last: Day | None) -> Statement:
    items: dict[str, Columns] = defaultdict(dict)
    customers: dict[str, Columns] = defaultdict(dict)
    later: dict[str, Columns] = defaultdict(dict)
    cautions: dict[str, set[Caution]] = defaultdict(set)
    accounts: dict[str, Account] = {}
    days: set[Day] = set()
    for row in rows:
        if isinstance(row, Account):
            accounts[row.resource] = row
        elif last and row.day > last:
            _add(later[row.resource], row.figures.get(NOBODY, {}))
        elif row.day >= (first or 0):
            days.add(row.day)
            cautions[row.resource] |= row.cautions
            _add(items[row.resource], {})
            for customer, columns in row.figures.items():
                _add(items[row.resource], columns)
                _add(customers[customer], {x: y._replace(holding=0) for x, y in columns.items()})
    for name, account in accounts.items():
        if account.divergences and (first or 0) <= account.today <= (last or account.today):
            running = account.divergences.items()
            _add(items[name], {column: Figures(holding=x.holding) for column, x in running})
            days.add(account.today)
    total: Columns = {}
    for columns in items.values():
        _add(total, columns)
    rule = max(RULES, key=lambda name: _profit(total.get(name, Figures())))

    def item_line(name: str) -> Line:
        account = accounts.get(name) or Account(name)
        left = {x: float(sum(n for _, n in y.free)) for x, y in account.divergences.items()}
        for column, since in later[name].items():
            left[column] = left.get(column, 0.0) - since.left
        kept = max(left.get(ADVICE, 0.0) - left.get(rule, 0.0), 0.0) if account.keeps else 0.0
        return _line(name, items[name], rule)._replace(
            kept_back=round(kept, 6),
            kept_back_cost=round(kept * account.unit_cost, 2),
            unsure=tuple(sorted(cautions[name])),
        )

    item_lines = _by_gain(map(item_line, items))
    return Statement(
        first or min(days, default=None),
        last or max(days, default=None),
        max((each.at for each in accounts.values()), default=0.0),
        rule,
        ADVICE in total or any(accounts[x].is_advising for x in items if x in accounts),
        round(total.get(DECIDED, Figures()).margin, 2),
        _line(None, total, rule)._replace(
            kept_back=round(sum(each.kept_back for each in item_lines), 6),
            kept_back_cost=round(sum(each.kept_back_cost for each in item_lines), 2),
            unsure=tuple(sorted(set[Caution]().union(*cautions.values()))),
        ),
        item_lines,
        _by_gain(
            line
            for name, columns in customers.items()
            if (line := _line(name or None, columns, rule)).orders or line.gain
        ),
    )


def _add(sums: Columns, columns: Mapping[str, Figures]) -> None:
    for column, figures in columns.items():
        sums[column] = sums[column].plus(figures) if column in sums else figures


def _profit(figures: Figures) -> float:
    return figures.margin - figures.holding


def _by_gain(lines: Iterable[Line]) -> list[Line]:
    return sorted(lines, key=lambda each: (-abs(each.gain), -each.margin, each.name or ""))


def _share(part: float, whole: float) -> float | None:
    return round(min(max(part / whole, 0), 1), 4) if whole > 0 else None


def _line(name: str | None, columns: Columns, rule: str) -> Line:
    none = Figures()
    decided = columns.get(DECIDED, none)
    ours, theirs = (decided.plus(columns.get(each, none)) for each in (ADVICE, rule))
    return Line(
        name,
        round(decided.orders),
        round(ours.margin, 2),
        round(theirs.margin, 2),
        round(ours.holding - theirs.holding, 2),
        round(_profit(ours) - _profit(theirs), 2),
        _share(ours.confirmed, ours.asked),
        _share(theirs.confirmed, theirs.asked),
        _share(decided.confirmed - decided.broken, decided.confirmed),
        round(_profit(columns.get(NO_OVERRIDES, none)), 2),
        round(_profit(columns.get(NO_QUOTAS, none)), 2),
    )
