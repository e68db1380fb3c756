"""The ``proposal`` of each ``promise.at_risk``: what a review would give that order."""

from typing import Any

from decision_engine.ledger.shortage import rank_of
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.backlog.moving import promise_after
from decision_engine.lifecycle.backlog.reviewing import SLICE, at_risk, free_of_shortage
from decision_engine.lifecycle.backlog.slipping import FULL_EFFORT, slip
from decision_engine.lifecycle.deciding import deliveries
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn

_MOST_RIVALS = 16


def propose(rules: Rules[Any], turn: Turn[Any], *, is_release: bool) -> None:
    """Comes last in a step, when supply has settled.

    A release must stay quick, so among many orders at risk it looks only at those that it names.
    """
    warnings = {each["order"]: each for each in turn.answers if each["type"] == "promise.at_risk"}
    if not warnings or rules.repromising is None or rules.holds_elsewhere:
        return
    with risk.shortage_of(turn) as shortage:
        is_quick = is_release and len(shortage.short) > _MOST_RIVALS
        names = [
            name for name in (warnings if is_quick else shortage.short) if name in shortage.short
        ]
        orders = sorted(filter(at_risk, map(shortage.order, names)), key=rank_of)
        view = turn.view()._replace(uncommitted=free_of_shortage(turn, shortage))
    for start in range(0, len(orders), SLICE):
        some = orders[start : start + SLICE]
        moves, left = slip(rules.repromising, view, some, 0 if is_quick else FULL_EFFORT)
        view = view._replace(uncommitted=left)
        for move in moves:
            if warning := warnings.get(move.order.name):
                promise = promise_after(turn, move)
                warning["proposal"] = deliveries(promise.lines, promise.unordered)
