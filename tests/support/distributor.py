"""The exports of a made-up distributor, of any size. As a script, it writes the shipped example."""

import csv
import random
from datetime import date, timedelta
from pathlib import Path

TODAY = date(2027, 1, 4)
EXAMPLE = Path(__file__).parents[2] / "examples" / "distributor"

_GOODS = (("PUMP", "Pump", 55), ("HOSE", "Hose", 6), ("VALVE", "Valve", 18), ("SEAL", "Seal", 2))
_CLASSES = {"key": 2.2, "trade": 1.7, "spot": 1.15}  # price over cost
_TREES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Rowan")
_FIRMS = ("Works", "Depot", "Supply")


def exports(items=4, customers=9, open_lines=10, past_days=56, today=TODAY):
    """The rows of each kind, the header first. The first item is scarce."""
    chance = random.Random(24)
    goods = [
        (f"{code}-{size}", f"{name}, {size} mm", cost)
        for size in range(40, 40 + items)
        for code, name, cost in _GOODS
    ][:items]
    buyers = [
        (f"K{number + 1:04}", f"{_TREES[number % 8]} {_FIRMS[number % 3]}", [*_CLASSES][number % 3])
        for number in range(customers)
    ]

    def sale(good):
        buyer = chance.choice(buyers)
        return buyer[0], good[0], chance.randint(2, 12), f"{good[2] * _CLASSES[buyer[2]]:.2f}"

    past = [
        (today - timedelta(ago), *sale(good))
        for ago in range(past_days, 0, -1)
        for good in goods
        for _ in range(chance.choice((1, 2, 2)) if good is goods[0] else chance.choice((0, 0, 1)))
    ]
    weeks = [today + timedelta(7 * week) for week in range(8)]
    return {
        "items": [("Item no.", "Description", "Unit cost"), *goods],
        "customers": [("Customer no.", "Name", "Customer group"), *buyers],
        "stock": [
            ("Item no.", "On hand"),
            *((good[0], 120 if good is goods[0] else chance.randint(200, 400)) for good in goods),
        ],
        "purchases": [
            ("PO", "Line", "Supplier", "Item no.", "Open quantity", "Expected date"),
            *(
                (f"PO-{700 + at}", 10, f"S{at % 2 + 1}", good[0], 60, today + timedelta(21))
                for at, good in enumerate(goods)
            ),
        ],
        "sales": [
            ("Order", "Line", "Customer", "Item no.", "Open quantity", "Unit price", "Ship date"),
            *(
                (
                    f"SO-{9000 + at}",
                    10,
                    *sale(goods[at % items]),
                    today + timedelta(chance.randint(0, 4)),
                )
                for at in range(open_lines)
            ),
        ],
        "history": [
            ("Order", "Order date", "Customer", "Item no.", "Quantity", "Unit price"),
            *((f"SO-{1000 + at}", *line) for at, line in enumerate(past)),
        ],
        "forecast": [
            ("Item no.", *(f"{week:%G-W%V}" for week in weeks)),
            *((good[0], *[80 if good is goods[0] else 16] * len(weeks)) for good in goods),
        ],
        "boms": [
            ("Kit", "Component", "Quantity"),
            ("REPAIR-KIT", "VALVE-40", 1),
            ("REPAIR-KIT", "SEAL-40", 4),
        ],
    }


def write(folder, tables):
    for kind, rows in tables.items():
        with (folder / f"{kind}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    return [folder / f"{kind}.csv" for kind in tables]


if __name__ == "__main__":
    write(EXAMPLE, exports())
