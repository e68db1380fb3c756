"""One small sales history, to be written out in any layout, with its true figures."""

import csv
import io
import random
from datetime import date, timedelta
from decimal import Decimal
from types import SimpleNamespace

CENT = Decimal("0.01")
ITEMS = {"BOLT-6": ("8.40", "3.10"), "NUT-6": ("31.00", "17.25"), "RING 9": ("14.90", "9.00")}


def _lines():
    chance = random.Random(3)
    for order in range(14):
        items = chance.sample(sorted(ITEMS), chance.choice((1, 2, 3)))
        for place, item in enumerate(items):
            usual, unit_cost = map(Decimal, ITEMS[item])
            price, quantity = usual + chance.choice((0, 0, 2, 5)), chance.randint(1, 12)
            percent = chance.choice((0, 0, 5, 10, 20))
            gross = price * quantity
            off = (gross * percent / 100).quantize(CENT)
            yield SimpleNamespace(
                order=7000 + order,
                day=date(2027, 1, 13) + timedelta(2 * order),
                customer=f"K{order % 4}",
                is_first=place == 0,
                position=10 * (place + 1),
                item=item,
                quantity=quantity,
                price=price,
                percent=percent,
                gross=gross,
                off=off,
                net=gross - off,
                tax=((gross - off) * Decimal("0.19")).quantize(CENT),
                unit_cost=unit_cost,
                cost=unit_cost * quantity,
                is_cancelled=order in (3, 6, 8, 11),
            )


LINES = list(_lines())


def total(name, only=lambda _line: True):
    return sum(getattr(line, name) for line in LINES if only(line))


def of_order(line, name):
    return total(name, lambda other: other.order == line.order)


def once(line, value):
    return value if line.is_first else ""


GROSS, NET, COST = total("gross"), total("net"), total("cost")
STANDING = total("net", lambda line: not line.is_cancelled)


def table(columns, lines=LINES, separator=","):
    """``columns`` has, for each header, the name of a line's figure or a function of the line."""
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerow(columns)
    for line in lines:
        cells = (each(line) if callable(each) else getattr(line, each) for each in columns.values())
        comma = separator == ";"
        writer.writerow(
            str(cell).replace(".", ",") if comma and isinstance(cell, Decimal) else cell
            for cell in cells
        )
    return text.getvalue()


def export(columns, **options):
    """With the columns that every export needs."""
    usual = {"Order": "order", "Date": "day", "SKU": "item", "Qty": "quantity"}
    return table({name: each for name, each in (usual | columns).items() if each}, **options)
