import pytest

from connector.files.options import ReadOptions
from connector.files.orders import read_orders
from connector.files.supply import read_supply


@pytest.fixture
def save(tmp_path):
    def save(content, name="export.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def orders(save):
    return lambda content, **options: read_orders(save(content), ReadOptions(**options))


@pytest.fixture
def supply(save):
    return lambda content, **options: read_supply(save(content), ReadOptions(**options))
