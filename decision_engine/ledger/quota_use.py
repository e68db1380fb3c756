"""How much of each quota is used. Periods that are over leave one number, so it stays small."""

from collections.abc import Iterable
from decimal import Decimal
from typing import TypeAlias

from decision_engine.ledger import Lines, negated
from decision_engine.ledger.orders import Order
from decision_engine.schema.calendar import Day
from decision_engine.schema.quotas import Holder, Quota, Quotas, span_of
from decision_engine.schema.values import ZERO, Record

ByPeriod: TypeAlias = dict[Day, dict[str, Decimal]]  # by a period's first day, and by quota

_NONE: dict[str, Decimal] = {}


class QuotaUse(Record, frozen=True):
    """Its tables are replaced, never changed."""

    digest: str  # of the quotas that it was counted for
    today: Day
    stop: Day  # the first day after the planning window
    used: ByPeriod  # promised, held or shipped
    shipped: ByPeriod  # the part of that which the open book cannot tell again
    carried: dict[str, Decimal]  # into the current period
    unmet: dict[Day, Decimal]  # all minimums less their use, by their last day
    short_by: Day = 0  # the first of those days that supply was said not to cover

    def is_like(self, other: "QuotaUse") -> bool:
        return (self.digest, self.today, self.stop) == (other.digest, other.today, other.stop)

    def of(self, quota: str, period: Day) -> Decimal:
        return self.used.get(period, _NONE).get(quota, ZERO)


def holder_of(order: Order) -> Holder:
    if order.peg:
        return order.peg.customer, order.peg.customer_class
    terms = order.terms or (order.hold.terms if order.hold else None)
    return (terms.customer, terms.customer_class) if terms else (None, None)


def _pending(order: Order) -> Lines:
    return order.open + order.hold.lines if order.hold else order.open


def after_change(use: QuotaUse, quotas: Quotas, before: Order | None, after: Order) -> QuotaUse:
    for order in (before, after) if before else (after,):
        if names := quotas.of(holder_of(order)):
            lines, shipped = _pending(order) + order.shipped, order.shipped
            if order is before:
                lines, shipped = negated(lines), negated(shipped)
            use = plus(use, quotas, names, lines, shipped)
    return use


def plus(
    use: QuotaUse, quotas: Quotas, names: Iterable[str], lines: Lines, shipped: Lines = ()
) -> QuotaUse:
    used, gone, unmet = use.used, use.shipped, use.unmet
    for name in names:
        quota = quotas[name]
        for period, units in _by_period(quota, use.today, lines).items():
            old = used.get(period, _NONE).get(name, ZERO)
            used = _with(used, period, name, old + units)
            end = min(span_of(quota.per, period)[1], quota.days[-1])
            if least := quotas.minimums(use.today, use.stop).get(end, {}).get(name):
                more = max(least.units - old - units, ZERO) - max(least.units - old, ZERO)
                unmet = {**unmet, end: unmet[end] + more}
        for period, units in _by_period(quota, use.today, shipped).items() if shipped else ():
            gone = _with(gone, period, name, gone.get(period, _NONE).get(name, ZERO) + units)
    return use._replace(used=used, shipped=gone, unmet=unmet)


def _with(table: ByPeriod, period: Day, name: str, units: Decimal) -> ByPeriod:
    return {**table, period: {**table.get(period, _NONE), name: units}}


def _by_period(quota: Quota, today: Day, lines: Lines) -> dict[Day, Decimal]:
    sums: dict[Day, Decimal] = {}
    for day, units in lines:
        first, last = span_of(quota.per, day)
        if last >= today and day in quota.days:
            sums[first] = sums.get(first, ZERO) + units
    return sums


def carried_on(quota: Quota, carried: Decimal, used: Decimal) -> Decimal:
    """Into the next period. The oldest allowance is used first, so this one number tells all."""
    most = quota.at_most or ZERO
    return max(min(carried + most - used, quota.carry_over * most), ZERO)


def carried_into(use: QuotaUse, name: str, quota: Quota, day: Day) -> Decimal:
    """What the periods from the current one up to that day's leave to it."""
    if not quota.carry_over:
        return ZERO
    carried = use.carried.get(name, ZERO)
    first, last = span_of(quota.per, max(use.today, quota.days.start))
    while last < day:
        carried = carried_on(quota, carried, use.of(name, first))
        first, last = span_of(quota.per, last + 1)
    return carried


def brought_up(
    use: QuotaUse | None, quotas: Quotas, today: Day, stop: Day, book: Iterable[Order]
) -> QuotaUse:
    """As of this day and these quotas. The open ``book`` is read only if they have changed."""
    old = use or QuotaUse("", today, stop, {}, {}, {}, {})
    carried = {name: carried_into(old, name, quota, today) for name, quota in quotas.items()}
    carried = {name: units for name, units in carried.items() if units}
    shipped = _current(old.shipped, quotas, today)
    is_same = old.digest == quotas.digest
    used = _current(old.used, quotas, today) if is_same else shipped
    unmet = {
        end: sum(
            (
                max(x.units - used.get(x.period, _NONE).get(x.quota, ZERO), ZERO)
                for x in own.values()
            ),
            ZERO,
        )
        for end, own in quotas.minimums(today, stop).items()
    }
    use = QuotaUse(quotas.digest, today, stop, used, shipped, carried, unmet, old.short_by)
    if not is_same:
        known = {name for own in shipped.values() for name in own}
        for order in book:
            names = quotas.of(holder_of(order))
            use = plus(use, quotas, names, _pending(order))
            if order.shipped:
                use = plus(use, quotas, set(names) - known, order.shipped, order.shipped)
    return use


def _current(table: ByPeriod, quotas: Quotas, today: Day) -> ByPeriod:
    """Without the periods that are over, and the quotas that are gone."""
    kept: ByPeriod = {}
    for period, own in table.items():
        for name, units in own.items():
            if units > 0 and name in quotas:
                first, last = span_of(quotas[name].per, period)
                if last >= today:
                    sums = kept.setdefault(first, {})
                    sums[name] = sums.get(name, ZERO) + units
    return kept
