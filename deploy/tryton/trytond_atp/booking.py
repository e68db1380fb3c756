"""Answers: each is booked once, and a resource's in the order of their ``seq``."""

from datetime import timedelta
from decimal import Decimal

from sql import Literal
from trytond.model import Index, ModelSQL, fields
from trytond.pool import Pool
from trytond.transaction import Transaction

from . import promises
from .values import ZERO, Message, Record, loads, now, total

_REMEMBERED = timedelta(days=15)  # longer than the sidecar repeats an answer by default
_COMPARE_NOW = {"stale": True, "compared_at": None}


class Answer(ModelSQL):
    """It keeps its body for as long as it waits for an earlier one."""

    __name__ = "atp.answer"

    resource = fields.Many2One("atp.resource", "Resource", required=True)
    key = fields.Char("Id and Seq", required=True, strip=False)
    body = fields.Text("Body")
    waits = fields.Boolean("Waits")

    @classmethod
    def __setup__(cls) -> None:
        super().__setup__()
        table = cls.__table__()
        cls._sql_indexes |= {
            Index(table, (table.key, Index.Equality())),
            Index(table, (table.create_date, Index.Range())),
            Index(table, (table.resource, Index.Range()), where=table.waits),
        }


class Booking:
    """``notes`` are for the relay's log and metrics."""

    def __init__(self) -> None:
        pool = Pool()
        self._answers, self._events = pool.get("atp.answer"), pool.get("atp.event")
        self._orders, self._resources = pool.get("atp.order"), pool.get("atp.resource")
        self.notes: list[Message] = []

    def _note(self, kind: str, **details: object) -> None:
        self.notes.append({"kind": kind, **details})

    def take(self, bodies: list[str]) -> None:
        messages = [(body, loads(body)) for body in bodies]
        names = list({str(answer.get("resource")) for _, answer in messages})
        resources = {each.name: each for each in self._resources.find(("name", "in", names))}
        keys = [f"{answer['id']}/{answer.get('seq', '')}" for _, answer in messages]
        seen = {each.key for each in self._answers.search([("key", "in", keys)], order=[])}
        fresh = []
        for key, (body, answer) in zip(keys, messages, strict=True):
            if answer["type"] == "event.refused":
                self._take_refusal(answer)
            elif answer["type"] == "basket.quoted":
                Pool().get("atp.quote").answer(answer)
            elif key not in seen and (resource := resources.get(answer.get("resource"))):
                seen.add(key)
                fresh.append({"resource": resource.id, "key": key, "body": body, "waits": True})
        for resource in {each.resource for each in self._answers.create(fresh)}:
            self._book_in_order(resource, over_gaps=False)

    def tidy(self, patience: timedelta) -> None:
        """Call while the bus is empty. An answer that is still missing then has been lost."""
        if count := self._events.send_again(patience):
            self._note("sent_again", events=count)
        overdue = [("waits", "=", True), ("create_date", "<", now() - 3 * patience)]
        mine = ("resource.company", "=", Transaction().context["company"])
        for resource in {each.resource for each in self._answers.search([mine, *overdue])}:
            self._note("gap", resource=resource.name, after_seq=resource.through_seq)
            self._book_in_order(resource, over_gaps=True)
            self._restate_all(resource)
        table = self._answers.__table__()
        is_old = (table.create_date < now() - _REMEMBERED) & (table.waits == Literal(False))
        Transaction().connection.cursor().execute(*table.delete(where=is_old))

    def _book_in_order(self, resource: Record, *, over_gaps: bool) -> None:
        rows = self._answers.search(
            [("resource", "=", resource.id), ("waits", "=", True)], order=[("id", "ASC")]
        )
        waiting, done = [(row, loads(row.body)) for row in rows], []
        # What is lost with a store never comes, so nothing before that news waits for it.
        lost = max((a["seq"] for _, a in waiting if _is_loss(a)), default=0)
        while waiting:
            place = 0
            if _follows(waiting[0][1]) > resource.through_seq:
                numbered = (n for n, (_, answer) in enumerate(waiting) if "seq" in answer)
                place = min(numbered, key=lambda n: _follows(waiting[n][1]), default=0)
                if _follows(waiting[place][1]) > resource.through_seq and not over_gaps:
                    if resource.through_seq >= lost:
                        break
                    place = 0
            row, answer = waiting.pop(place)
            self._book(resource, answer)
            done.append(row)
        resource.save()
        if done:
            self._answers.write(done, {"waits": False, "body": None})

    def _book(self, resource: Record, answer: Message) -> None:
        is_new = answer.get("seq", resource.through_seq + 1) > resource.through_seq
        seq = answer.get("seq", answer.get("last_seq", 0))
        if answer["type"] == "supply.compared":
            self._compare(resource, answer)
        resource.through_seq = max(resource.through_seq, seq)
        if is_anew := _has_started_anew(resource, answer):
            resource.through_seq = seq
        if is_anew or _is_loss(answer):
            self._note("store_lost", resource=resource.name)
            self._restate_all(resource)
        elif answer["type"] == "supply.requested":
            self._take_doubt(resource, answer)
        elif "order" in answer:
            domain = [("resource", "=", resource.id), ("name", "=", answer["order"])]
            for order in self._orders.search(domain, order=[]):
                self._book_order(order, answer, is_new=is_new)

    def _take_doubt(self, resource: Record, request: Message) -> None:
        """A picture ends it. Under a clock that ran ahead, orders may have been forgotten too."""
        self._note("doubt", resource=resource.name, reason=request["reason"])
        if request["cause"] == "fact_refused":
            self._resources.outdate([self._resources(resource.id)])
        else:
            self._restate_all(resource)

    def _book_order(self, order: Record, answer: Message, *, is_new: bool) -> None:
        event = (
            order.event if order.event and order.event.key == answer.get("in_reply_to") else None
        )
        asked = loads(event.body) if event else {}
        if _REPLIES.get(asked.get("type")) != answer["type"]:
            event, asked = None, {}
        if not is_new and not event:
            return
        before = order.open, order.answered
        if not (order.event and not event and _is_adoption(order.event)):
            promises.apply(order, answer, asked)
        if not is_new and answer.get("changed") is not False:  # the ledger has passed over it
            order.restate = order.restate or "answers"
            # Or the sidecar counts from the start again, which a comparison tells.
            self._resources.write([self._resources(order.resource.id)], _COMPARE_NOW)
        if answer["type"] == "shipment.recorded" and order.resource.next_expiry:
            self._resources.outdate([self._resources(order.resource.id)])
        if event:
            order.event, order.releasing, order.refusal = None, {}, None
        if before != (order.open, order.answered) and answer["type"] != "shipment.recorded":
            order.process_at = now()
        order.check_at = now()
        order.keep()
        if event and not self._orders.search([("event", "=", event.id)], limit=1, order=[]):
            self._events.delete([event])
        self._note("booked", type=answer["type"], order=order.name, outcome=order.outcome)

    def _compare(self, resource: Record, answer: Message) -> None:
        """The picture has healed the supply already. Orders that differ are told afresh."""
        ours = {each.name: each for each in self._live(resource)}
        theirs = {name: Decimal(quantity) for name, quantity in answer["open"].items()}
        differ = []
        if answer["last_seq"] == resource.through_seq:
            others = [("resource", "=", resource.id), ("name", "in", list(theirs.keys() - ours))]
            orders = [*ours.values(), *self._orders.search(others, order=[])]
            settled = [each for each in orders if not each.event and not each.restate]
            differ = [each for each in settled if total(each.open) != theirs.get(each.name, ZERO)]
            self._restate(differ)
        resource.drift = Decimal(answer["drift"])
        kind = "drift" if resource.drift or differ else "compared"
        self._note(kind, resource=resource.name, units=resource.drift, orders=len(differ))

    def _live(self, resource: Record) -> list[Record]:
        return self._orders.search([("resource", "=", resource.id), ("live", "=", True)], order=[])

    def _restate_all(self, resource: Record) -> None:
        self._resources.outdate([self._resources(resource.id)])
        self._restate([each for each in self._live(resource) if each.answered and not each.restate])

    def _restate(self, orders: list[Record]) -> None:
        if orders:
            self._orders.write(orders, {"restate": "answers", "check_at": now()})

    def _take_refusal(self, refusal: Message) -> None:
        key, reason = refusal.get("in_reply_to"), refusal["reason"]
        if not key:
            return
        Pool().get("atp.quote").refuse(key, reason)
        for event in self._events.find(("key", "=", key), ("awaited", "=", True)):
            orders = self._orders.search([("event", "=", event.id)], order=[])
            for order in orders:
                order.refuse(reason)
                order.keep()
            self._resources.outdate([order.resource for order in orders])
            self._events.delete([event])


_REPLIES = {
    "basket.arrived": "order.decided",
    "order.adopted": "order.decided",
    "order.changed": "order.decided",
    "order.cancelled": "order.released",
    "order.shipped": "shipment.recorded",
    "order.returned": "return.recorded",
}


def _follows(answer: Message) -> int:
    """The seq that must be booked before this answer."""
    if answer["type"] == "supply.requested" and not _is_loss(answer):
        return answer["seq"]  # it has none of its own
    return answer["seq"] - 1 if "seq" in answer else answer.get("last_seq", 0)


def _is_loss(answer: Message) -> bool:
    return answer["type"] == "supply.requested" and answer.get("cause") in (None, "store_lost")


def _has_started_anew(resource: Record, answer: Message) -> bool:
    """The sidecar has never given out a seq that Tryton had booked before it asked."""
    is_latest = (
        answer["type"] == "supply.compared" and answer.get("in_reply_to") == resource.picture
    )
    return is_latest and answer["last_seq"] < (resource.pictured_seq or 0)


def _is_adoption(event: Record) -> bool:
    """It overrules whatever the sidecar said before it."""
    return loads(event.body)["type"] == "order.adopted"
