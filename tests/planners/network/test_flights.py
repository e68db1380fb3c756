from itertools import permutations

import numpy as np
import pytest

from benchmarks.network.flights import Fare, Instance, read_instance, works_of
from benchmarks.network.plain import share_of_plain
from benchmarks.network.revenue import measure, planned_bids

TWO_LEGS = """# periods
2
# flights
2
1 0 1
0 2 1
# itineraries
2
1 2 1 100.0
1 0 0 30.0
0\t[ 1 2 1 ]\t0.0\t[ 1 0 0 ]\t1.0
1\t[ 1 2 1 ]\t0.5\t[ 1 0 0 ]\t0.0
"""


def test_the_benchmark_finds_the_revenue_of_keeping_a_seat(tmp_path):
    (file := tmp_path / "two.txt").write_text(TWO_LEGS)
    found = measure(read_instance(file))
    assert found["revenue"] == pytest.approx(50, abs=0.5)
    assert found["plain_mean"] == pytest.approx(50, abs=4 * found["plain_standard_error"])


def test_a_file_that_ends_early_is_refused(tmp_path):
    (file := tmp_path / "cut.txt").write_text(TWO_LEGS[:40])
    with pytest.raises(ValueError, match="ends early"):
        read_instance(file)


def hub(seed, spare, periods=60):
    """Each trip flies in and out. The legs out are short; those in have ``spare`` seats more."""
    trips = list(permutations("1234", 2))
    prices = np.random.default_rng(seed).uniform(40, 100, len(trips)).round().tolist()
    fares = [
        Fare(f"trip {start}-{end}", f"class {times}", times * price, [f"in {start}", f"out {end}"])
        for (start, end), price in zip(trips, prices, strict=True)
        for times in (1, 8)
    ]
    dear = np.linspace(-0.4, 0.8, periods).clip(0)
    chances = np.tile(np.transpose([1 - dear, dear]), len(trips)) / len(trips)
    seats = {f"{way} {end}": 12 + spare * (way == "in") for way in ("in", "out") for end in "1234"}
    return Instance(seats, fares, chances)


@pytest.mark.parametrize(("seed", "spare"), [(0, 1), (1, 2)])
def test_a_part_that_is_short_only_by_chance_gets_its_price(seed, spare):
    instance = hub(seed, spare)
    works = works_of(instance)
    works.plan()
    assert share_of_plain(instance, planned_bids(instance, works)) >= 0.997
