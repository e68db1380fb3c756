"""For which items to switch the policy on, and for which not.

Among thousands of items, some clear their 95% range by luck. The rule of Benjamini and Hochberg
raises the bar until only one verdict in twenty is expected to be such a one.
"""

from decimal import Decimal
from typing import Any, Literal, NamedTuple

from connector.figures import counted, whole
from connector.workbench.report.findings import Findings, Item, best_first, interval_of_items
from connector.workbench.report.names import listed
from connector.workbench.report.uncertainty import Interval
from decision_engine.models.lots.settings import LOT_FOR_LOT
from decision_engine.schema.values import ZERO

FEWEST_ITEM_ORDERS = 30

_FALSE_SHARE = 0.05
_MOST_NAMED = 6

Verdict = Literal["on", "off", "same", "unclear"]


class Advice(NamedTuple):
    policy: str
    baseline: str
    groups: dict[Verdict, list[Item]]  # each the best first
    verdicts: dict[str, Verdict]  # by item
    intervals: dict[str, Interval]  # of the items with enough orders
    together: Interval | None  # of the unclear items
    members: dict[str, list[Item]]  # of each entry in ``groups``: itself, or all decided with it
    has_lots: bool

    @property
    def for_the_unclear(self) -> Verdict:
        """Items that prove nothing one by one may do so as a group."""
        if self.together is None or self.together.spans_zero:
            return "unclear"
        return "on" if self.together.low > 0 else "off"

    def gain(self, verdict: Verdict) -> Decimal:
        return sum((item.gain for item in self.groups[verdict]), ZERO)

    def names(self, item: Item) -> list[str]:
        return [each.name for each in self.members[item.name]]

    def label(self, name: str) -> str:
        verdict = self.verdicts[name]
        if verdict == "unclear" and self.for_the_unclear != "unclear":
            return f"{self.for_the_unclear.capitalize()}, as a group"
        return {"on": "On", "off": "Off", "same": "No difference", "unclear": "Unclear"}[verdict]

    def sentences(self, currency: str = "") -> list[str]:
        def amount(figure: Decimal | float) -> str:
            return f"{whole(figure, '+')} {currency}".rstrip()

        def items(verdict: Verdict) -> str:
            group = sorted(self.groups[verdict], key=lambda item: -abs(item.gain))
            names = [name for item in group for name in self.names(item)]
            return f"{counted(len(names), 'item')} ({listed(names, _MOST_NAMED)})"

        said, rule = [], self.baseline
        if self.has_lots and rule != LOT_FOR_LOT:
            rule += f" (for lots, {LOT_FOR_LOT})"
        if self.groups["on"]:
            said.append(f"Switch {self.policy} on for {items('on')}: {amount(self.gain('on'))}.")
        if self.groups["off"]:
            loss = amount(self.gain("off"))
            said.append(f"Keep {rule} for {items('off')}: {self.policy} makes {loss}.")
        if self.groups["same"]:
            said.append(f"It makes no difference for {items('same')}.")
        if self.groups["unclear"]:
            likely = ""
            if self.together:
                likely = f", likely {whole(self.together.low, '+')} to {amount(self.together.high)}"
            advise = "" if self.has_lots or rule == LOT_FOR_LOT else ', or mode = "advise",'
            step = {
                "on": f"Switch {self.policy} on for all of them, rather than picking.",
                "off": f"Keep {rule} for all of them.",
                "unclear": f"Try a longer history{advise} before you switch.",
            }[self.for_the_unclear]
            said.append(
                f"Taken alone, the result may be luck for {items('unclear')}. In all it is "
                f"{amount(self.gain('unclear'))}{likely}. {step}"
            )
        if any(len(each) > 1 for each in self.members.values()):
            said.append("Items that are decided together must be switched together.")
        return said

    def as_json(self) -> dict[str, Any]:
        """An item that is decided with others has no range of its own; its group has."""
        items = [item for members in self.members.values() for item in members]
        joint = [item for group in self.groups.values() for item in group if item.group]
        return {
            "items": {
                item.name: {
                    "switch": self.verdicts[item.name],
                    "gain": float(item.gain),
                    "gain_range": None if item.group else range_of(self.intervals.get(item.name)),
                }
                for item in sorted(items, key=best_first)
            },
            "groups": [
                {
                    "items": self.names(item),
                    "switch": self.verdicts[item.name],
                    "gain": float(item.gain),
                    "gain_range": range_of(self.intervals.get(item.name)),
                }
                for item in joint
            ],
            "unclear_together": {
                "switch": self.for_the_unclear,
                "gain": float(self.gain("unclear")),
                "gain_range": range_of(self.together),
            },
        }


def range_of(interval: Interval | None) -> list[float] | None:
    return [round(interval.low, 2), round(interval.high, 2)] if interval else None


def _switchable(items: list[Item]) -> list[Item]:
    """Items that share parts or orders gain at each other's cost, so they count as one."""
    groups: dict[str, Item] = {}
    for item in (each for each in items if each.group):
        if so_far := groups.get(item.group):
            influence = [a + b for a, b in zip(so_far.influence, item.influence, strict=True)]
            orders, gain = so_far.orders + item.orders, so_far.gain + item.gain
            groups[item.group] = so_far._replace(orders=orders, gain=gain, influence=influence)
        else:
            groups[item.group] = item._replace(name=item.group)
    return [*groups.values(), *(item for item in items if not item.group)]


def advice_of(findings: Findings) -> Advice:
    items = _switchable(findings.items)
    intervals = {
        item.name: interval
        for item in items
        if item.gain and (interval := interval_of_items([item], FEWEST_ITEM_ORDERS))
    }
    chances = sorted(interval.chance for interval in intervals.values())
    passing = (
        chance
        for rank, chance in enumerate(chances, 1)
        if chance <= _FALSE_SHARE * rank / len(chances)
    )
    bar = max(passing, default=-1)

    def verdict(item: Item) -> Verdict:
        if item.name in intervals and intervals[item.name].chance <= bar:
            return "on" if item.gain > 0 else "off"
        return "unclear" if item.gain else "same"

    verdicts = {item.name: verdict(item) for item in items}
    verdicts |= {item.name: verdicts[item.group] for item in findings.items if item.group}
    groups: dict[Verdict, list[Item]] = {"on": [], "off": [], "same": [], "unclear": []}
    for item in sorted(items, key=best_first):
        groups[verdicts[item.name]].append(item)
    # One item alone has had its test, and gets no second one at a lower bar.
    together = interval_of_items(groups["unclear"]) if len(groups["unclear"]) > 1 else None
    policy, baseline = findings.question[:2]
    members: dict[str, list[Item]] = {}
    for item in sorted(findings.items, key=best_first):
        members.setdefault(item.group or item.name, []).append(item)
    has_lots = findings.question.has_lots
    return Advice(policy, baseline, groups, verdicts, intervals, together, members, has_lots)
