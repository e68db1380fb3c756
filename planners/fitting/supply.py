"""Whether supply follows what was promised, learned from the ERP's successive snapshots.

An ERP that reorders brings its stock position back to a level that covers its lead time, whenever
it has to. A supplier that allocates sends its usual rate at its usual times, whatever was sold.
Each addition moves the log odds between the two, and never so far that a change would be missed.
The weights come from the generated worlds of ``benchmarks.worlds``.
"""

from collections.abc import Sequence
from math import exp, log
from statistics import median
from typing import NamedTuple

from decision_engine.ledger.weeks import SupplySeen, Week
from decision_engine.schema.calendar import Day

_SURE_ODDS, _MOST_ODDS = 3, 4
_FIT_WEIGHT, _COVER_WEIGHT, _OFF_BEAT_WEIGHT, _OVERDUE_WEIGHT = 1.5, 0.8, 1.5, 1.5
_NOISE = 0.3  # of a usual addition: smaller errors tell little
_REMEMBERED = 8  # additions
_RATE_OF = 3  # additions
_DEMAND_DAYS = 84


class Learned(NamedTuple):
    chance: float  # that supply follows; 0 or 1 once that is sure
    since: Day  # the odds have been on this side
    has_followed: bool  # surely, at some time
    lead: float  # days from an order to its receipt
    review: float  # days between chances to order
    gap: float  # days between additions
    rate: float  # units added a day, of late


class _Addition(NamedTuple):
    seen: SupplySeen
    gap: int  # days since the one before
    added: float


def learn_supply(weeks: Sequence[Week]) -> Learned | None:
    """None until the ERP has added any supply to its first snapshot."""
    snapshots = [(index, week.supply) for index, week in enumerate(weeks) if week.supply]
    if not snapshots:
        return None
    last = snapshots[0][1]
    recent: list[_Addition] = []
    odds, added, since, has_followed = 0.0, 0.0, last.day, False
    for index, seen in snapshots[1:]:
        added, before = added + seen.added, odds
        if seen.additions and added > 0:
            recent = [*recent[-_REMEMBERED:], _Addition(seen, seen.day - last.day, added)]
            odds += _by_cover(recent, weeks[max(index - _DEMAND_DAYS // 7, 0) : index])
            odds += _by_habit(recent[-1], recent[:-1]) if len(recent) > 1 else 0
            last, added = seen, 0.0
        elif recent and _is_overdue(seen, recent):
            odds -= _OVERDUE_WEIGHT
        odds = min(max(odds, -_MOST_ODDS), _MOST_ODDS)
        since = since if (odds > 0) == (before > 0) else seen.day
        has_followed |= odds > _SURE_ODDS
    if not recent:
        return None
    gap, latest = median(each.gap for each in recent), recent[-_RATE_OF:]
    overdue = max(snapshots[-1][1].day - last.day - gap, 0)
    return Learned(
        chance=float(odds > 0) if abs(odds) > _SURE_ODDS else 1 / (1 + exp(-odds)),
        since=since,
        has_followed=has_followed,
        lead=median(each.seen.lead for each in recent),
        review=_review(recent),
        gap=gap,
        rate=sum(each.added for each in latest) / (sum(each.gap for each in latest) + overdue),
    )


def _review(recent: Sequence[_Addition]) -> float:
    return min(7 / each.seen.additions if each.seen.additions > 1 else each.gap for each in recent)


def _by_cover(recent: Sequence[_Addition], weeks: Sequence[Week]) -> float:
    """An ERP that could get more would not stop short of the demand until its next receipt."""
    seen = recent[-1].seen
    asked = sum(week.units for week in weeks if week.monday > seen.day - _DEMAND_DAYS - 7)
    needed = asked / _DEMAND_DAYS * (seen.lead + _review(recent))
    if not needed:
        return 0.0
    return _COVER_WEIGHT * log(min(max(seen.level / needed, 0.6), 1.35))


def _by_habit(new: _Addition, past: Sequence[_Addition]) -> float:
    """Which foretold this addition better: the last level, or the rate so far."""
    rate = sum(each.added for each in past) / sum(each.gap for each in past)
    if_allocated = min(
        abs(new.added - each * new.gap) for each in (rate, past[-1].added / past[-1].gap)
    )
    if_reordered = new.seen.level - past[-1].seen.level
    noise = (_NOISE * rate * new.gap) ** 2
    fit = log((if_allocated**2 + noise) / (if_reordered**2 + noise))
    is_off_beat = not 2 / 3 <= new.gap / median(each.gap for each in past) <= 1.5
    return _FIT_WEIGHT * fit + _OFF_BEAT_WEIGHT * is_off_beat


def _is_overdue(seen: SupplySeen, past: Sequence[_Addition]) -> bool:
    """Stock has been lower, and for longer, than this ERP has left it before."""
    is_late = seen.day - past[-1].seen.day > 1.5 * max(each.gap for each in past)
    return is_late and seen.level <= min(each.seen.level - each.added for each in past)
