"""The choice of new dates, against trying every way to date every unit."""

from decimal import Decimal
from itertools import combinations_with_replacement, product
from random import Random

from decision_engine import ledger
from decision_engine.lifecycle.backlog.new_dates import Need, new_dates

DAYS = range(1, 7)
ONE = Decimal(1)


def lines(days):
    return ledger.merged((day, ONE) for day in days)


def random_book(random, *, is_freed):
    """Supply comes after the old dates, unless some was freed by an order that moves as a whole."""
    first = 1 if is_freed else 3
    free = lines(random.choices(range(first, 7), k=random.randint(2, 9)))
    needs = [
        Need(
            (),
            ((random.randint(1, 2), Decimal(random.randint(1, 3))),),
            random.choice((None, None, 3, 4, 5)),
            partial=random.random() < 0.5,
            split=random.random() < 0.5,
            firm=random.random() < 0.2,
            late_cost=Decimal(1 if is_freed else random.randint(0, 3)),
            unit_price=Decimal(random.randint(1, 9)),
        )
        for _ in range(random.randint(2, 4))
    ]
    if is_freed:
        needs = [need._replace(firm=False) for need in needs]
    return free, sorted(needs, key=lambda need: (not need.firm, -need.unit_price))


def ways(need):
    [(first, quantity)] = need.short
    days = [day for day in DAYS if first <= day <= (need.latest or day)]
    for count in range(int(quantity) + 1) if need.partial else (0, int(quantity)):
        for way in combinations_with_replacement(days, count):
            if need.split or len(set(way)) <= 1:
                yield way


def merit(needs, choice):
    late = [sum(way) - len(way) * need.short[0][0] for need, way in zip(needs, choice, strict=True)]
    return (
        [-len(way) for way in choice],
        sum(days for need, days in zip(needs, late, strict=True) if need.firm),
        sum(days * need.late_cost for need, days in zip(needs, late, strict=True)),
        sum(late),
    )


def fitting(free, needs):
    """Every choice of a way for each order that the supply covers."""
    choices = [((), [int(ledger.total_by(free, day)) for day in DAYS])]
    for need in needs:
        uses = [(way, [sum(each <= day for each in way) for day in DAYS]) for way in ways(need)]
        choices = [
            ((*choice, way), rest)
            for (choice, left), (way, use) in product(choices, uses)
            if min(rest := [had - used for had, used in zip(left, use, strict=True)]) >= 0
        ]
    return [choice for choice, _ in choices]


def test_new_dates_keep_the_most_by_rank_and_cost_the_least_lateness():
    for seed in range(240):
        free, needs = random_book(Random(seed), is_freed=seed % 3 == 0)
        found = new_dates(free, ONE, needs, effort=10_000)
        ours = tuple(tuple(day for day, size in each for _ in range(int(size))) for each in found)
        choices = fitting(free, needs)
        assert ours in choices, seed
        assert merit(needs, ours) == min(merit(needs, choice) for choice in choices), seed


def test_with_no_search_the_dates_still_fit_and_no_unit_is_lost_for_it():
    for seed in range(60):
        free, needs = random_book(Random(seed), is_freed=seed % 2 == 0)
        quick, best = (new_dates(free, ONE, needs, effort) for effort in (0, 10_000))
        assert list(map(ledger.total, quick)) == list(map(ledger.total, best))
        assert not ledger.uncovered(free, ledger.merged(sum(quick, ())), ONE)


def test_of_equally_late_choices_the_one_that_moves_fewer_orders_wins():
    def whole(quantity, price):
        return Need((), lines([1] * quantity), None, False, False, unit_price=Decimal(price))

    needs = [whole(4, 9), whole(2, 1), whole(2, 1)]
    found = new_dates(lines([1] * 4 + [5] * 4), ONE, needs, effort=10_000)
    assert found == [lines([5] * 4), lines([1, 1]), lines([1, 1])]
