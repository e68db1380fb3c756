"""From what a plan offers to deliveries in whole packs."""

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Terms
from decision_engine.ledger.packs import Packs
from decision_engine.lifecycle.view import View
from decision_engine.models.stock.options import options_of
from decision_engine.models.stock.settings import StockSettings


def best_packed(
    view: View[StockSettings], terms: Terms, packs: Packs, lines: Lines, kept: Lines
) -> Lines:
    """A few late units may hold back many, so it can pay to go without them."""
    packed = packs.packed(lines)
    if packed == lines or not terms.partial:
        return packed if terms.partial or ledger.total(packed) == terms.quantity else ()
    first = max(terms.due, view.today)

    def merit(way: Lines) -> tuple[bool, float]:
        gains = (
            max(each.gain, 0) * float(each.free) for each in options_of(view, terms, [*way], first)
        )
        leads = ledger.running_totals(ledger.minus(way, packs.packed(kept)))
        return all(lead >= 0 for _, lead in leads), sum(gains)

    return max(packs.ways(lines), key=merit)
