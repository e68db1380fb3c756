import json

import numpy as np
import pytest

from planners.priced.elasticity import Sale, estimate_elasticity
from tests.support.desk import day
from tests.support.processes import atp


def test_lead_times_with_their_own_level_do_not_bias_the_estimate():
    random, sales = np.random.default_rng(0), []
    for period in range(300):
        for lead_time, (level, usual_price) in enumerate([(9e4, 30), (1e4, 10)]):
            price = usual_price * random.uniform(0.7, 1.3)
            half = level * random.uniform(0.5, 1.5) * price**-1.7 / 2
            sales += [Sale(period, lead_time, half, price)] * 2
    elasticity, error, scale, points = estimate_elasticity(sales)
    assert abs(elasticity - 1.7) < 3 * error < 0.25
    assert (scale, points) == (pytest.approx(5e4, rel=0.5), 600)


@pytest.fixture
def history(tmp_path):
    rows = [("CAR", 10, 1000), ("CAR", 20, 250), ("SALT", 1, 100), ("SALT", 4, 50), ("TEA", 2, 9)]
    lines = [f"{name},{day(n)},{price},{sold}" for n, (name, price, sold) in enumerate(rows)]
    path = tmp_path / "orders.csv"
    path.write_text("\n".join(["sku,date,price,quantity", *lines]))
    return path


def test_two_points_give_the_papers_formula_and_other_resources_their_reason(history):
    found = json.loads(atp("elasticity", history, "--json").stdout)
    exact = {"elasticity": 2, "standard_error": None, "demand_scale": 100_000, "points": 2}
    assert found["resources"] == {"CAR": pytest.approx(exact)}
    assert "never changes" in found["errors"]["TEA"]


def test_an_elasticity_of_one_or_less_is_an_error(history):
    result = atp("elasticity", history, "--resource", "SALT")
    assert (result.returncode, "must be greater than 1, not 0.5" in result.stderr) == (2, True)
