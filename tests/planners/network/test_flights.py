import pytest

from benchmarks.network.flights import read_instance
from benchmarks.network.revenue import measure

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
