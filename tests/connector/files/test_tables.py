import gzip
import json
from datetime import date, datetime
from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.files import formats, loading
from connector.files.records import OrderLine

CLEAN = """\
order,resource,time,quantity,unit_price,class,due,latest,partial,split
17850,00123,2027-01-04T08:26:00,1200,2.55,Großkunde,2027-01-08,2027-01-15,true,false
17851,PÜMP-40,2027-01-14T16:05:00,6,1234.5,,,,,
"""
LINES = [
    OrderLine(
        *("17850", "00123", datetime(2027, 1, 4, 8, 26), 1200, Decimal("2.55"), "Großkunde"),
        *(date(2027, 1, 8), date(2027, 1, 15), True, False),
    ),
    OrderLine("17851", "PÜMP-40", datetime(2027, 1, 14, 16, 5), 6, Decimal("1234.5")),
]
HEADER, FIRST, SECOND = CLEAN.splitlines()
OBJECTS = [dict(zip(HEADER.split(","), row.split(","), strict=True)) for row in (FIRST, SECOND)]

SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "german": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "title and empty rows": f'Orders, 2027\n"By item\n\n{HEADER}\n\n{FIRST}\n,,,\n{SECOND}\n  \n',
    "capitals": CLEAN.replace(HEADER, HEADER.upper().replace("_", " ")),
    "separator at each end": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "empty ends left off": CLEAN.replace(",,,,,", ""),
    "ids through a float": CLEAN.replace("17850", "17850.0"),
    "guarded zeros": CLEAN.replace("00123", '="00123"'),
    "accents apart": CLEAN.replace("Ü", "U\u0308"),
    "database nulls": CLEAN.replace(",,,,,", ",NULL,0000-00-00,9999-12-31,NULL,NULL"),
    "json lines": "\n\n".join(map(json.dumps, OBJECTS)),
    "json array": json.dumps(OBJECTS),
    "indented json": "\n".join(json.dumps(each, indent=2) for each in OBJECTS),
    "events": "\n".join(json.dumps({"type": "order.arrived", **each}) for each in OBJECTS),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_is_saved_a_file_gives_the_clean_files_lines(orders, way):
    reading = orders(SAVED[way])
    assert (reading.rows, reading.left_out) == (LINES, {})


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Total,,,1206", "totals rows"),
        (",,,1206", "totals rows"),
        (",00123 Total,,1200", "totals rows"),
        (",Summe,2027-01-04,1200", "totals rows"),
        (HEADER, "repeated headers"),
        ("---,---,---,---", "rows of text"),
        ("-,code,date,pcs,EUR", "rows of text"),
        ("(2 rows affected)", "rows of text"),
        ("17852,,2027-01-04,1,9.5", "lines with no item"),
    ],
)
def test_rows_that_are_no_data_are_counted(orders, row, cause):
    reading = orders(f"{HEADER}\n{row}\n{FIRST}\n{SECOND}\n")
    assert (reading.rows, reading.left_out) == (LINES, {cause: 1})


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "is empty"),
        ("[]", "is empty"),
        (b"\xff\xfe", "is empty"),
        (HEADER, "holds no order lines"),
        (CLEAN[:-9], "line 3 ends after 5 of 10 values.*cut off"),
        (CLEAN + '17852,"A', "line 4: a quotation mark"),
        (CLEAN.replace("Groß", '"Groß').replace("34.5,", '34.5,2"'), "line 2: a quotation mark"),
        (CLEAN.replace("1234.5", "1234,5"), "line 3 has 11 values, but the header has 10"),
        (CLEAN.replace(",6,", ",,"), "line 3, column 'quantity': an empty value is not a number"),
        (CLEAN + "17852,A,,1,2\n", "line 4, column 'time': an empty value is not a date"),
        (CLEAN.replace("true", "maybe"), "line 2, column 'partial': 'maybe' is neither"),
        (CLEAN.replace("00123", "1.23457E+11"), "spreadsheet has rounded"),
        (CLEAN.replace("00123", '"A\nB"'), "line 2, column 'resource'.*line break"),
        (SAVED["json lines"][:-5], "line 3: is not valid JSON"),
        (SAVED["json array"][:-5], "is not valid JSON"),
        ("// orders\n" + SAVED["json lines"], "line 1: is not valid JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0), "is compressed"),
        ("<html><table>", "is HTML or XML"),
        (bytes(range(256)), "is not text"),
        ("a" * 200_000, "line 1 is over the limit"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_damaged_file_is_refused_with_its_place_and_cause(orders, content, says):
    with pytest.raises(UsageError, match=rf"export\.csv: .*{says}"):
        orders(content)


def test_a_last_line_that_may_be_cut_inside_a_value_is_pointed_out(supply):
    assert "cut off" in supply("resource,date,quantity\nA,2027-01-04,5").notes[0]


@pytest.mark.parametrize(
    ("module", "limit", "way"),
    [
        (formats, "MOST_BYTES", "clean"),
        (formats, "MOST_ROWS", "clean"),
        (loading, "MOST_ROWS", "json array"),
        (loading, "MOST_COLUMNS", "clean"),
    ],
)
def test_a_file_past_a_limit_is_refused_and_never_cut_short(
    orders, monkeypatch, module, limit, way
):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(UsageError, match="over the limit"):
        orders(SAVED[way])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Вентиль", "cp1251"), ("Łożysko", "cp1250"), ("ポンプ", "cp932"), ("水泵", "gbk")],
)
def test_names_in_another_code_page_need_the_option(orders, name, encoding):
    content = CLEAN.replace("PÜMP-40", name).replace("ß", "ss").encode(encoding)
    with pytest.raises(UsageError, match=r"line 3, column 'resource'.*--encoding"):
        orders(content)
    assert orders(content, encoding=encoding).rows[1].resource == name


def test_the_code_page_of_an_unused_column_does_not_matter(supply):
    reading = supply("resource,date,quantity,text\nA,2027-01-04,5,Вентиль\n".encode("cp1251"))
    assert reading.rows == [("A", date(2027, 1, 4), 5)]


def test_a_stray_byte_in_utf8_spoils_no_other_name(orders):
    with pytest.raises(UsageError, match="line 3, column 'resource'"):
        orders(CLEAN.encode().replace("Ü".encode(), b"\xdc"))


def test_the_encoding_option_leaves_a_unicode_file_alone(orders):
    assert orders(CLEAN, encoding="cp1251").rows == LINES
    with pytest.raises(UsageError, match="--encoding: 'klingon' is not known"):
        orders(CLEAN, encoding="klingon")
