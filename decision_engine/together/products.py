"""What happens to a part reaches the products' orders, and is told on those."""

from typing import Any

from decision_engine.ledger.builds import Lack, PartOf
from decision_engine.lifecycle import holds
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.product import reviewing
from decision_engine.models.product.holding import follow_hold
from decision_engine.models.product.risk import note_lacks
from decision_engine.step import MAY_MOVE_PROMISES
from decision_engine.together.desk import Desk
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.events import BacklogReviewed

_MOST_ROUNDS = 10


def carry_up(desk: Desk) -> None:
    """Tell each product's order or hold what its parts now lack."""
    news: dict[tuple[str, str], list[Lack]] = {}
    for turn in desk.turns():
        for name, own in list(turn.changed.items()):
            if (link := PartOf.named(name)) is None or link.product not in desk.plant.products:
                continue
            was = turn.records.order(name)
            if was and was.hold and _is_lost(turn, name):
                _end_hold(desk, link)
            elif own.short_on or (was and was.short_on) or desk.has_open(link.product):
                lack = Lack(turn.resource, link.way, own.short_on if own.open else ())
                news.setdefault((link.product, link.order), []).append(lack)
    for (product, name), lacks in news.items():
        turn = desk.open(product)[1]
        if order := turn.order(name):
            note_lacks(turn, order, lacks)
    desk.gather()


def _is_lost(turn: Turn[Any], name: str) -> bool:
    return any(each["type"].startswith("hold.") and each["order"] == name for each in turn.answers)


def _end_hold(desk: Desk, link: PartOf) -> None:
    """The other parts are of no use without this one. A hold that ran out has ended already."""
    turn = desk.open(link.product)[1]
    if (order := turn.order(link.order)) and (hold := order.hold):
        holds.give_up(turn, order, hold)
        follow_hold(desk.parts(), link.product, link.order, hold, None)


def review(desk: Desk) -> bool:
    """Review the products that the event asks for or moves by itself. True if any order moved."""
    event, users, products = desk.event, desk.plant.structure.users, desk.plant.products
    if isinstance(event, BacklogReviewed):
        asked = users.get(event.resource) or (
            [event.resource] if event.resource in products else []
        )
        return _review_as_asked(desk, event, asked)
    if event.type not in MAY_MOVE_PROMISES and event.type != "clock.advanced":
        return False
    near = {name for part in desk.opened for name in users.get(part, [part]) if name in products}
    automatic = sorted(name for name in near if products[name].repromise == "auto")
    return bool(_move(desk, automatic, "promise.changed"))


def _review_as_asked(desk: Desk, event: BacklogReviewed, products: list[str]) -> bool:
    if event.apply:
        moves = len(_move(desk, products, "promise.changed"))
    else:
        last: dict[tuple[str, str], Answer] = {}
        for each in _move(desk.fork(), products, "promise.proposed"):
            first = last.get(key := (each["resource"], each["order"]), each)
            last[key] = {**each, "previous": first["previous"]}
        for (product, _), each in last.items():
            takes = [{k: v for k, v in take.items() if k != "seq"} for take in each["takes"]]
            fields = {key: value for key, value in each.items() if key != "seq"}
            desk.open(product)[1].answers.append({**fields, "takes": takes})
        moves = len(last)
    desk.gather()
    turn = desk.open(event.resource)[1]
    summary = next((each for each in desk.answers if each["type"] == "backlog.summary"), None)
    if summary:
        summary["moves"] += moves
        desk.answers.remove(summary)
        desk.answers.append(summary)
    elif event.summary and event.resource in desk.plant.products:
        turn.say("backlog.summary", {"applied": bool(event.apply), "moves": moves})
    return bool(event.apply and moves)


def _move(desk: Desk, products: list[str], kind: str) -> list[Answer]:
    """A move can free what an order before it wanted, so go round until nothing moves."""
    said: list[Answer] = []
    for work in (reviewing.slip, *[reviewing.improve] * _MOST_ROUNDS):
        before = len(said)
        for turn, fields in work(desk.parts(), products):
            said.append(turn.say(kind, fields))
            desk.gather(turn.resource)
        if len(said) > before:
            carry_up(desk)
        elif work is reviewing.improve:
            break
    return said


def propose(desk: Desk) -> None:
    """Give each new warning the lines that a review would give its order."""
    products = desk.plant.products
    warnings = {
        (each["resource"], each["order"]): each
        for each in desk.answers
        if each["type"] == "promise.at_risk" and each["resource"] in products
    }
    if warnings:
        named = sorted({product for product, _ in warnings})
        for turn, fields in reviewing.slip(desk.fork().parts(), named):
            if warning := warnings.get((turn.resource, fields["order"])):
                warning["proposal"] = fields["lines"]


def for_the_erp(answer: Answer) -> Answer | None:
    """It knows the customer's order, and none of those on the parts."""
    if answer["type"] == "work.rebooked":
        return {**answer, "orders": list(map(_named_as_ordered, answer["orders"]))}
    if answer["type"] == "supply.compared":
        own = {name: each for name, each in answer["open"].items() if not PartOf.named(name)}
        return {**answer, "open": own}
    return None if PartOf.named(answer.get("order") or "") else answer


def _named_as_ordered(rebooking: Answer) -> Answer:
    link = PartOf.named(rebooking["order"])
    return {**rebooking, **link._asdict()} if link else rebooking
