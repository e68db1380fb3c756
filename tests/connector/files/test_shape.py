import pytest

from connector.errors import UsageError
from tests.support.exports import GROSS, ITEMS, LINES, NET, STANDING, export, once, table, total

TOTAL = {"Net value": "net"}
FIRST_LINES = [line for line in LINES if line.is_first]
HEADS = {"Order ID": "order", "Order date": "day", "Customer": "customer"}


def if_cancelled(mark, otherwise=""):
    return lambda x: mark if x.is_cancelled else otherwise


@pytest.mark.parametrize(
    "columns",
    [
        {"Item number": "position", "Material": "item"},
        {"Item": lambda x: f"{x.position:06}", "Material": "item", "Order": None},
        {"Item #": lambda x: x.position // 10, "SKU": "item"},
    ],
)
def test_position_numbers_are_not_items(orders, columns):
    rows = orders(export({"SKU": None} | columns | TOTAL)).rows
    assert {row.resource for row in rows} == set(ITEMS)


def test_positions_beside_an_unknown_column_of_items_stop_the_reading(orders):
    content = export({"SKU": None, "Item": "position", "Teil": "item"} | TOTAL)
    with pytest.raises(UsageError, match="'Item' seems to number each order's lines"):
        orders(content)
    assert orders(content, columns={"resource": "Teil"}).totals.items == 3


def test_items_with_small_numbers_stay_items(orders):
    codes = {
        "SKU": None,
        "Item no": lambda x: 10 * len(x.item) + x.item.count("N"),
        "Product": "item",
    }
    assert {row.resource for row in orders(export(codes | TOTAL)).rows} == {"60", "51", "61"}


@pytest.mark.parametrize(
    "columns",
    [
        {"Reason for rejection": if_cancelled("Too expensive")},
        {"Rej. reason": if_cancelled("Z1")},
        {"Deletion flag": if_cancelled("X")},
        {"State": if_cancelled("cancel", "sale")},
        {"Payment status": if_cancelled("Cancelled - by phone", "Cancelled (partly)")},
        {"ABGRU": if_cancelled("03", "00")},
        {"Storniert": if_cancelled("Ja", "Nein")},
        {"Cancelled on": if_cancelled("2027-03-01", "0000-00-00")},
        {"Canceled at": lambda x: once(x, "2027-03-01" * x.is_cancelled)},
        {"Is cancelled": lambda x: once(x, x.is_cancelled)},
        {"Line status": lambda _: "open", "Order status": if_cancelled("Rejected", "open")},
        {"Estado": lambda x: once(x, "Cancelado" if x.is_cancelled else "Enviado")},
        {"Qty canceled": lambda x: x.quantity * x.is_cancelled},
    ],
    ids=", ".join,
)
def test_rejected_and_cancelled_lines_are_left_out(orders, columns):
    reading = orders(export(TOTAL | columns))
    assert reading.totals.revenue == STANDING
    assert reading.left_out == {"cancellations": total("is_cancelled")}


def test_a_state_in_an_address_is_no_status(orders):
    reading = orders(export(TOTAL | {"State": lambda _: "Ohio"}))
    assert (reading.unused_columns, reading.cautions) == (["State"], [])


def test_the_id_of_a_row_is_not_its_item(orders):
    columns = {"SKU": None, "Item ID": lambda x: 500 + LINES.index(x), "Product": "item"}
    assert orders(export(TOTAL | columns)).totals.items == 3


@pytest.mark.parametrize(("header", "mark"), [("ABGRU", "03"), ("Status", "void"), ("Void", "X")])
def test_one_marked_first_line_does_not_cancel_its_order(orders, header, mark):
    marked = LINES[next(row for row, line in enumerate(LINES) if not line.is_first) - 1]
    content = export(TOTAL | {header: lambda x: mark * (x is marked)})
    assert orders(content).totals.revenue == NET - marked.net
    if header == "Void":
        assert "--columns order_cancelled=Void" in orders(content).cautions[0]
        whole = orders(content, columns={"order_cancelled": "Void"}).totals.revenue
        assert whole == total("net", lambda x: x.order != marked.order)


@pytest.mark.parametrize("is_numbered", [True, False])
def test_what_only_an_orders_first_line_states_holds_for_all(orders, is_numbered):
    columns = {
        "Order": lambda x: x.order if is_numbered else once(x, x.order),
        "Date": lambda x: once(x, x.day),
        "Customer": lambda x: once(x, x.customer),
    }
    rows = orders(export(columns | TOTAL) + ",,Total,99,,1\n").rows
    assert [(row.order_number, row.time.date(), row.customer) for row in rows] == [
        (str(line.order), line.day, line.customer) for line in LINES
    ]


def test_an_order_with_no_customer_does_not_take_the_one_above(orders):
    rows = orders(export(TOTAL | {"Customer": lambda x: once(x, "K") * (x.order % 3 > 0)})).rows
    assert [row.customer for row in rows] == ["K" if x.order % 3 else None for x in LINES]


def test_a_second_file_gives_each_line_its_orders_fields(orders, save):
    heads = {"id": "order", "Order no": lambda x: f"SO{x.order}", "Angelegt": "day"}
    heads |= {"Customer": "customer", "Status": if_cancelled("cancelled", "done")}
    second = save(table(heads, FIRST_LINES[::-1], ";"), "heads.csv")
    content = export({"Date": None, "Order": lambda x: f"00{x.order}"} | TOTAL)
    with pytest.raises(UsageError, match=r"no column for time.*--headers FILE"):
        orders(content)
    for key in ("time", "headers.time"):
        rows = orders(content, headers=second, columns={key: "Angelegt"}).rows
        assert [(row.time.date(), row.customer) for row in rows] == [
            (line.day, line.customer) for line in LINES if not line.is_cancelled
        ]


def test_lines_whose_order_has_no_header_are_bad_rows(orders, save):
    content, second = export({"Date": None} | TOTAL), save(table(HEADS, FIRST_LINES[1:]), "h.csv")
    with pytest.raises(UsageError, match=r"line 2, column 'Order': '7000' is not an order of"):
        orders(content, headers=second)
    reading = orders(content, headers=second, skip_bad_rows=True)
    assert reading.totals.revenue == total("net", lambda x: x.order != 7000)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (table(HEADS, FIRST_LINES) + "7000,2027-05-05,K0\n", "line 16.*is also in line 2"),
        ("Order ID,Order date\n1,2027-01-04\n", "holds none of the order numbers"),
        (table(HEADS, FIRST_LINES).replace("2027-01-15", "soon"), "h.csv: line 3.*not a date"),
    ],
)
def test_a_fault_of_the_second_file_is_named(orders, save, text, says):
    with pytest.raises(UsageError, match=says):
        orders(export({"Date": None} | TOTAL), headers=save(text, "h.csv"))


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u3000", " \u200b", "  "])
def test_odd_spaces_make_no_second_item(orders, space):
    content = export({"SKU": lambda x: x.item.replace(" ", space if x.off else " ")} | TOTAL)
    assert {row.resource for row in orders(content).rows} == set(ITEMS)


@pytest.mark.parametrize("header", ["Description", "Product name", "Kurztext"])
def test_an_items_description_is_its_most_frequent(orders, header):
    texts = {header: lambda x: "damaged" if x is LINES[0] else f"Steel\n{x.item.lower()}"}
    found = orders(export(TOTAL | texts)).descriptions
    assert found == {item: f"Steel {item.lower()}" for item in ITEMS}


@pytest.mark.parametrize(
    ("content", "across"),
    [
        ("Date,Bolts,Nuts,Rings\n2027-01-04,4,,2\n2027-01-05,0,1,7\n", "item"),
        ("SKU,2027-01,2027-02,2027-03\nA,4,,2\n", "period"),
    ],
)
def test_a_pivoted_table_is_named_as_such(orders, content, across):
    with pytest.raises(UsageError, match=f"one column for each {across}"):
        orders(content)


def test_all_missing_columns_are_named_at_once(orders):
    with pytest.raises(UsageError, match=r"for resource.*for time.*for quantity.*for unit_price"):
        orders("Order,Teil,Tag,Viel,Geld\n1,A,2027-01-04,1,2\n")


def test_all_unreadable_rows_are_named_at_once_or_left_out_and_counted(orders):
    bad = ["1,soon,A,1,2", "2,2027-01-04,A,some,2", "3,2027-01-04,A,1,ask", "4,2027-01-04,A,1,2,5"]
    content = export({"Price": "price"}).replace("\n", "\n" + "\n".join(bad * 7) + "\n", 1)
    with pytest.raises(UsageError) as error:
        orders(content)
    lines = str(error.value).splitlines()
    causes = (
        "line 2, column 'Date'",
        "line 3, column 'Qty'",
        "line 4, column 'Price'",
        "line 5 has",
    )
    assert all(cause in line for cause, line in zip(causes, lines, strict=False))
    assert lines[-2:] == [
        "Also unreadable: lines 22, 23, 24, 25, 26, 27, 28, 29.",
        "--skip-bad-rows leaves these 28 rows out of every figure.",
    ]
    reading = orders(content, skip_bad_rows=True)
    assert (reading.totals.revenue, reading.left_out) == (GROSS, {"unreadable rows": 28})


def test_skipping_rows_hides_no_fault_of_a_whole_column(orders):
    with pytest.raises(UsageError, match="another unit or currency"):
        orders(export({"Price": lambda x: f"{'$' if x.off else '€'}5"}), skip_bad_rows=True)
    with pytest.raises(UsageError, match="wrong column"):
        orders(export({"Price": "item"}), skip_bad_rows=True)


def test_supply_and_json_have_bad_rows_too(supply):
    row = '{"sku": "A", "date": "2027-01-04", "qty": %s}\n'
    reading = supply(row % 5 + row % '"x"' + "{cut\n", skip_bad_rows=True)
    assert (len(reading.rows), reading.left_out) == (1, {"unreadable rows": 2})


def test_an_item_in_two_units_is_pointed_out(orders):
    [caution] = orders(export(TOTAL | {"UoM": lambda x: "CS" if x.off else "EA"})).cautions
    assert "several units" in caution


def test_digits_typed_at_full_width_make_no_second_order(orders):
    numbers = {"Order": lambda x: x.order if x.is_first else f"\uff17{str(x.order)[1:]}"}
    assert orders(export(TOTAL | numbers)).totals.orders == 14
