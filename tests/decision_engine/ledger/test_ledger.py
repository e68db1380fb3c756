from decimal import Decimal
from itertools import accumulate

from hypothesis import given
from hypothesis import strategies as st

from decision_engine import ledger
from decision_engine.ledger.supply import CAPACITY, STOCK

by_day = st.lists(st.integers(-30, 30), min_size=6, max_size=6)


def as_lines(quantities, scale=1):
    return ledger.merged((day, Decimal(each) / scale) for day, each in enumerate(quantities, 1))


@given(by_day, st.sampled_from([1, 4]))
def test_free_supply_is_the_lowest_running_total_from_that_day_on(quantities, scale):
    lots = ledger.free_lots(as_lines(quantities, scale), Decimal(1))
    totals = list(accumulate(quantities))
    for day in range(1, 7):
        assert ledger.total(lot for lot in lots if lot[0] <= day) == max(
            min(totals[day - 1 :]) // scale, 0
        )


@given(by_day, by_day)
def test_overpromising_is_making_a_running_total_negative_or_more_so(before, change):
    after = [a + b for a, b in zip(before, change, strict=True)]
    pairs = zip(accumulate(before), accumulate(after), strict=True)
    expected = any(new < min(old, 0) for old, new in pairs)
    assert STOCK.overdraws(as_lines(after), as_lines(change)) == expected


def test_capacity_cannot_borrow_from_an_earlier_date():
    after, change = as_lines([10, -2]), as_lines([0, -2])
    assert CAPACITY.overdraws(after, change)
    assert not STOCK.overdraws(after, change)


@given(st.lists(st.integers(1, 9), max_size=4), st.integers(0, 40))
def test_splitting_loses_nothing(quantities, first):
    lines = as_lines(quantities)
    early, rest = ledger.split_at(lines, Decimal(first))
    assert ledger.total(early) == min(first, sum(quantities))
    assert ledger.merged(early + rest) == lines
