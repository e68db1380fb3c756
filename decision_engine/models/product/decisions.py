"""A product's answer to an order: what it keeps of an earlier promise, and how long it waits."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import Build, Builds, split_builds, units
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.packs import Packs, after_a_broken_pack, packs_of
from decision_engine.ledger.shelf import NEVER
from decision_engine.lifecycle.orders import freshness, quotas
from decision_engine.lifecycle.orders.policies import NO_PLAN, InForce
from decision_engine.lifecycle.orders.reasons import Facts, doubted, promised, unless_at_a_loss
from decision_engine.lifecycle.view import View
from decision_engine.models.product.chances import chances_for
from decision_engine.models.product.mix import Mix, Mixing
from decision_engine.models.product.pegging import Parts, builds_of, quoted_takes
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.sourcing import Asker, Sourced, Sourcing
from decision_engine.schema.calendar import Day
from decision_engine.schema.settings import FIRST_COME
from decision_engine.schema.values import ZERO

LAST_DAY = date.max.toordinal()


def decide(parts: Parts, view: View[ProductSettings], terms: Terms, held: Lines) -> Promise:
    """Units that are promised keep their parts. Held ones, and those at risk, get any that fit."""
    old, claim = parts.replaced, min(ledger.total(held), terms.quantity)
    if not terms.split and claim < terms.quantity:
        claim = ZERO  # one delivery cannot be added to
    kept = _still_fitting(builds_of(old), terms, claim) if old and not old.short else ()
    if kept and old and (terms.life != old.life or terms.due > builds_of(old)[0].day):
        kept = () if parts.expire(view.resource) else kept  # they might be too old by then
    freed = parts.freed_by(view.resource, old, units(kept)) if old else {}
    sourcing, claimed = Sourcing(parts, view, freed, Asker(terms, old, units(kept))), Mix()
    if claim and not kept:
        due = max(terms.due, held[0][0])
        own = after_a_broken_pack(terms, claim)._replace(quantity=claim, due=due, partial=True)
        mixing = Mixing(view, sourcing, own, terms.latest or LAST_DAY, ignores_plan=True)
        claimed = packed(mixing, packs_of(own, view.settings.step), Sourced())
    promise = _promise(view, sourcing, terms, kept, claimed, terms.ignores_plan)
    if terms.one_way and claim and ledger.total(promise.lines) < terms.quantity:
        moved = decide(parts, view, terms, ())  # another way may have all of it
        promise = moved if ledger.total(moved.lines) > ledger.total(promise.lines) else promise
    return unless_at_a_loss(view, promise, terms, held, sourcing.least_cost(view.resource))


def decide_beside(
    parts: Parts,
    view: View[ProductSettings],
    order: Order,
    terms: Terms,
    kept: Builds,
    freed: Mapping[str, Lines],
    ignores_plan: bool,
) -> Promise:
    """For a review, which says itself what stays and what the parts get back."""
    view = view._replace(workdays=view.workdays.without(view.closed_day))

    def ask(view: View[ProductSettings], terms: Terms, _held: Lines) -> Promise:
        sourcing = Sourcing(parts, view, freed, Asker(terms, order, units(kept)))
        return _promise(view, sourcing, terms, kept, Mix(), ignores_plan)

    if view.quotas is None:
        return ask(view, terms, ())
    own = view.quotas.giving_back(order.open)
    if not 0 < units(kept) < terms.quantity:
        return quotas.decide(ask, view, own, terms, ())
    # What stays cannot be asked for again, so only the rest is held to the maximums.
    staying = _lines(kept)

    def ask_for_the_rest(view: View[ProductSettings], rest: Terms, _held: Lines) -> Promise:
        sourcing = Sourcing(parts, view, freed, Asker(terms, order, units(kept)))
        return _promise(view, sourcing, rest, (), Mix(), ignores_plan)

    rest = terms._replace(quantity=terms.quantity - units(kept))
    own = own.giving_back(ledger.negated(staying))
    promise = quotas.decide(ask_for_the_rest, view, own, rest, ())
    is_useful = terms.partial or ledger.total(promise.lines) == rest.quantity
    return promise._replace(lines=ledger.merged(staying + promise.lines) if is_useful else ())


def builds_for(parts: Parts, view: View[ProductSettings], terms: Terms, lines: Lines) -> Builds:
    """By the first way that has the parts, or else by the first of all."""
    sourcing, product, builds = Sourcing(parts, view, {}), view.settings, []
    margin = terms.unit_price - sourcing.least_cost(view.resource)
    for day, quantity in lines:
        ways = (x for x in product.ways if sourcing.most(product, x, day, Sourced()) >= quantity)
        way = next(ways, product.ways[0])
        needs = tuple(sourcing.forced(product, way, quantity, day, margin * quantity))
        builds.append(Build(day, quantity, way.name, needs))
    return tuple(builds)


def _still_fitting(builds: Builds, terms: Terms, claim: Decimal) -> Builds:
    kept = tuple(
        build._replace(day=max(build.day, terms.due)) for build in split_builds(builds, claim)[0]
    )
    days = {build.day for build in kept}
    is_too_late = terms.latest is not None and max(days, default=0) > terms.latest
    is_mixed = terms.one_way and len({build.way for build in kept}) > 1
    return () if is_too_late or is_mixed or (len(days) > 1 and not terms.split) else kept


def _promise(
    view: View[ProductSettings],
    sourcing: Sourcing,
    terms: Terms,
    kept: Builds,
    claimed: Mix,
    ignores_plan: bool,
) -> Promise:
    policy = _policy(view, sourcing)
    if terms.one_way and (had := kept or claimed.builds):
        terms = terms._replace(way=had[0].way)
    rest = terms._replace(quantity=terms.quantity - units(kept) - claimed.quantity)
    last_day = _last_day(view, sourcing, terms, policy)
    mixing = Mixing(
        view, sourcing, after_a_broken_pack(rest, rest.quantity), last_day, ignores_plan
    )
    is_single = not terms.split and bool(kept or claimed.builds)
    packs = packs_of(after_a_broken_pack(terms, rest.quantity), view.settings.step)
    if packs and rest.quantity < terms.quantity:  # what is added must make deliveries of its own
        packs = packs._replace(whole=rest.quantity if rest.quantity >= packs.least else ZERO)
    mix = Mix(sourced=claimed.sourced) if is_single else packed(mixing, packs, claimed.sourced)
    new, sourced = claimed.builds + mix.builds, mix.sourced
    if not terms.partial and mix.quantity < rest.quantity:
        kept, new, sourced = (), (), Sourced()
    lines = free = _lines(kept + new)
    if not lines or ledger.total(lines) < terms.quantity or lines[-1][0] > terms.due:
        wanted = terms.quantity - units(kept)
        anyhow = terms._replace(quantity=wanted, partial=True, split=True, multiple=None)
        most = Mixing(view, sourcing, anyhow, LAST_DAY, ignores_plan=True).best(Sourced())
        free = _lines(kept + most.builds)
    quantity = units(new)
    if not lines and mixing.refused:
        quantity, sourced = mixing.refused
    explain = _explain(terms.unit_price * quantity, sourced)
    explain["available"] = ledger.total_by(free, last_day)
    unit_cost = sourcing.least_cost(view.resource)
    facts = Facts(free, last_day, not terms.partial, unit_cost=unit_cost)
    unordered = _lines(tuple(each for each in new if any(need.unordered for need in each.needs)))
    promise = promised(view, terms, policy, lines, facts, explain, ())
    if sourcing.has_quotas and promise.code != "available":
        anyhow = terms._replace(quantity=terms.quantity - units(kept))
        plain = Mixing(view, sourcing.without_quotas(), anyhow, last_day, ignores_plan)
        if quotas.is_ahead(_lines(kept + plain.best(Sourced()).builds), lines):
            promise = quotas.worded(
                promise, terms, "over_quota" if sourcing.is_capped else "reserved"
            )
    if sourcing.has_late_parts:
        promise = promise._replace(chances=chances_for(sourcing, new))
    if promise.code == "no_supply" and _is_too_old(view, sourcing, terms, free):
        promise = freshness.worded(promise, terms)
    if ledger.total(lines) < terms.quantity and sourcing.is_in_doubt:
        promise = doubted(promise, terms)
    return promise._replace(unordered=unordered, builds=new, takes=quoted_takes(new))


def _is_too_old(view: View[ProductSettings], sourcing: Sourcing, terms: Terms, free: Lines) -> bool:
    """Whether some way would have more, if it did not matter how long its parts last."""
    if not sourcing.has_shelves:
        return False
    day = max(terms.due, sourcing.soonest_by_every_way(terms.due))
    most = (sourcing.most(view.settings, x, day, Sourced(), -NEVER) for x in view.settings.ways)
    return max(most) >= ledger.total(free) + view.settings.step


def _lines(builds: Builds) -> Lines:
    return ledger.merged((build.day, build.quantity) for build in builds)


def _policy(view: View[ProductSettings], sourcing: Sourcing) -> InForce:
    """The prices are in the parts' plans; the product's own only shows them."""
    if view.policy.startswith(FIRST_COME) or sourcing.is_planned:
        return InForce(view.policy, view.plan.version if view.plan else None)
    return InForce(FIRST_COME, None, fallback=NO_PLAN)


def _last_day(
    view: View[ProductSettings], sourcing: Sourcing, terms: Terms, policy: InForce
) -> Day:
    if terms.latest is not None or terms.ignores_plan:
        return terms.latest or LAST_DAY
    soonest, days_a_period = sourcing.soonest_by_every_way(terms.due), view.calendar.days_a_period
    if view.policy == FIRST_COME:
        return soonest
    last_day = soonest + view.settings.backorder_periods * days_a_period
    if policy.name.startswith(FIRST_COME):
        return last_day
    return max(last_day, view.today + view.plant.planning.window * days_a_period - 1)


def _explain(revenue: Decimal, sourced: Sourced) -> dict[str, Any]:
    """The figures for what is newly confirmed, or in a rejection, for what was turned down."""
    bids: dict[str, float] = {}
    for need, bid in sourced.taken:
        bids[need.resource] = round(bids.get(need.resource, 0.0) + bid, 4)
    margin, cost = float(revenue - sourced.cost), round(sourced.bid, 4) + 0.0
    return {"margin": margin, "opportunity_cost": cost, "parts": bids}


def packed(mixing: Mixing, packs: Packs | None, so_far: Sourced) -> Mix:
    mix = mixing.best(so_far)
    if packs is None:
        return mix
    while (most := packs.most_of(mix.quantity)) < mix.quantity:
        mix = mixing.for_fewer(most).best(so_far) if most else Mix(sourced=so_far)
    builds = tuple(sorted(mix.builds, key=lambda build: build.day))
    lines = ledger.merged((build.day, build.quantity) for build in builds)
    return mix._replace(builds=_put_off(builds, packs.packed(lines)))


def _put_off(builds: Builds, deliveries: Lines) -> Builds:
    """Units wait for their delivery, and their parts stay booked as they are."""
    pieces: list[Build] = []
    for build in builds:
        own, deliveries = ledger.split_at(deliveries, build.quantity)
        first, *others = (build.share(size)._replace(day=day) for day, size in own)
        needs = zip(build.needs, first.needs, strict=True)
        booked = tuple(whole._replace(quantity=share.quantity) for whole, share in needs)
        pieces += [first._replace(needs=booked), *others]
    return tuple(pieces)
