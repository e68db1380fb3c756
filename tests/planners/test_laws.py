import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from decision_engine.schema.demand import Law
from planners.laws import distribution

read = TypeAdapter(Law).validate_python


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        ({"law": "table", "values": [4, 1, 4], "chances": [0.25, 0.5, 0.25]}, 2.5, 2.25),
        ({"law": "negative_binomial", "mean": 12, "sd": 16, "min": 1}, 12, 256),
        ({"law": "negative_binomial", "mean": 5e5, "sd": 9e5}, 5e5, 8.1e11),
        ({"law": "normal", "mean": 100, "sd": 10}, 100, 100 + 1 / 12),
        ({"law": "normal", "mean": 1e7, "sd": 1e6}, 1e7, 1e12),
        ({"law": "uniform", "min": 1, "max": 6}, 3.5, 35 / 12),
        ({"law": "poisson", "mean": 4, "min": 1}, 4, 3),
        ({"law": "binomial", "n": 10, "p": 0.3}, 3, 2.1),
        ({"law": "geometric", "mean": 3}, 3, 12),
        ({"law": "geometric", "p": 0.25, "min": 1}, 4, 12),
    ],
)
def test_a_law_has_its_textbook_moments(law, mean, variance):
    numbers = distribution(read(law))
    assert numbers.mean == pytest.approx(mean, rel=1e-4)
    assert numbers.second_moment - numbers.mean**2 == pytest.approx(variance, rel=1e-3)


def test_a_normal_law_is_cut_at_its_bounds_and_binned_by_the_step():
    numbers = distribution(read({"law": "normal", "mean": 2, "sd": 1, "min": 1, "max": 3}), 0.5)
    assert numbers.values.tolist() == [1, 1.5, 2, 2.5, 3]


def test_a_coarse_grid_keeps_the_mean():
    chances = distribution(read({"law": "uniform", "min": 1, "max": 6})).on_grid(4.0, 100)
    assert chances.sum() == pytest.approx(1)
    assert 4 * chances @ np.arange(len(chances)) == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("law", "says"),
    [
        ({"law": "table", "values": [1, 2], "chances": [0.5, 0.2]}, "add up to 1"),
        ({"law": "negative_binomial", "mean": 12, "sd": 2}, "sd must exceed"),
        ({"law": "normal", "mean": float("nan"), "sd": 2}, "finite"),
        ({"law": "uniform", "min": 3, "max": 2}, "at least min"),
    ],
)
def test_an_impossible_law_is_refused(law, says):
    with pytest.raises(ValidationError, match=says):
        read(law)
