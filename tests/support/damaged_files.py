"""Sound files of each format, and seeded ways to damage them."""

import io
import json
import re
import zipfile
from datetime import datetime

from openpyxl import Workbook

HEADER = ["Order", "SKU", "Order date", "Time", "Qty", "Price", "Discount", "Net value", "Cost"]
HEADER += ["Due date", "Customer", "Status", "Currency", "Partial", "Description"]
ROWS = [
    [17850, "00123", "2027-01-13", "08:26", 6, 2.5, 0, 15, 1, "2027-01-08", 7, "", "EUR", "y", "A"],
    [17850, "PÜMP", "14.01.2027", "9:05", 1200, 4, 0.25, 3600, 2, "", "K", "open", "EUR", "", "B"],
    [17852, "PÜMP", "15.01.2027", "", -2, 4, 0, -8, 2, "", "", "returned", "EUR", "no", "B"],
]
SETTINGS = """\
[calendar]
timezone = "Europe/Berlin"
[planning]
window = 28
[bus]
url = "amqp://guest:guest@localhost:5672/"
[store]
url = "sqlite:///atp.db"
[customers]
ACME = { class = "key" }
[resources.PUMP]
model = "stock"
unit_cost = 40
step = 0.5
[resources.PUMP.classes.key]
unit_price = 120
orders_per_period = 1.5
size = { law = "normal", mean = 4, sd = 2 }
"""
ODD_VALUES = [
    *(
        "",
        " ",
        "\0",
        '"',
        "'",
        "-",
        "%",
        "=1+1",
        "²",
        "٣",
        "\ufeff",
        "\\ud800",
        "\n",
        "\r",
        "{",
        "[",
    ),
    *(
        "NaN",
        "inf",
        "-0",
        "0",
        "1e999",
        "1e-999",
        "1e14",
        "1e-9",
        "1e99999999",
        "-1",
        "100",
        "100%",
    ),
    *("9" * 15, "9" * 400, "9" * 5000, "0." + "0" * 50 + "1", "1,234", "1.234", "(5", "5-", "€"),
    *("0001-01-01T00:00+23:59", "9999-12-31T23:59-23:59", "8999-12-31", "31.02.2027", "24:00"),
    *("1/2/3", "99999999", "2027-W01-1", "12:00 +99", "true", "null", "[]", "{}", "[[1]]", "Total"),
    *(each * 30_000 for each in (" ", "a", "(", "1 ", ",", "[", "-", "é", "a.")),
]
_VALUE = re.compile(r"[\w.:-]+")
_ODS = """<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body>\
<office:spreadsheet><table:table table:name="Data">{}</table:table></office:spreadsheet>\
</office:body></office:document-content>"""


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx():
    book = Workbook()
    for row in (HEADER, *ROWS):
        book.active.append(row)
    book.active["C2"], book.active["A2"].number_format = datetime(2027, 1, 13), "000000"
    book.save(content := io.BytesIO())
    parts = parts_of(content.getvalue())
    return zipped({name: part for name, part in parts.items() if not name.startswith("docProps")})


def ods(rows_repeated=1, columns_repeated=1):
    cell = (
        f'<table:table-cell table:number-columns-repeated="{columns_repeated}" '
        'office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    )
    row = f'<table:table-row table:number-rows-repeated="{rows_repeated}">{{}}</table:table-row>'
    rows = "".join(row.format("".join(map(cell.format, each))) for each in (HEADER, *ROWS))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": _ODS.format(rows),
        }
    )


def texts():
    objects = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    common = {"id": "1", "time": "2027-01-04T08:00:00", "resource": "A"}
    events = [
        common | {"type": "atp.updated", "supply": [{"date": "2027-01-04", "quantity": 5}]},
        common | {"type": "order.arrived", "order": "S1", "quantity": 5, "unit_price": 2.5},
    ]
    return {
        "csv": "".join(",".join(map(str, row)) + "\n" for row in (HEADER, *ROWS)),
        "quoted": "".join('"' + '";"'.join(map(str, row)) + '"\r\n' for row in (HEADER, *ROWS)),
        "json lines": "\n".join(map(json.dumps, objects)),
        "json array": json.dumps(objects, indent=1),
        "events": "\n".join(map(json.dumps, events)),
    }


def damaged(content, chance):
    """With values swapped for odd ones, or bytes changed; inside a workbook, or to its packing."""
    if content.startswith(b"PK") and chance.random() < 0.8:
        parts = parts_of(content)
        name = chance.choice([*parts, *[max(parts, key=lambda name: parts[name].count(b"="))] * 5])
        return zipped(parts | {name: damaged(parts[name], chance)})
    for _ in range(chance.choice((1, 1, 2, 4))):
        content = chance.choice((_odd_value, _odd_value, _odd_bytes))(content, chance)
    return content


def _odd_value(content, chance):
    text = content.decode(errors="surrogateescape")
    start, end = chance.choice([each.span() for each in _VALUE.finditer(text)] or [(0, 0)])
    return (text[:start] + chance.choice(ODD_VALUES) + text[end:]).encode(errors="surrogateescape")


def _odd_bytes(content, chance):
    start = chance.randrange(len(content) + 1)
    end = start + chance.choice((1, 2, 4, 40))
    before, part, after = content[:start], content[start:end], content[end:]
    swapped = (b"", part * 2, part * 500, chance.randbytes(len(part)), b"\xff" * len(part))
    return chance.choice((before, *(before + each + after for each in swapped)))
