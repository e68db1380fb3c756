import os
from types import SimpleNamespace

import pytest

from connector.workbench.backtest import workers


@pytest.mark.parametrize(
    ("items", "orders", "limits", "expected"),
    [
        (100, 1000, {}, 16),
        (100, 1000, {"cpu.max": "max 100000\n", "memory.max": "max\n"}, 16),
        (100, 1000, {"cpu.max": "250000 100000\n"}, 3),
        (100, 1000, {"cpu.max": "max 100000\n", "memory.max": "1000000000\n"}, 4),
        (100, 1000, {"memory.max": "100000000\n"}, 1),
        (5, 9000, {}, 5),
        (100, 20, {}, 2),
    ],
)
def test_every_core_is_used_within_the_work_and_a_containers_limits(
    monkeypatch, tmp_path, items, orders, limits, expected
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(workers, "_CONTAINER", tmp_path)
    for name, text in limits.items():
        (tmp_path / name).write_text(text)
    assert workers.workers_for([SimpleNamespace(orders=range(orders))] * items) == expected
