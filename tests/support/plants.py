"""Stock resources that several tests share."""

PUMP_TOML = """
[defaults]
unit_cost = 0
holding_cost = 0.1
late_cost = 5

[defaults.classes.key]
unit_price = 100
orders_per_period = 1
size = { law = "uniform", min = 5, max = 15 }

[defaults.classes.spot]
unit_price = 20
orders_per_period = 1
size = { law = "uniform", min = 5, max = 15 }
"""


def two_classes(**resource):
    """Key customers alone want 10 units a day."""
    size = {"law": "uniform", "min": 5, "max": 15}
    classes = {
        "key": {"unit_price": 100, "orders_per_period": 1, "size": size},
        "spot": {"unit_price": 20, "orders_per_period": 1, "size": size},
    }
    return {"holding_cost": 0.1, "late_cost": 5, "classes": classes, **resource}


def thesis(cv, prices, no_order, mix, late_costs, **resource):
    """A scenario of the thesis's finite study; its supply is ``THESIS_SUPPLY``."""
    classes = {
        f"c{index}": {
            "unit_price": price,
            "late_cost": late_cost,
            "orders_per_period": (1 - no_order) * share / sum(mix),
            "size": {"law": "negative_binomial", "mean": 12, "sd": 12 * cv, "min": 1},
        }
        for index, (price, share, late_cost) in enumerate(zip(prices, mix, late_costs, strict=True))
    }
    return {
        "plant": {"planning": {"window": 14}},
        "holding_cost": 1,
        "arrivals": "one_per_period",
        "end_value": "none",
        "classes": classes,
        **resource,
    }


THESIS_SUPPLY = {0: 50, 7: 50}
