"""The default policy does no harm, in a few of the benchmark's worlds."""

import pytest

from benchmarks.worlds.demand import generate
from benchmarks.worlds.playing import play
from benchmarks.worlds.suppliers import WORLDS


def outcomes(world, kind="busy", **settings):
    return [play(generate(kind, seed), WORLDS[world], seed, **settings) for seed in (500, 501)]


def profit(world, kind, **settings):
    return sum(each.profit for each in outcomes(world, kind, **settings))


@pytest.mark.parametrize(
    ("world", "kind", "least"),
    [
        ("allocated 70%", "busy", 1.02),
        ("allocated 130%", "busy", 0.995),
        ("lead 7, cover 15", "busy", 0.995),
        ("lead 7, cover 15", "one price", 0.995),
    ],
)
def test_profit_against_the_better_first_come_rule(world, kind, least):
    best = max(profit(world, kind, policy=name) for name in ("fcfs", "fcfs_backorder"))
    assert profit(world, kind) > least * best


def test_a_minimum_fill_rate_lands_near_its_level():
    def fill_rate(**settings):
        found = outcomes("allocated 70%", **settings)
        return sum(each.large_sold for each in found) / sum(each.large_asked for each in found)

    assert fill_rate() < 0.7
    assert 0.72 < fill_rate(classes={"large": {"min_fill_rate": 0.75}}) < 0.8
