"""A blanket order as the engine remembers it, and the arithmetic of drawing on a schedule."""

from decimal import Decimal
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO


class Blanket(NamedTuple):
    """While it runs, its order has a hold with the agreed terms and what is set aside, if any."""

    quantity: Decimal
    until: Day
    schedule: Lines = ()
    called: Lines = ()  # what its call-offs have, or wait for, by their days
    told: Lines = ()  # what was last said to be set aside

    def remaining(self) -> Decimal:
        return max(self.quantity - ledger.total(self.called), ZERO)

    def wanted(self) -> Lines:
        """What is still to be set aside."""
        return ledger.split_at(less_drawn(self.schedule, self.called), self.remaining())[0]


def less_drawn(lines: Lines, drawn: Lines) -> Lines:
    """Each draw takes from its own day, then from earlier ones, and last from later ones."""
    for day, quantity in drawn:
        due = tuple(ledger.through(lines, day))
        left = ledger.total(due) - quantity
        lines = ledger.split_at(due, left)[0] + ledger.split_at(lines[len(due) :], -left)[1]
    return lines
