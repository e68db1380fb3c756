import pytest

from connector.errors import UsageError
from tests.connector.live.operations.test_load import STOCK, Site

HEADER = "SKU,Quota,Customer,Class,Per,Minimum,Maximum,Valid to,Retired\n"


def test_quotas_are_loaded_changed_and_retired(tmp_path):
    site = Site(tmp_path)
    rows = HEADER + "A,dealers,D1,,weekly,,10,,\nA,dealers,D2,,weekly,,10,,\n"
    rows += "A,,,retail,month,30,,2027-01-31,\n"
    site.load(stock=STOCK, quotas=rows)
    assert [site.order(name, 8, customer=name) for name in ("D1", "D2")] == [8, 2]
    assert site.order("other", 100) == 60
    assert site.look(quotas=rows).draft.changes == []
    site.load(quotas=HEADER + "A,dealers,D1; D2,,week,,15,,\nA,,,retail,,,,,yes\n")
    assert site.order("again", 8, customer="D1") == 5
    assert site.order("rest", 100) == 25


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ("A,q,D1,,week,20,10,,\n", "line 2: quota 'q' of 'A': at_least .20. must not be above"),
        ("A,q,D1,,week,,10,,\nA,q,D2,,week,,9,,\n", "differ in more than the customer"),
        ("A,q,D1,,year,,10,,\n", "per: "),
    ],
)
def test_a_bad_row_stops_the_load(tmp_path, rows, why):
    with pytest.raises(UsageError, match=why):
        Site(tmp_path).look(quotas=HEADER + rows)
