"""A product as a model. Its rules are bound to the parts for one step."""

from dataclasses import replace
from functools import partial
from typing import NoReturn

from decision_engine.ledger import supply
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.orders.policies import FirstCome
from decision_engine.lifecycle.rules import Repromising, Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models.product.decisions import builds_for, decide
from decision_engine.models.product.new_dates import earlier_dates, later_dates
from decision_engine.models.product.pegging import Parts, follow, follow_hold
from decision_engine.models.product.plan import ProductPlan
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.structure import Makeup
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.models.stock.weekly_record import note_demand
from decision_engine.schema.errors import RefusalError


def _needs_its_parts(*_: object) -> NoReturn:
    raise RefusalError("resource: a product is decided with its parts; use step_together")


def _has_no_supply(txn: Transaction[ProductSettings], _before: object) -> NoReturn:
    raise RefusalError(
        f"resource: {txn.resource} is a product, which has no supply; send that of its parts"
    )


PRODUCT = Rules(
    settings=ProductSettings,
    shapes=(FirstCome, ProductPlan),
    supply=supply.UNLIMITED,
    decide=_needs_its_parts,
    first_come=FIRST_COME_BACKORDER,
    holds_elsewhere=True,
    on_order=_needs_its_parts,
    on_supply=_has_no_supply,
    repromising=Repromising(),
)


def bound_to(parts: Parts, product: str, makeup: Makeup) -> Rules[ProductSettings]:
    return replace(
        PRODUCT,
        decide=partial(decide, parts),
        on_order=partial(_on_order, parts, makeup),
        repromising=Repromising(
            later_dates=partial(later_dates, parts), earlier_dates=partial(earlier_dates, parts)
        ),
        builds_for=partial(builds_for, parts),
        counts_alike=partial(parts.count_alike, product),
        partial_by_default=not makeup.takes_capacity,
    )


def _on_order(
    parts: Parts,
    makeup: Makeup,
    txn: Transaction[ProductSettings],
    before: Order | None,
    after: Order,
) -> None:
    if before is None and parts.replaced and parts.replaced.hold:
        follow_hold(parts, txn.resource, after.name, parts.replaced.hold, None)
    answer = txn.answers[-1]
    takes = follow(parts, txn, before, after)
    if answer.get("order") == after.name and (takes or "takes" not in answer):
        answer["takes"] = takes
    is_refused = any(order and order.unconfirmed() for order in (before, after))
    snapshots = (parts.unit.open(name)[1].snapshot for name in sorted(makeup.parts))
    note_demand(txn, before, after, is_refused and any(snapshots))
    plan = txn.plan
    is_unexpected = plan and type(plan.parameters) is ProductPlan and plan.parameters.has_stopped
    if plan and is_unexpected and before is None and plan.basis.revision == txn.revision:
        txn.request_plan()
