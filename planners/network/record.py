"""What a part's products were asked for and refused, as that part's own record.

A part learns from its record whether supply follows demand, and whether there is a shortage.
Orders for products are recorded on the products, so here they are shared out again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decision_engine.ledger.weeks import Week, monday_of
from decision_engine.schema.calendar import Day
from planners.laws import Floats
from planners.network.demand import Source
from planners.network.web import Web
from planners.problem import Problem

_AS_TIGHT = 0.9


class User(NamedTuple):
    """A source of orders for one part. The figures are means over its ways."""

    source: Source
    share: float  # of its orders
    usage: float  # of the part, for a unit of any order
    blame: float  # likewise, but only in the ways whose tightest part this is


def users_by_part(web: Web, shares: Floats, supplies: Floats) -> Iterator[list[User]]:
    """``shares`` is by offer."""
    shares = shares[web.offer_of]
    asked = web.usage * shares * web.volumes[:, : web.window].sum(axis=1)[web.use_stream]
    loads = (web.by_part(asked) / np.maximum(supplies, 1e-9))[web.part_of]
    is_tightest = loads >= _AS_TIGHT * web.by_offer(loads, np.maximum)[web.offer_of]
    source_of = web.source_of[web.use_stream]
    weights = shares / np.bincount(web.source_of)[source_of]
    figures = (weights, weights * web.usage, weights * web.usage * is_tightest)
    for uses in web.uses_of:
        sources, places = np.unique(source_of[uses], return_inverse=True)
        sums = (np.bincount(places, each[uses]).tolist() for each in figures)
        yield [User(web.sources[each], *own) for each, *own in zip(sources, *sums, strict=True)]


def learned_sizes(users: Sequence[User]) -> Floats:
    """Of the orders that the forecasts were learned from, in units of the part."""
    sizes = (
        each.source.learned_from * (each.usage / each.share)
        for each in users
        if each.source.learned_from is not None and each.usage
    )
    return np.concatenate([np.zeros(0), *sizes])


def with_products(problem: Problem[Any], users: Sequence[User]) -> Problem[Any]:
    """Refusals count from the week after the first supply snapshot; all was refused before it."""
    supplied = next((week.monday for week in problem.weeks if week.supply), problem.today)
    added: dict[Day, list[float]] = {}
    for source, share, usage, blame in users:
        if source.is_direct:
            continue
        for week in source.weeks:
            refused = week.refused if week.monday > supplied else 0.0
            totals = added.setdefault(week.monday, [0.0, 0.0, 0.0])
            totals[0] += week.orders * share
            totals[1] += (week.units - refused) * usage + refused * blame
            totals[2] += refused * blame
        if source.waiting:
            added.setdefault(monday_of(problem.today), [0.0, 0.0, 0.0])[2] += source.waiting * blame
    weeks = {week.monday: week for week in problem.weeks}
    for monday, (orders, units, refused) in added.items():
        own = weeks.get(monday) or Week(monday)
        weeks[monday] = own._replace(
            orders=own.orders + round(orders),
            units=own.units + units,
            refused=own.refused + refused,
        )
    if not weeks:
        return problem
    *earlier, latest = (weeks[monday] for monday in sorted(weeks))
    position = problem.state.position._replace(week=latest)
    return replace(problem, state=problem.state._replace(position=position, weeks=tuple(earlier)))
