import random
from contextlib import suppress

import pytest

from decision_engine import RefusalError, ledger
from decision_engine.lifecycle.backlog import actions
from decision_engine.unit_of_work import UnitOfWork
from tests.decision_engine.lifecycle.backlog.test_backlog import dates, proposals, review, slipped
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes
from tests.support.workshop import Workshop


def told(answers):
    return [(each["type"], each["order"]) for each in answers]


def fix(desk, name, **fields):
    return desk.send("order.changed", order=name, **{"fixed": True} | fields)


def override(desk, name, giver=None, **fields):
    return desk.send("order.overridden", order=name, **{"from": giver}, **fields)


def stamp(desk, kind, **fields):
    event = desk.event(kind, **fields)
    unit = UnitOfWork(desk.plant, lambda _: (desk.state, desk.records), event, None)
    return actions.tried(unit, "PUMP", event)


def test_a_chosen_order_gets_its_proposed_dates_and_leaves_the_others_theirs():
    desk, warnings = slipped({2: 4, 5: 10, 9: 6})
    proposed = proposals(warnings)
    answers = review(desk, apply=True, orders=["cheap"])
    assert told(answers) == [("promise.changed", "cheap")]
    assert dates(answers) == {"cheap": proposed["cheap"]}
    assert dates(review(desk, apply=True, orders=["dear"])) == {"dear": proposed["dear"]}
    with pytest.raises(RefusalError, match="'nobody' is not an order"):
        review(desk, apply=True, orders=["nobody"])


def test_a_fixed_order_loses_supply_last_and_the_one_that_gives_way_is_warned():
    desk, _ = slipped({2: 10, 5: 10})
    seq = desk.state.position.seq
    decided, *news = fix(desk, "cheap")
    assert (decided["fixed"], lines_of(decided), desk.state.position.seq) == (True, {2: 10}, seq)
    assert told(news) == [("promise.at_risk", "dear"), ("promise.restored", "cheap")]
    assert proposals(news[:1]) == {"dear": {5: 10}}
    assert told(fix(desk, "cheap", fixed=False))[1:] == [
        ("promise.at_risk", "cheap"),
        ("promise.restored", "dear"),
    ]


@pytest.mark.parametrize("model", ["stock", "capacity"])
def test_no_review_moves_a_fixed_order_later_or_sooner(model):
    desk, _ = slipped({2: 4, 5: 16, 9: 10}, {"fixed": True}, model=model)
    assert list(dates(review(desk, apply=True))) == ["dear"]
    assert dates(review(desk, apply=True, orders=["cheap"])) == {}
    fix(desk, "dear")
    desk.supply({0: 100})
    assert dates(review(desk, apply=True)) == {}


def test_fixing_does_not_shut_out_a_change_that_the_customer_made_before():
    desk, _ = slipped({2: 20})
    earlier = desk.event("order.changed", order="cheap", quantity=5)
    fix(desk, "cheap")
    assert desk.take(earlier)[0]["confirmed"] == 5
    assert desk.records.order("cheap").is_fixed


def refused_spot_order():
    desk = Desk(**two_classes())
    desk.supply({0: 20})
    desk.solve()
    refused = desk.order(10, "spot", order="spot", partial=False)
    assert (refused["outcome"], refused["code"]) == ("rejected", "reserved")
    return desk, refused


def test_an_override_takes_kept_supply_and_costs_what_the_refusal_expected_to_gain():
    desk, refused = refused_spot_order()
    [answer] = override(desk, "spot")
    assert (answer["type"], answer["outcome"], desk.free()) == ("order.decided", "accepted", 10)
    expected = refused["explain"]["opportunity_cost"] - refused["explain"]["margin"]
    assert answer["explain"]["override"] == pytest.approx(expected, abs=0.01)
    with pytest.raises(RefusalError, match="lacks nothing"):
        override(desk, "spot")


def test_with_nothing_free_an_override_must_name_who_gives_way():
    desk = Desk(policy="fcfs", unit_cost=5)
    desk.supply({0: 10, 7: 4})
    desk.order(10, order="first", unit_price=50)
    desk.order(10, order="second", unit_price=20, latest=day(0))
    with pytest.raises(RefusalError, match="name an order that gives up"):
        override(desk, "second")
    fix(desk, "first")
    with pytest.raises(RefusalError, match="'first' is fixed"):
        override(desk, "second", "first")
    fix(desk, "first", fixed=False)
    lost, gained = override(desk, "second", "first")
    assert (lost["type"], lines_of(lost), lost["waiting"]) == ("promise.changed", {7: 4}, 6)
    assert (lines_of(gained), gained["seq"]) == ({0: 10}, lost["seq"] + 1)
    assert gained["explain"]["override"] == 6 * 45 - 10 * 15


def test_the_giver_loses_no_more_than_it_gives_though_the_safety_stock_is_gone():
    desk = Desk(policy="fcfs", safety_stock=5)
    desk.supply({0: 10})
    desk.order(10, order="first", firm=True)
    desk.send("order.changed", order="first", firm=False)
    desk.order(4, order="second")
    assert [lines_of(each) for each in override(desk, "second", "first")] == [{0: 6}, {0: 4}]


def test_what_is_given_in_a_shortage_goes_to_that_order_and_not_to_a_dearer_one():
    desk = Desk(policy="fcfs")
    desk.supply({2: 30})
    for name, price in (("dear", 90), ("middle", 50), ("cheap", 10)):
        desk.order(10, order=name, unit_price=price, due=day(2))
    desk.supply({2: 10, 5: 20}, through_seq=0)
    assert dates(override(desk, "cheap", "dear")) == {"dear": {5: 10}, "cheap": {2: 10}}
    assert [each.name for each in desk.records.open_orders() if each.short] == ["middle"]


def test_an_event_is_refused_only_if_it_would_not_do_what_its_preview_showed():
    desk, _ = slipped({2: 4, 5: 10, 9: 6, 20: 50})
    asked = {"apply": True, "orders": ["cheap"]}
    shown, fixing = (
        stamp(desk, "backlog.reviewed", **asked),
        stamp(desk, "order.changed", order="cheap", fixed=True),
    )
    desk.order(5, due=day(20))
    assert list(dates(review(desk, previewed=shown, **asked))) == ["cheap"]
    for send in (
        lambda: review(desk, previewed=shown, **asked),
        lambda: fix(desk, "cheap", previewed=fixing),
    ):
        with pytest.raises(RefusalError, match="changed since the preview"):
            send()


@pytest.mark.parametrize("model", ["stock", "capacity"])
@pytest.mark.parametrize("seed", range(20))
def test_no_run_of_actions_promises_a_unit_twice(model, seed):
    rng, desk, names = random.Random(seed), Desk(policy="fcfs", model=model), []

    def promised_beyond_supply():
        booked = [line for each in desk.records.open_orders() for line in each.bookings]
        today = desk.state.position.today
        lacking = ledger.minus(tuple(booked), tuple(enumerate(supply, today)))
        if model == "capacity":  # each day stands alone, and a shortage may move between them
            return [sum(size for _, size in lacking if size > 0)]
        return [max(ledger.total_by(lacking, today + ahead), 0) for ahead in range(12)]

    for number in range(40):
        if number % 15 == 0:
            supply = [rng.choice((0, 0, 8, 15)) for _ in range(9)]
            desk.supply(dict(enumerate(supply)), through_seq=0)
        before = promised_beyond_supply()
        names.append(f"o{number}")
        terms = {"partial": rng.random() < 0.6, "split": rng.random() < 0.6}
        terms |= {"unit_price": rng.randint(1, 99), "due": day(rng.randint(0, 6))}
        desk.order(rng.randint(1, 12), order=names[-1], **terms)
        one, other = rng.choice(names), rng.choice(names)
        with suppress(RefusalError):
            match rng.randrange(5):
                case 0:
                    fix(desk, one, fixed=rng.random() < 0.7)
                case 1:
                    review(desk, apply=True, orders=[one, other])
                case 2:
                    override(desk, one)
                case _:
                    gains = [
                        x for x in override(desk, one, other) if "override" in x.get("explain", ())
                    ]
                    assert desk.records.order(gains[0]["order"]).open
        assert all(a <= b for a, b in zip(promised_beyond_supply(), before, strict=True))


def test_a_products_order_is_fixed_on_its_parts_and_can_be_given_anothers():
    shop = Workshop().stock(FRAME=10, WHEEL=20)
    shop.order("KIT", 5, 900, order="dear")
    shop.order("KIT", 5, 300, order="cheap")
    shop.supply("FRAME", {0: 5, 6: 5}, through_seq=0)
    fixed = shop.send("order.changed", "KIT", order="cheap", fixed=True)
    assert {*told(fixed[1:])} == {("promise.at_risk", "dear"), ("promise.restored", "cheap")}
    moved = shop.send("backlog.reviewed", "KIT", apply=True, orders=["dear"])
    assert dates(moved) == {"dear": {6: 5}}
    shop.send("order.changed", "KIT", order="cheap", fixed=False)
    given = shop.send("order.overridden", "KIT", order="dear", **{"from": "cheap"})
    assert dates(given) == {"cheap": {6: 5}, "dear": {0: 5}}
    assert shop.free("FRAME") == {}


@pytest.mark.parametrize("seed", range(8))
def test_no_run_of_actions_on_products_leaves_their_parts_out_of_step(seed):
    rng, shop, names = random.Random(seed), Workshop(), []
    for number in range(30):
        for part in ("FRAME", "WHEEL", "LINE") if number % 12 == 0 else ():
            shop.supply(part, {n: rng.choice((0, 4, 12)) for n in range(6)}, through_seq=0)
        names.append(f"o{number}")
        shop.order("BIKE", rng.randint(1, 4), rng.randint(50, 900), order=names[-1], due=2)
        one, other = rng.choice(names), rng.choice(names)
        kind, fields = rng.choice(
            [
                ("order.changed", {"order": one, "fixed": rng.random() < 0.6}),
                ("backlog.reviewed", {"orders": [one, other], "apply": True}),
                ("order.overridden", {"order": one}),
                ("order.overridden", {"order": one, "from": other}),
            ]
        )
        with suppress(RefusalError):
            shop.send(kind, "BIKE", **fields)
        bikes, wheels = (
            sum(ledger.total(each.open) for each in shop.records[name].open_orders())
            for name in ("BIKE", "WHEEL")
        )
        assert wheels == 2 * bikes
