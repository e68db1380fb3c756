import csv
import io
import re
from pathlib import Path

import pytest

from connector.errors import UsageError

LINE = "orders.csv --supply supply.csv -c plant.toml --policies fcfs_backorder,fcfs"
HEADER = ("order", "time", "resource", "quantity", "unit_price", "customer", "class")


@pytest.fixture
def write(run, save):
    def table(*rows):
        csv.writer(text := io.StringIO()).writerows(rows)
        return text.getvalue()

    def write(orders, item="A"):
        save("[defaults]\n", "plant.toml")
        receipts = (item, "2027-01-04", 10), (item, "2027-01-06", 3)
        save(table(("resource", "date", "quantity"), *receipts), "supply.csv")
        save(table(HEADER, *orders), "orders.csv")

    return write


def written(**options):
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **options))


def test_each_scored_order_has_a_row_with_every_policys_answer(run, write):
    days = {"early": 1, "first": 4, "second": 5, "third": 6}
    write([(name, f"2027-01-0{day}", "A", 6, 10, "K1", "") for name, day in days.items()])
    found = run(f"{LINE} --decisions out.csv --json")
    header, *rows = written()
    first, second, third = (dict(zip(header, row, strict=True)) for row in rows)
    assert (first["order"], first["customer"], first["fcfs_outcome"]) == ("first", "K1", "accepted")
    assert (second["fcfs_confirmed"], second["fcfs_code"]) == ("4", "too_late")
    assert second["fcfs_backorder_deliveries"] == "4 on 2027-01-05 + 2 on 2027-01-06"
    assert (second["fcfs_backorder_outcome"], third["fcfs_outcome"]) == ("late", "partial")
    for policy, figures in found["policies"].items():
        units = sum(int(row[f"{policy}_confirmed"]) for row in (first, second, third))
        assert 10 * units == figures["profit"]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\uff1d1", "a;=1", 'a; "=1'])
def test_users_text_cannot_become_a_formula(run, write, text):
    write([(text, "2027-01-04", text, 6, 10, text, text)], text)
    run(f"{LINE} --decisions out.csv")
    assert [cell.replace("'", "") for cell in written()[1]].count(text) == 5
    cells = [cell for mark in ",;" for row in written(delimiter=mark) for cell in row]
    assert not [cell for cell in cells if re.match(r'[\s"]*[-=+@\uff1d]', cell)]
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf") != text.isascii()


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--decisions orders.csv", "is an input"),
        ("--decisions out.csv --headers out.csv", "is an input"),
        ("--decisions none/out.csv", "folder that exists"),
        ("--decisions out.csv --report ./out.csv", "is the report too"),
        ("--decisions out.csv --protect 1", "nobody needs protecting"),
    ],
)
def test_a_slip_or_a_failed_run_overwrites_nothing(run, write, options, says):
    write([("1", "2027-01-04", "A", 6, 10, "K1", "")])
    Path("out.csv").write_text("earlier")
    with pytest.raises(UsageError, match=says):
        run(f"{LINE} {options}")
    assert Path("out.csv").read_text() == "earlier"
