"""Adding up a group of resources' steps, as they were decided and under each alternative."""

from collections.abc import Collection, Mapping

import msgspec

from connector.live.earnings import alternatives
from connector.live.earnings.alternatives import ADVICE, ALTERNATIVES, Alternative, Difference
from connector.live.earnings.books import (
    DECIDED,
    NOBODY,
    Account,
    Caution,
    Divergence,
    Figures,
    Page,
)
from connector.live.earnings.playback import FAILURES, Played, Step
from connector.live.earnings.worth import supply_taken, units_broken, worth_of_change
from connector.live.store import formats
from connector.wire import codec
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.records import Result
from decision_engine.ledger.supply import Supply
from decision_engine.models import rules_of
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.events import SNAPSHOTS, ClockAdvanced, Event
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO

_CUSTOMERS_OWN = ("order.changed", "order.cancelled", "order.adopted", "supply.stated")


class _Resource:
    def __init__(self, account: Account, played: Played, plant: Plant) -> None:
        self.name, self.account, self.played, self.plant = account.resource, account, played, plant
        self.settings: ResourceSettings = plant.settings_of(self.name)
        self.pages: dict[Day, Page] = {}
        self.differences = {each.name: Difference() for each in ALTERNATIVES}
        for name, stored in account.divergences.items():
            orders = {each.name: each for each in formats.decode_orders(stored.orders)}
            self.differences[name] = Difference(stored.free, orders, stored.model_state)

    @property
    def supply(self) -> Supply:
        return rules_of(self.settings.model).supply

    def page(self, day: Day) -> Page:
        if day not in self.pages:
            self.pages[day] = Page(self.name, day)
        return self.pages[day]

    def warn(self, caution: Caution) -> None:
        self.page(self.account.today).cautions.add(caution)

    def begin(self, step: Step) -> None:
        state, account, self.plant = step.results[self.name].state, self.account, step.plant
        self.settings = step.plant.settings_in(state)
        if (today := state.position.today) > account.today:
            since, account.today = account.today, today
            for column, difference in self.differences.items():
                if difference:
                    self._pass_days(column, difference, since)
        account.at = max(account.at, step.at)
        if self.settings.mode != "advise" and self.name not in step.plant.structure.users:
            self.shift(ADVICE, ledger.negated(self.differences[ADVICE].free))
            self.differences[ADVICE].orders.clear()

    def _pass_days(self, column: str, difference: Difference, since: Day) -> None:
        calendar, today = self.plant.calendar, self.account.today
        for period in range(calendar.period_of(since), calendar.period_of(today)):
            if holding := self._holding(difference, period):
                last_day = calendar.first_day(period + 1) - 1
                self.page(last_day).add(NOBODY, column, Figures(holding=holding))
        # The step that starts a day still needs the capacity of the day before.
        settled = alternatives.settling(self.supply, calendar, since)
        difference.free = ledger.merged(settled(difference.free))
        difference.pass_to(today, self.played)

    def _holding(self, difference: Difference, period: int) -> float:
        if not isinstance(self.settings, StockSettings):
            return 0.0
        last_day = self.plant.calendar.first_day(period + 1) - 1
        return float(self.settings.holding_cost * ledger.total_by(difference.free, last_day))

    def shift(self, column: str, more_free: Lines) -> None:
        if more_free:
            difference = self.differences[column]
            difference.free = ledger.merged(difference.free + more_free)
            if self.supply.keeps and (units := ledger.total(more_free)):
                self.page(self.account.today).add(NOBODY, column, Figures(left=float(units)))

    def worth(self, old: Order | None, new: Order) -> Figures:
        return worth_of_change(self.plant, self.name, self.settings, old, new)

    def post(self, column: str, order: Order, figures: Figures) -> None:
        """An order counts on the day that it came. One that the ERP had before has no such day."""
        if order.terms and order.arrived and any(figures):
            page = self.page(self.plant.calendar.day_at(order.arrived))
            page.add(order.terms.customer or NOBODY, column, figures)

    def count_decided(self, step: Step) -> None:
        event = step.event
        is_wish = bool(event and event.type in _CUSTOMERS_OWN)
        for name, new in step.results[self.name].orders.items():
            old = self.played.order(name)
            figures = self.worth(old, new)
            if old and not new.peg:
                is_own = is_wish and getattr(event, "order", name) == name
                broken = units_broken(old, new, self.account.today, is_customers_wish=is_own)
                figures = figures._replace(broken=broken)
            self.post(DECIDED, new, figures)
            if self.settings.model == "lots":
                self.warn("lots")
            elif self.played.state.position.shelf:
                self.warn("expires")
        if not step.is_faithful:
            self.warn("not_repeated")

    def count_apart(
        self, column: str, real: Result, own: Mapping[str, Order], apart: set[str]
    ) -> None:
        """The orders in ``apart`` do not follow the real step. ``own`` is what became of them."""
        difference = self.differences[column]
        for name in sorted(apart):
            real_old, real_new = self.played.order(name), real.orders.get(name)
            old, new = difference.orders.get(name) or real_old, own.get(name)
            if real_new:
                self.post(column, real_new, Figures().minus(self.worth(real_old, real_new)))
                self.shift(column, supply_taken(self.supply, real_old, real_new))
            if new:
                self.post(column, new, self.worth(old, new))
                self.shift(column, ledger.negated(supply_taken(self.supply, old, new)))
            if standing := new or old or (real_new and _never_placed(real_new)):
                difference.keep(standing, real_new or real_old)

    def follow_supply(self, step: Step) -> None:
        """Where the ERP bought or lost some, it would have done otherwise under another rule."""
        before, after = self.played.state.position, step.results[self.name].state.position
        if not (self.supply.keeps and before.snapshot and isinstance(self.settings, StockSettings)):
            return
        more = ledger.total(after.uncommitted) - ledger.total(before.uncommitted)
        for name, new in step.results[self.name].orders.items():
            more += ledger.total(supply_taken(self.supply, self.played.order(name), new))
        lead_time = self.settings.replenish_days_under(after.snapshot)
        for column, difference in self.differences.items():
            if not difference.free:
                continue
            if more > 0:
                self.warn("reordered")
                if lead_time is not None:  # it tops up to the same level under any rule
                    self.shift(column, ((after.today + lead_time, -ledger.total(difference.free)),))
            self._forgive_what_is_gone(column, after.uncommitted)

    def _forgive_what_is_gone(self, column: str, free: Lines) -> None:
        """Units that were kept back and then spoiled must not be missing twice."""
        today = self.account.today
        sold = -ledger.total_by(self.differences[column].free, today)
        if sold > max(ledger.total_by(free, today), ZERO):
            self.warn("supply_fell")
        if (gone := sold - max(ledger.total(free), ZERO)) > 0:
            self.shift(column, ((today, gone),))

    def closed(self, position: int) -> Account:
        period = self.plant.calendar.period_of(self.account.today)
        return msgspec.structs.replace(
            self.account,
            counted=max(position, self.account.counted),
            unit_cost=float(self.settings.unit_cost),
            keeps=self.supply.keeps,
            is_advising=self.settings.mode == "advise",
            divergences={
                column: Divergence(
                    each.free,
                    msgspec.Raw(codec.encode(list(each.orders.values()))),
                    self._holding(each, period),
                    each.model_state,
                )
                for column, each in self.differences.items()
                if each
            },
        )


def _never_placed(order: Order) -> Order:
    return order._replace(open=(), bookings=(), shipped=(), hold=None)


class Tally:
    def __init__(
        self, accounts: Mapping[str, Account], played: Mapping[str, Played], plant: Plant
    ) -> None:
        self._played = played
        self.resources = {name: _Resource(accounts[name], played[name], plant) for name in played}
        self._plants: tuple[Plant | None, dict[str, Plant]] = (None, {})

    def count(self, step: Step, fresh: Collection[str]) -> None:
        """Before the playback takes it. Resources that are not ``fresh`` have counted it."""
        reached = [self.resources[name] for name in step.results if name in fresh]
        for each in reached:
            each.begin(step)
            each.count_decided(step)
        request = alternatives.request_in(step) if len(reached) == len(step.results) else None
        for alternative in ALTERNATIVES:
            self._count_under(alternative, step, request, reached)
        if step.event and step.event.type in SNAPSHOTS:
            for each in reached:
                each.follow_supply(step)

    def _count_under(
        self, alternative: Alternative, step: Step, request: Event | None, reached: list[_Resource]
    ) -> None:
        column, own = alternative.name, dict[str, Result]()
        differs = any(each.differences[column] for each in reached)
        is_skipped = alternatives.is_override(step.event) and not alternative.has_overrides
        is_skipped |= differs and alternatives.follows_a_refusal(step, self._played)
        is_decided, is_tick = request and not is_skipped, isinstance(request, ClockAdvanced)
        if is_decided and not differs:
            is_other = any(alternative.changes(each.settings) for each in reached)
            is_decided = (is_other and not is_tick) or not (
                step.is_faithful or alternative.has_plans
            )
        if is_decided and request:
            try:
                own = self._decide(alternative, step, request, reached)
            except FAILURES:
                is_decided = False
                for each in reached:
                    each.warn("not_repeated")
        elif not (differs or is_skipped):
            return
        for each in reached:
            real = step.results[each.name]
            decided = own[each.name].orders if each.name in own else {}
            apart = real.orders.keys() & each.differences[column].orders.keys()
            if is_skipped or is_decided:
                apart |= decided.keys() | {
                    x for x in real.orders if is_skipped or is_tick or _is_about(step, x)
                }
            each.count_apart(column, real, decided, apart)

    def review(self, step: Step) -> None:
        """After the playback has taken it."""
        if (event := alternatives.review_in(step)) is None:
            return
        reached = [self.resources[name] for name in step.results]
        for alternative in ALTERNATIVES:
            if any(each.differences[alternative.name].orders for each in reached):
                try:
                    own = self._decide(alternative, step, event, reached)
                except FAILURES:
                    continue
                for name, result in own.items():
                    nothing = result._replace(orders={})
                    self.resources[name].count_apart(
                        alternative.name, nothing, result.orders, set(result.orders)
                    )

    def _decide(
        self, alternative: Alternative, step: Step, event: Event, reached: list[_Resource]
    ) -> dict[str, Result]:
        if self._plants[0] is not step.plant:
            plants = {x.name: alternatives.altered(step.plant, x) for x in ALTERNATIVES}
            self._plants = (step.plant, plants)
        resources = {x.name: (x.played, x.differences[alternative.name]) for x in reached}
        plant = self._plants[1][alternative.name]
        return alternatives.decide_under(alternative, plant, event, step.at, resources)


def _is_about(step: Step, name: str) -> bool:
    """Or else a review has moved that order in the same step."""
    lines = getattr(step.event, "lines", None) or [step.event]
    order = next((x.orders[name] for x in step.results.values() if name in x.orders), None)
    name = order.peg.order if order and order.peg else name
    return any(
        name == getattr(x, key, None) for x in lines for key in ("order", "giver", "against")
    )
