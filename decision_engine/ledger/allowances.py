"""What the quotas keep from an order, what they keep for it, and the most that it may have."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import ROUND_CEILING, Decimal

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, quota_use
from decision_engine.ledger.quota_use import QuotaUse
from decision_engine.schema.calendar import Day, Workdays
from decision_engine.schema.quotas import Holder, Minimum, Quotas, indexed, span_of
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO, Record

NO_LIMIT = Decimal(10**18)
_LAST_DAY = date.max.toordinal()


class Allowances(Record, frozen=True):
    """Promises outrank minimums: what is kept comes from the supply that they all leave.

    So what an order gives back while it is decided again is not kept from it.
    """

    quotas: Quotas
    use: QuotaUse
    uncommitted: Lines
    reserve: Decimal  # the safety stock
    step: Decimal
    workdays: Workdays
    keeps: bool  # stock, and not capacity
    returned: Lines = ()  # what the order has, and gives back; negative for what it has just taken
    holder: Holder | None = None  # of a product's order, whose part is asked

    def giving_back(self, lines: Lines) -> "Allowances":
        return self._replace(returned=ledger.merged(self.returned + lines))

    def passed_on(self, lines: Lines, old: Holder, new: Holder, free: Lines) -> "Allowances":
        """Under other quotas than before, the order is as if cancelled, which leaves ``free``."""
        if (names := self.quotas.of(old)) == self.quotas.of(new):
            return self.giving_back(lines)
        use = quota_use.plus(self.use, self.quotas, names, ledger.negated(lines))
        return self._replace(use=use, uncommitted=free)

    def kept(self) -> dict[Day, Decimal]:
        """By the last day of its period. The nearest period is covered first."""
        if not self.use.unmet:
            return {}
        supply, kept, so_far = self.uncommitted, {}, ZERO
        if self.reserve:
            supply = ledger.minus(supply, ((self.use.today, self.reserve),))
        lots = ledger.free_lots(supply, self.step)
        free, place = ZERO, 0
        for end, unmet in self.use.unmet.items():
            last = self.last_day(end)
            while place < len(lots) and lots[place][0] <= last:
                free += lots[place][1]
                place += 1
            if last >= self.use.today and (units := min(unmet, free - so_far)) > 0:
                kept[end] = units
                so_far += units
        return kept

    def last_day(self, end: Day) -> Day:
        return self.workdays.on_or_before(end) if self.workdays.has_days_off else end

    def first_short(self) -> Day:
        """The last day of the first period whose minimums supply does not cover, or 0."""
        kept, today = self.kept(), self.use.today
        ends = (end for end, unmet in self.use.unmet.items() if kept.get(end, ZERO) < unmet)
        return next((end for end in ends if self.last_day(end) >= today), 0)

    def shares(self, names: Iterable[str], end: Day, units: Decimal) -> dict[str, Decimal]:
        """Of the units that are kept for the periods which end on that day."""
        use = self.use
        minimums = self.quotas.minimums(use.today, use.stop)[end]
        own = [minimums[name] for name in names if name in minimums]
        if units == use.unmet[end] or not own:
            return {x.quota: max(x.units - use.of(x.quota, x.period), ZERO) for x in own}
        have, wanted = self._proportion(minimums, units)
        shares = {}
        for each in own:
            share = max(each.units * have / wanted - use.of(each.quota, each.period), ZERO)
            steps = (share / self.step).to_integral_value(ROUND_CEILING)
            shares[each.quota] = min(steps * self.step, units)
        return shares

    def _proportion(
        self, minimums: Mapping[str, Minimum], units: Decimal
    ) -> tuple[Decimal, Decimal]:
        """The fraction to which all minimums shrink. What a quota has had counts towards it."""
        tables, wanted, have, begun = self.use.used, ZERO, units, []
        for name, period, least in minimums.values():
            wanted += least
            if period in tables and (used := tables[period].get(name)):
                have += used
                begun.append((used / least, used, least))
        begun.sort(reverse=True)
        for fraction, used, least in begun:
            if fraction * wanted <= have or wanted == least:
                break
            have, wanted = have - used, wanted - least
        return have, wanted

    def divided(self, names: Sequence[str], day: Day) -> tuple[list[Line], Decimal]:
        """What is kept from a delivery on that day, and what is kept for it.

        Its quotas' units of other periods are open to it once no other quota can lose by that.
        """
        hidden: list[Line] = []
        own = ZERO
        for end, units in reversed(self.kept().items()):
            shares = self.shares(names, end, units) if names else {}
            mine = now = ZERO
            for name, share in shares.items():
                mine += share
                quota = self.quotas[name]
                if day in quota.days and span_of(quota.per, end)[0] <= day <= end:
                    now += share
            own += min(now, units)
            if (hidden or mine < units) and now < units:
                hidden.append((self.last_day(end), units - now))
        hidden.reverse()
        if own and self.returned:
            first, last = self.span(names, day)
            own += min(ledger.total(x for x in self.returned if first <= x[0] <= last), ZERO)
        return hidden, max(own, ZERO)

    def without(self, supply: Lines, hidden: Sequence[Line]) -> Lines:
        """Each minimum takes the latest supply that can serve it."""
        if self.keeps:
            return ledger.merged((*supply, *ledger.negated(hidden)))
        left = dict(supply)
        for last, kept in hidden:
            units = kept
            for day in reversed(left):
                if day <= last and (taken := min(left[day], units)) > 0:
                    left[day] -= taken
                    units -= taken
        return tuple(left.items())

    def span(self, names: Sequence[str], day: Day) -> tuple[Day, Day]:
        """The days around this one on which the same periods of these quotas apply."""
        first, last = 1, _LAST_DAY
        for name in names:
            quota = self.quotas[name]
            days = quota.days
            if day < days.start:
                last = min(last, days.start - 1)
            elif day >= days.stop:
                first = max(first, days.stop)
            else:
                start, end = span_of(quota.per, day)
                first, last = max(first, start, days.start), min(last, end, days.stop - 1)
        return first, last

    def room(self, names: Sequence[str], day: Day) -> Decimal:
        """The most that may be promised for that day. An order may always keep what it has."""
        room, use = NO_LIMIT, self.use
        for name in names:
            quota = self.quotas[name]
            if quota.at_most is None or day not in quota.days:
                continue
            first, last = span_of(quota.per, day)
            left, back = quota.at_most - use.of(name, first), ZERO
            if self.returned:
                own = (x for x in self.returned if first <= x[0] <= last and x[0] in quota.days)
                back = ledger.total(own)
            if quota.carry_over:
                if taken := tuple((on, -units) for on, units in self.returned if units < 0):
                    counted = quota_use.plus(use, self.quotas, (name,), taken)
                else:
                    counted = use
                left += quota_use.carried_into(counted, name, quota, day)
                left -= self._drawn_later(counted, name, last)
            room = min(room, max(left, ZERO) + back)
        return max(room, ZERO)

    def _drawn_later(self, use: QuotaUse, name: str, last: Day) -> Decimal:
        """What promises for later periods need to have carried over."""
        quota, needed = self.quotas[name], ZERO
        most, day = quota.at_most or ZERO, max(use.used, default=0)
        while day > last:
            first = span_of(quota.per, day)[0]
            needed = min(max(use.of(name, first) + needed - most, ZERO), quota.carry_over * most)
            day = first - 1
        return needed

    def fits(self, names: Sequence[str], lines: Lines) -> bool:
        """Whether these deliveries pass no maximum. Periods that are over have none."""
        rest, today = self, self.use.today
        for day, units in lines:
            if self.span(names, day)[1] >= today and units > rest.room(names, day):
                return False
            if len(lines) > 1:
                rest = rest.giving_back(((day, -units),))
        return True


def allowances_of(
    settings: ResourceSettings, workdays: Workdays, use: QuotaUse, uncommitted: Lines
) -> Allowances:
    is_stock = settings.model == "stock"
    reserve = getattr(settings, "safety_stock", ZERO) if is_stock else ZERO
    quotas = indexed(settings.quotas)
    return Allowances(quotas, use, uncommitted, reserve, settings.step, workdays, is_stock)
