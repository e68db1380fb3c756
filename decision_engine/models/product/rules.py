"""A product as a model. Its rules are bound to the parts for one step."""

from dataclasses import replace
from functools import partial
from typing import NoReturn

from decision_engine.ledger import Supply
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.in_force import FirstCome
from decision_engine.lifecycle.rules import Repromising, Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.models.product.deciding import decide
from decision_engine.models.product.holding import follow_hold
from decision_engine.models.product.parts import Parts, follow
from decision_engine.models.product.plan import ProductPlan
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.structure import Makeup
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.models.stock.watching import note_demand
from decision_engine.vocabulary.errors import RefusalError


def _needs_its_parts(*_: object) -> NoReturn:
    raise RefusalError("resource: a product is decided with its parts; use step_together")


def _has_no_supply(turn: Turn[ProductSettings], _before: object) -> NoReturn:
    raise RefusalError(
        f"resource: {turn.resource} is a product, which has no supply; send that of its parts"
    )


PRODUCT = Rules(
    settings=ProductSettings,
    shapes=(FirstCome, ProductPlan),
    supply=Supply.UNLIMITED,
    decide=_needs_its_parts,
    first_come=FIRST_COME_BACKORDER,
    holds_elsewhere=True,
    on_order=_needs_its_parts,
    on_supply=_has_no_supply,
    repromising=Repromising(is_automatic=lambda _settings: False),  # see ``reviewing``
)


def bound_to(parts: Parts, makeup: Makeup) -> Rules[ProductSettings]:
    return replace(
        PRODUCT,
        decide=partial(decide, parts),
        on_order=partial(_on_order, parts, makeup),
        partial_by_default=not makeup.takes_capacity,
    )


def _on_order(
    parts: Parts, makeup: Makeup, turn: Turn[ProductSettings], before: Order | None, after: Order
) -> None:
    if before is None and parts.replaced and parts.replaced.hold:
        follow_hold(parts, turn.resource, after.name, parts.replaced.hold, None)
    answer = turn.answers[-1]
    takes = follow(parts, turn, before, after)
    if answer.get("order") == after.name and (takes or "takes" not in answer):
        answer["takes"] = takes
    is_refused = any(order and order.unconfirmed() for order in (before, after))
    pictures = (parts.open(name)[1].picture for name in sorted(makeup.parts))
    note_demand(turn, before, after, is_refused and any(pictures))
    plan = turn.plan
    is_unexpected = plan and type(plan.parameters) is ProductPlan and plan.parameters.has_stopped
    if plan and is_unexpected and before is None and plan.basis.revision == turn.revision:
        turn.request_plan()
