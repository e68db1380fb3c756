"""First come, first served."""

from decision_engine.models.stock.offers import Offer, Option, Request


class InTurn:
    def offer(self, request: Request, options: list[Option]) -> Offer:
        terms = request.terms
        wanted, takes = terms.quantity, []
        for option in options:
            waits_at_a_loss = option.gain <= 0 and option.arrival > max(terms.due, request.today)
            if not wanted or waits_at_a_loss:
                break
            takes.append(min(wanted, option.free))
            wanted -= takes[-1]
        return Offer(takes)
