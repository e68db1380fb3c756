"""Deciding a batch of events and committing it at once."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from math import inf
from time import perf_counter
from typing import Protocol

from connector.errors import UnavailableError
from connector.live.batch import Batch, Handled, Incoming
from connector.live.recovery.acceptance import Acceptance, acceptance_of
from connector.live.store import ConflictError, Store, formats
from connector.live.store.base import Write
from connector.live.store.catalogue import StoredCatalogue
from connector.live.store.drafts import Committed, Draft, load_committed
from connector.live.worker import lost_facts
from connector.live.worker.intake import internal_error
from connector.live.worker.journal import journal, orders_of
from connector.live.worker.resource_locks import ResourceLocks
from connector.logs import get_logger
from connector.wire import codec
from connector.wire.refusals import REFUSED, refusal
from decision_engine.catalogue import CATALOGUE, Plant, master_data
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.answers import EDITION
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import (
    MASTER_DATA,
    SNAPSHOTS,
    CustomerUpdated,
    Event,
    ResourceUpdated,
    parse_event,
)
from decision_engine.step import handle, prepare, step
from decision_engine.unit_of_work import Load, UnitOfWork
from planners.problem import PlanningError
from planners.registry import load_policy


def check_policy(model: str, policy: str) -> None:
    try:
        load_policy(model, policy)
    except PlanningError as error:
        raise ValueError(f"settings.policy: {error}") from None


class Guard(Protocol):
    def anchored(self, writes: list[Write]) -> list[Write]: ...

    def verify(self) -> None: ...


class Processor:
    def __init__(
        self, plant: Plant, store: Store, guard: Guard | None = None, *, is_alone: bool = True
    ) -> None:
        """Unless it ``is_alone``, the workers of other shards may book its resources too."""
        self._locks = None if is_alone else ResourceLocks(store)
        self._catalogue = StoredCatalogue(plant)
        self.plant = self._catalogue.follow(store)
        self._store = store
        self._guard = guard
        self._log = get_logger()
        self._cache: dict[str, Committed] = {}
        self._acceptance = acceptance_of(store)
        self._news: list[tuple[str, bytes]] = []  # of a fence: the ERP must hear that seq jumps

    def forget(self, resource: str) -> None:
        self._cache.pop(resource, None)
        if resource == CATALOGUE:
            self.plant = self._catalogue.follow(self._store)

    def prepare(self, resource: str) -> bool:
        """Read a little of a large book ahead of its risk check. True once none is left to read."""
        drafts: dict[str, Draft] = {}

        def load(name: str) -> tuple[ResourceState, Draft]:
            draft = drafts[name] = drafts.get(name) or self._draft(name)
            return draft.state, draft

        try:
            return not load(resource)[0].position.risk_check or prepare(self.plant, load, resource)
        except RefusalError:
            return True  # its tick will say why
        finally:
            self._cache |= {name: draft.committed() for name, draft in drafts.items()}

    def process(self, batch: Sequence[Incoming], until: float = inf) -> Batch:
        """Nothing is returned before it is stored. A worker that loses a race decides again.

        Once ``time.perf_counter`` has passed ``until``, the rest of the batch is left unhandled.
        """
        with self._locks.for_one_batch() if self._locks else nullcontext():
            return self._process(batch, until)

    def _process(self, batch: Sequence[Incoming], until: float) -> Batch:
        conflicts, guard, locks = 0, self._guard, self._locks
        while True:
            drafts: dict[str, Draft] = {}
            try:
                handled = self._decide(batch, drafts, until)
                writes = [*(draft.write() for draft in drafts.values()), self._catalogue.write()]
                if drafts or writes[-1].entries:
                    if locks:
                        locks.give_way([*drafts, CATALOGUE])
                    self._store.commit(guard.anchored(writes) if guard else writes)
            except ConflictError:
                conflicts, version = conflicts + 1, self._catalogue.catalogue.version
                for resource in (*drafts, CATALOGUE):
                    self.forget(resource)
                if guard:
                    guard.verify()
                if locks and conflicts > 1:  # the first only says that the cache was old
                    has_moved = version != self._catalogue.catalogue.version
                    locks.claim([*drafts, CATALOGUE] if has_moved else drafts)
                continue
            self._catalogue.committed()
            kept = ((name, draft.committed()) for name, draft in drafts.items())
            self._cache |= {name: committed for name, committed in kept if committed.version}
            return Batch(handled, [draft.state for draft in drafts.values()], conflicts, writes)

    def _decide(
        self, batch: Sequence[Incoming], drafts: dict[str, Draft], until: float
    ) -> list[Handled]:
        ids, keys, plant = [], list[tuple[str, str]](), self.plant
        halfway = (perf_counter() + until) / 2  # so that loading leaves time to decide
        for count, incoming in enumerate(batch):
            if (event := incoming.event) is not None and (resource := event.resource):
                if resource not in drafts:
                    if drafts and perf_counter() > halfway:
                        batch = batch[:count]
                        break
                    drafts[resource] = self._draft(resource)
                ids.append(event.id)
                for key in orders_of(plant, event):
                    if key[0] not in drafts:
                        drafts[key[0]] = self._draft(key[0])
                    keys.append(key)
            elif event is not None and event.type in MASTER_DATA:
                ids.append(event.id)
        # Read after the states: whatever is committed meanwhile fails the version check.
        seen = {key: formats.decode_entry(raw) for key, raw in self._store.entries(ids).items()}
        for (resource, order), body in zip(keys, self._store.orders(keys), strict=True):
            drafts[resource].fetched[order] = formats.decode_order(body) if body else None
        handled = []
        for incoming in batch:
            self._news.clear()
            each = self._handle(incoming, drafts, seen)
            if each.refusal:
                each = self._doubted(each, drafts, seen)
            handled.append(
                each._replace(bodies=[*self._news, *each.bodies]) if self._news else each
            )
            if perf_counter() > until:
                break
        return handled

    def _draft(self, resource: str) -> Draft:
        committed = self._cache.get(resource) or load_committed(self.plant, self._store, resource)
        return Draft(self._store, committed)

    def _fence(self, draft: Draft, incoming: Incoming, acceptance: Acceptance) -> None:
        """A resource that the accepted store did not know may have had promises all the same."""
        body = acceptance.event(draft.state.resource)
        if body != incoming.body:
            event = parse_event(codec.read_fields(body))
            result = step(self.plant, draft.state, draft, event, incoming.now)
            self._news += draft.apply(
                event.id, None, body, incoming.now, result, None, self._catalogue.catalogue.version
            ).answer_bodies()

    def _load(
        self, drafts: dict[str, Draft], incoming: Incoming, resource: str
    ) -> tuple[ResourceState, Draft]:
        draft = drafts[resource] = drafts.get(resource) or self._draft(resource)
        if (
            self._acceptance
            and draft.state.position.seq < self._acceptance.seq
            and incoming.event
            and incoming.event.type not in MASTER_DATA
        ):
            self._fence(draft, incoming, self._acceptance)
        return draft.state, draft

    def _handle(
        self, incoming: Incoming, drafts: dict[str, Draft], seen: dict[str, formats.Entry]
    ) -> Handled:
        event = incoming.event
        if event is None:
            return self._refuse(incoming, incoming.fault)
        if event.resource is None and event.type not in MASTER_DATA:
            return Handled(incoming)  # it has moved the clock; ticks tell each resource
        if first := seen.get(event.id):
            if first.body == incoming.body or _is_the_same(first.body, incoming):
                return Handled(incoming, first.answer_bodies(), is_repeat=True)
            return self._under_a_used_id(incoming, event, drafts, seen)
        try:
            load = partial(self._load, drafts, incoming)
            if event.type in MASTER_DATA and isinstance(event, ResourceUpdated | CustomerUpdated):
                return self._change(incoming, event, load, seen)
            unit = UnitOfWork(self.plant, load, event, incoming.now, may_defer=True)
            outcome = handle(unit, in_slices=True)
            seen[event.id] = entry = journal(
                drafts, incoming, event, outcome, self._catalogue.catalogue.version
            )
        except RefusalError as error:
            return self._refuse(incoming, str(error))
        except UnavailableError:
            raise
        except Exception as error:  # a bug must cost one event, not the queue behind it
            self._log.exception("an event could not be processed", event_id=event.id)
            return self._refuse(incoming, internal_error(error))
        warnings = [each for result in outcome.results.values() for each in result.warnings]
        return Handled(incoming, entry.answer_bodies(), outcome.answers, warnings)

    def _change(
        self,
        incoming: Incoming,
        event: ResourceUpdated | CustomerUpdated,
        load: Load,
        seen: dict[str, formats.Entry],
    ) -> Handled:
        change, answer = master_data.update(self._catalogue.catalogue, event, load, check_policy)
        bodies = [(answer["type"], codec.encode(answer))]
        entry = formats.Entry(
            incoming.now, incoming.body, bodies, edition=EDITION, change=codec.encode(change)
        )
        self._catalogue.note(event.id, change, entry)
        seen[event.id], self.plant = entry, self._catalogue.plant
        if event.resource in self.plant.products:  # its parts' plans count on it
            for used in self.plant.products[event.resource].ways[0].uses:
                load(used)
        return Handled(incoming, bodies, [answer])

    def _under_a_used_id(
        self,
        incoming: Incoming,
        event: Event,
        drafts: dict[str, Draft],
        seen: dict[str, formats.Entry],
    ) -> Handled:
        reason = f"id: {echo(event.id)} was already used for a different event"
        if event.type not in SNAPSHOTS:
            return self._refuse(
                incoming, f"{reason}, whose answer stands; give each event its own id"
            )
        handled = self._handle_own(lost_facts.under_its_own_id(incoming), drafts, seen)
        return handled._replace(
            warnings=[f"{reason}; took this one all the same", *handled.warnings]
        )

    def _doubted(
        self, refused: Handled, drafts: dict[str, Draft], seen: dict[str, formats.Entry]
    ) -> Handled:
        """A request may be refused, but a fact may not be forgotten."""
        report = lost_facts.doubt_for(self.plant, refused.incoming, refused.refusal)
        if report is None or (doubt := self._handle_own(report, drafts, seen)).refusal:
            return refused
        return refused._replace(
            bodies=[*refused.bodies, *doubt.bodies],
            answers=[*refused.answers, *doubt.answers],
        )

    def _handle_own(
        self, incoming: Incoming, drafts: dict[str, Draft], seen: dict[str, formats.Entry]
    ) -> Handled:
        """For an event made here, from a message that may have come before."""
        if (event := incoming.event) and (resource := event.resource):
            drafts[resource] = drafts.get(resource) or self._draft(resource)
            for key, raw in self._store.entries([event.id]).items():
                seen[key] = formats.decode_entry(raw)
            if event.id in seen:
                return Handled(incoming, seen[event.id].answer_bodies(), is_repeat=True)
        return self._handle(incoming, drafts, seen)

    def _refuse(self, incoming: Incoming, reason: str) -> Handled:
        time = self.plant.calendar.local(incoming.now).isoformat()
        answer = refusal(incoming.body, incoming.fields, reason, time)
        return Handled(incoming, [(REFUSED, codec.encode(answer))], [answer], refusal=reason)


def _is_the_same(body: bytes, incoming: Incoming) -> bool:
    """The API stamps each try with its own time, and names the request's content as the source."""
    fields = codec.read_fields(body)
    source = fields.get("source")
    if str(source).startswith("urn:atp:") and source == incoming.fields.get("source"):
        fields["time"] = incoming.fields.get("time")
    return parse_event(fields) == incoming.event
