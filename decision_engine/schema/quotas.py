"""A resource's quotas: what is kept for some customers, and the most that they may have."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import Annotated, Literal, NamedTuple, TypeAlias

from pydantic import AfterValidator, Field

from decision_engine.schema.calendar import Day
from decision_engine.schema.values import Date, Days, Name, QuantityOrZero, Section

MOST_QUOTAS = 1000
_MOST_CUSTOMERS = 10_000
_SHORTEST = {"week": 7, "month": 28}

Holder: TypeAlias = tuple[str | None, str | None]  # an order's customer and class


@lru_cache(maxsize=4096)
def span_of(per: str, day: Day) -> tuple[Day, Day]:
    """The first and last day of the week or month."""
    if per == "week":
        monday = day - (day - 1) % 7
        return monday, monday + 6
    first = day - date.fromordinal(day).day + 1
    later = min(first + 31, date.max.toordinal())
    return first, later - date.fromordinal(later).day if later > first + 30 else later


class Quota(Section):
    customers: tuple[Name, ...] = Field((), max_length=_MOST_CUSTOMERS)
    customer_class: Name | None = Field(None, alias="class")
    per: Literal["week", "month"] = "week"
    at_least: QuantityOrZero | None = None
    at_most: QuantityOrZero | None = None
    carry_over: Days = 0
    release_days: Days = 0
    since: Date | None = Field(None, alias="from")
    until: Date | None = None

    def check(self) -> None:
        if bool(self.customers) == bool(self.customer_class):
            raise ValueError("give either customers or class, to say whom the quota is for")
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least, at_most or both")
        if self.at_least and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(
                f"at_least ({self.at_least:f}) must not be above at_most ({self.at_most:f})"
            )
        if self.carry_over and self.at_most is None:
            raise ValueError("carry_over is for an unused maximum, so it needs at_most")
        if self.release_days >= _SHORTEST[self.per]:
            raise ValueError(f"release_days must be below {_SHORTEST[self.per]} for a {self.per}")
        if self.since and self.until and self.since.toordinal() > self.until.toordinal():
            raise ValueError(f"from ({self.since}) must not be after until ({self.until})")

    @cached_property
    def days(self) -> range:
        """On which it is in force."""
        return range((self.since or date.min).toordinal(), (self.until or date.max).toordinal() + 1)


class Minimum(NamedTuple):
    """One quota's, in one period."""

    quota: str
    period: Day  # its first day
    units: Decimal


class Quotas(dict[str, Quota]):
    """By name, with what every order would otherwise work out again. Never changed."""

    @cached_property
    def digest(self) -> str:
        text = "".join(name + self[name].model_dump_json() for name in sorted(self))
        return blake2b(text.encode(), digest_size=8).hexdigest()

    @cached_property
    def _names(self) -> dict[Holder, tuple[str, ...]]:
        names: dict[Holder, tuple[str, ...]] = {}
        for name, quota in self.items():
            holders: list[Holder] = [(each, None) for each in dict.fromkeys(quota.customers)]
            for holder in holders or [(None, quota.customer_class)]:
                names[holder] = (*names.get(holder, ()), name)
        return names

    def of(self, holder: Holder) -> tuple[str, ...]:
        """The names of those that an order counts towards."""
        names = self._names
        return names.get((holder[0], None), ()) + names.get((None, holder[1]), ())

    @cached_property
    def _minimums(self) -> dict[tuple[Day, Day], dict[Day, dict[str, Minimum]]]:
        return {}

    def minimums(self, today: Day, stop: Day) -> dict[Day, dict[str, Minimum]]:
        """Those that begin before ``stop`` and are not released, by their last day."""
        if (found := self._minimums.get((today, stop))) is None:
            found = {}
            for name, quota in self.items():
                day = max(today, quota.days.start)
                while quota.at_least and day < stop and day in quota.days:
                    first, last = span_of(quota.per, day)
                    end = min(last, quota.days[-1])
                    if today <= end - quota.release_days:
                        found.setdefault(end, {})[name] = Minimum(name, first, quota.at_least)
                    day = last + 1
            self._minimums.clear()
            found = self._minimums[today, stop] = dict(sorted(found.items()))
        return found


QuotaTable = Annotated[Mapping[Name, Quota], Field(max_length=MOST_QUOTAS), AfterValidator(Quotas)]


def indexed(quotas: Mapping[str, Quota]) -> Quotas:
    return quotas if isinstance(quotas, Quotas) else Quotas(quotas)
