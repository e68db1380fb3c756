import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from connector.errors import UsageError
from connector.live.worker.retention import tidy
from connector.offline import recording
from connector.settings import Settings
from connector.workbench.backtest.recorded_orders import read_recording
from tests.support.desk import day
from tests.support.plants import PUMP_TOML
from tests.support.worker import Worker, event, order

ADVISING = PUMP_TOML.replace("[defaults]", '[defaults]\nmode = "advise"')


def snapshot(name, lines, **fields):
    supply = [{"date": day(on), "quantity": quantity} for on, quantity in lines.items()]
    return event(name, "atp.updated", supply=supply, **fields)


@pytest.fixture
def record(tmp_path):
    """Runs events live, and gives the recording's orders and its receipts by day."""

    def record(*events, toml=ADVISING, journal_days=99):
        tables = {"store": {"url": f"sqlite:///{tmp_path}/atp.db"}}
        tables["retention"] = {"journal_days": journal_days}
        settings = Settings.model_validate(tomllib.loads(toml) | tables)
        with closing(Worker(settings)) as worker:
            for each in events:
                assert "event.refused" not in [answer["type"] for answer in worker.handle(each)]
                list(tidy(worker.store, settings.plant.retention, "PUMP", worker.processor.forget))
            lines = recording.export(settings.plant, worker.store, ["PUMP"])
            (tmp_path / "live.jsonl").write_bytes(b"\n".join(lines))
        reading, receipts, *_ = read_recording(tmp_path / "live.jsonl", settings.plant)
        days = {day(on): on for on in range(99)}
        return reading, {days[str(each.date)]: each.quantity for each in receipts if each.quantity}

    return record


def test_orders_are_net_of_changes_and_cancellations(record):
    reading, _ = record(
        snapshot("s", {0: 100}),
        *(order(name, 10) for name in ("more", "gone", "less", "shipped")),
        order("more", 10) | {"id": "again"},
        event("1", "order.changed", order="more", quantity=15, unit_price=90, customer="K1"),
        event("2", "order.cancelled", order="gone"),
        event("3", "order.cancelled", order="less", quantity=3),
        event("4", "order.shipped", order="shipped", quantity=4),
        event("5", "order.cancelled", order="shipped"),
        event("6", "order.cancelled", order="overtaken", quantity=2),
        order("overtaken", 10),
    )
    quantities = {each.order: each.quantity for each in reading.rows}
    assert quantities == {"more": 15, "less": 7, "shipped": 4, "overtaken": 8}
    more = reading.rows[0]
    assert (more.unit_price, more.customer_class, more.customer) == (90, "key", "K1")
    assert reading.left_out == {"cancellations": 1}


@pytest.mark.parametrize("states_seq", [True, False])
def test_the_supply_is_what_came_whatever_was_promised_from_it(record, states_seq):
    def through(seq):
        return {"through_seq": seq} if states_seq else {}

    _, receipts = record(
        snapshot("s0", {0: 20, 5: 30}),
        order("a", 35, on=1),  # 20 now, and 15 on day 5
        order("b", 6, on=2),
        event("c", "order.cancelled", order="b", quantity=2, on=2),
        snapshot("s1", {5: 11, 12: 40}, on=3, **through(3)),
        event("d", "order.changed", order="a", quantity=30, on=4),
        order("e", 7, on=6),
        snapshot("s2", {7: 9, 12: 40}, on=7, **through(5)),
    )
    assert receipts == {0: 20, 5: 30, 12: 40}


def test_a_promise_that_a_snapshot_does_not_reflect_is_not_added_to_it(record):
    _, receipts = record(
        snapshot("s0", {0: 20}), order("a", 5), snapshot("s1", {1: 20}, on=1, through_seq=0)
    )
    assert receipts == {0: 20}


def test_a_receipt_that_slipped_counts_once_on_its_last_date_and_a_surprise_when_seen(record):
    _, receipts = record(
        snapshot("s0", {0: 20, 3: 50}),
        order("a", 5, on=1),
        snapshot("s1", {7: 15, 10: 50}, on=7, through_seq=1),
        snapshot("s2", {14: 73}, on=14, through_seq=1),
    )
    assert receipts == {0: 20, 10: 50, 14: 8}


def test_goods_that_left_early_are_no_loss_of_supply(record):
    _, receipts = record(
        snapshot("s0", {0: 20}),
        order("a", 5, due=day(9)),
        event("b", "order.shipped", order="a", on=1),
        snapshot("s1", {2: 15}, on=2, through_seq=2),
    )
    assert receipts == {0: 20}


def test_a_trimmed_journal_starts_with_what_was_free_at_its_checkpoint(record):
    events = [order(f"o{on}", 2, on=on) for on in range(20)]
    last = snapshot("s1", {20: 60}, on=20, through_seq=20)
    reading, receipts = record(snapshot("s0", {0: 100}), *events, last, journal_days=6)
    assert 0 < len(reading.rows) < 20
    assert list(receipts.values()) == [60 + 2 * len(reading.rows)]


def test_a_day_of_capacity_is_as_first_shown(record):
    _, receipts = record(
        snapshot("s0", {1: 8, 2: 8}),
        event("a", "order.arrived", order="a", quantity=5, unit_price=9, due=day(1)),
        snapshot("s1", {1: 3, 2: 8, 3: 6}, on=1, through_seq=1),
        toml='[defaults]\nmodel = "capacity"',
    )
    assert receipts == {1: 8, 2: 8, 3: 6}


def test_advice_is_backtested_as_if_deciding_with_no_supply_given(record, run):
    orders = [order(f"{c}{on}", 10, c, on=on) for on in range(8) for c in ("spot", "key")]
    record(snapshot("s", {0: 80}), *orders)
    Path("advise.toml").write_text(ADVISING)
    Path("decide.toml").write_text(PUMP_TOML)
    found = run("live.jsonl -c advise.toml --json")
    assert found["policies"]["fcfs"]["fill_rate"] == 0.5
    assert found["policies"]["dp"]["gain_over_best"] > 0
    assert found["policies"] == run("live.jsonl -c decide.toml --json")["policies"]
    assert any("rebuilt from the recording" in each for each in found["assumptions"])

    Path("supply.csv").write_text(f"resource,date,quantity\nPUMP,{day(0)},160")
    ample = run("live.jsonl -c advise.toml --supply supply.csv --json")
    assert ample["policies"]["fcfs"]["fill_rate"] == 1
    assert "hindsight" not in run("live.jsonl -c advise.toml --reorder 9 --lead-days 2")


def test_a_recording_that_lacks_supply_or_its_end_is_refused(record, run):
    record(order("a", 5))
    with pytest.raises(UsageError, match=r"holds no atp\.updated"):
        run("live.jsonl")
    Path("cut.jsonl").write_text(Path("live.jsonl").read_text().rpartition("\n")[0])
    with pytest.raises(UsageError, match="cut short"):
        run("cut.jsonl --shortage 5%")
