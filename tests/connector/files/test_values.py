from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from connector.errors import UsageError

QUICK = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.fixture
def quantities(supply):
    def quantities(*cells, **options):
        rows = "".join(f"A\t2027-01-04\t{cell}\n" for cell in cells)
        return [row.quantity for row in supply(f"item\tdate\tqty\n{rows}", **options).rows]

    return quantities


@pytest.fixture
def times(orders):
    def times(*cells, **options):
        rows = "".join(f"A\t{cell}\t1\t2\n" for cell in cells)
        return [row.time for row in orders(f"item\tdate\tqty\tprice\n{rows}", **options).rows]

    return times


@pytest.mark.parametrize(
    ("number", "spellings"),
    [
        ("1234.5", ["1,234.50", "1.234,5", "1 234,5", "1\xa0234.5", "1'234.5", "1.2345E+03"]),
        ("1234.5", ["$1,234.50", "1.234,50 €", "EUR 1234,5", "£ 1234.5", "1234.5 kg"]),
        ("1234567", ["1,234,567", "1.234.567", "12,34,567", "1234567.000", "1234567,- €"]),
        ("-12.5", ["-12.5", "12,5-", "(12.50)", "($12.50)", "$(12.50)", "-$12.5", "\u221212.5"]),
        ("0.125", ["0.125", "0,125", ".125", "0.12500000000000003"]),
    ],
)
def test_numbers_are_read_as_people_write_them(quantities, number, spellings):
    assert [quantities(each) for each in spellings] == [[Decimal(number)]] * len(spellings)


@pytest.mark.parametrize(
    "cell", ["5k", "1,23,4", "1.2.3", "12 34", "5%", "(5", "--5", "inf", "NaN", "1e99", "10-12"]
)
def test_what_is_no_number_is_never_read_as_one(quantities, cell):
    with pytest.raises(UsageError, match="line 3, column 'qty'"):
        quantities("7", cell)


def test_1234_with_a_separator_is_settled_by_its_column_or_by_the_option(quantities):
    with pytest.raises(
        UsageError, match=r"line 3.*point for 1234 or --decimal-mark comma for 1\.2"
    ):
        quantities("7", "1,234")
    assert quantities("1,234", "2.5")[0] == quantities("1,234", decimal_mark="point")[0] == 1234
    assert quantities("1,234", "2,5")[0] == Decimal("1.234")


def test_an_option_meant_for_the_other_file_yields_to_proof_and_says_so(supply):
    reading = supply("item,date,qty\nA,2027-01-04,2.5\n", decimal_mark="comma")
    assert reading.rows[0].quantity == Decimal("2.5")
    assert "rule out comma" in reading.notes[-1]


def test_the_prices_show_how_the_quantities_are_written(orders):
    reading = orders("item;date;qty;price\nA;2027-01-04;1.200;2,55\n")
    assert reading.rows[0].quantity == 1200
    assert "'1.200' read as 1200" in reading.notes[-1]


@pytest.mark.parametrize("cells", [("2.5", "2,5"), ("€5", "$5"), ("5 kg", "5 t")])
def test_a_column_of_two_conventions_is_refused_with_both_lines(quantities, cells):
    with pytest.raises(UsageError, match=r"line 3, .* in line 2"):
        quantities(*cells)


@pytest.mark.parametrize(
    ("moment", "spellings"),
    [
        (datetime(2027, 3, 4), ["2027/3/4", "20270304", "4 Mar 2027", "04-MAR-27", "46450"]),
        (datetime(2027, 3, 4), ["Thursday, March 4th, 2027", "4. März 2027", "2027年3月4日"]),
        (datetime(2027, 3, 14, 15, 30), ["14.03.2027 15:30", "3/14/2027 3:30:00 PM"]),
        (datetime(2027, 3, 14, 15, 30), ["20270314153000", "46460,645833", "2027-3-14T15:30"]),
        (datetime(2027, 3, 14, 0, 5), ["3/14/27 12:05 am"]),
        (datetime(2027, 3, 14, 14, tzinfo=UTC), ["14/03/2027 15:00 +0100", "1805032800000"]),
    ],
)
def test_dates_are_read_as_people_write_them(times, moment, spellings):
    assert [times(each) for each in spellings] == [[moment]] * len(spellings)


@pytest.mark.parametrize(
    "cell", ["31/02/2027", "2027-13-01", "202703", "7", "Mar 2027", "1/1/1927"]
)
def test_what_is_no_date_is_never_read_as_one(times, cell):
    with pytest.raises(UsageError, match="line 3, column 'date'"):
        times("2027-01-04", cell)


def test_day_and_month_are_settled_by_the_column_or_by_the_option(times):
    with pytest.raises(UsageError, match="dmy for 2027-04-03 or --date-order mdy for 2027-03-04"):
        times("03/04/2027", "2027-03-20", "20 Mar 2027")
    april, march = datetime(2027, 4, 3), datetime(2027, 3, 4)
    assert times("03/04/2027", "13/04/2027")[0] == april
    assert times("03/04/2027", "03/13/2027")[0] == march
    assert times("03/04/2027", date_order="mdy") == [march]
    with pytest.raises(UsageError, match=r"line 3.*another way than '13/04/2027' in line 2"):
        times("13/04/2027", "04/13/2027")


def test_a_short_year_is_found_at_either_end(times):
    days = [datetime(2027, 1, 14), datetime(2027, 1, 30)]
    assert times("14/01/27", "30/01/27") == times("27/01/14", "27/01/30") == days
    with pytest.raises(UsageError, match="ambiguous"):
        times("27/01/14")


def test_a_receipt_with_an_offset_leaves_its_day_to_the_plants_calendar(supply):
    rows = supply("item,date,qty\nA,2027-01-03T23:00:00Z,5\nA,2027-01-03T23:00:00,5\n").rows
    assert [row.date for row in rows] == [datetime(2027, 1, 3, 23, tzinfo=UTC), date(2027, 1, 3)]


@QUICK
@given(
    st.lists(st.integers(0, 700), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%d %b %y"]),
)
def test_dates_are_read_rightly_or_called_ambiguous(times, offsets, spelling):
    days = [datetime(2026, 1, 1) + timedelta(offset) for offset in offsets]
    assert _or_ambiguous(times, [day.strftime(spelling) for day in days]) in (days, None)


@QUICK
@given(
    st.lists(st.decimals(0, 10**4, places=3) | st.integers(0, 10**7), min_size=1, max_size=3),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_numbers_are_read_rightly_or_called_ambiguous(quantities, numbers, marks):
    cells = [f"{number:,}".translate(str.maketrans(",.", marks)) for number in numbers]
    assert _or_ambiguous(quantities, cells) in (numbers, None)


def _or_ambiguous(read, cells):
    try:
        return read(*cells)
    except UsageError as error:
        if "is ambiguous" not in str(error):
            raise
        return None
