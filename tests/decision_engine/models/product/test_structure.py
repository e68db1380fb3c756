import pytest
from pydantic import ValidationError

from decision_engine import Plant


def plant(resources=None, **products):
    ways = {name: {"ways": [{"uses": uses}]} for name, uses in products.items()}
    listed = {"A": {}, "B": {}, "C": {}, "LINE": {"model": "capacity"}, **(resources or {})}
    return Plant.model_validate({"resources": listed, "products": ways})


def chain(levels, width=1):
    products = {f"P{levels - 1}_{each}": {"A": 1} for each in range(width)}
    for level in range(levels - 1):
        uses = {f"P{level + 1}_{each}": 1 for each in range(width)}
        products |= {f"P{level}_{each}": uses for each in range(width)}
    return products


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ({"X": {"Y": 1}, "Y": {"A": 1, "X": 2}}, "X: is made of itself, since X uses Y uses X"),
        ({"X": {"NUT": 1}}, "products.X: uses 'NUT', which is unknown"),
        ({"A": {"B": 1}}, "products.A: is a resource too"),
        ({"X": {"A": 0}}, "uses.A"),
        ({"X": {}}, "uses"),
        (chain(11), "P0_0: is nested more than 10 levels"),
        (dict(reversed(chain(11).items())), "P0_0: is nested more than 10 levels"),
        (chain(3000), "nested more than 10 levels"),
        (chain(10, 10), "the limit is 2000"),
    ],
)
def test_products_that_cannot_be_had_are_refused_by_name(products, message):
    with pytest.raises(ValidationError, match=message):
        plant(**products)


def test_a_part_is_stock_or_capacity():
    with pytest.raises(ValidationError, match="uses 'D', whose model is accounts"):
        plant({"D": {"model": "accounts"}}, X={"D": 1})


def test_products_that_share_a_part_are_one_network():
    structure = plant(X={"A": 1}, Y={"Z": 1, "LINE": 1}, Z={"A": 2}, W={"B": 1}).structure
    assert structure.networks["LINE"] == (("X", "Y", "Z"), ("A", "LINE"))
    assert structure.networks["W"] == (("W",), ("B",))
    assert "C" not in structure.networks
    assert [structure.makeups[name].takes_capacity for name in "XYZ"] == [False, True, False]


def test_a_change_to_a_product_outdates_the_plans_of_its_network_alone():
    before, after = plant(X={"A": 1}, W={"B": 1}), plant(X={"A": 2}, W={"B": 1})
    changed = [name for name in "ABCWX" if before.fingerprint(name) != after.fingerprint(name)]
    assert changed == ["A", "X"]
    assert before.fingerprint("C") == plant().fingerprint("C")
