"""Learned plans against first come: python -m benchmarks.network.learning [SEEDS [WORLD...]].

A plant assembles six products from five stocked parts on one line, and sells one part as a spare.
Nothing is forecast. The ERP shows four weeks of supply, and sends a new snapshot each Monday.
"""

import sys
from datetime import date

import numpy as np

from benchmarks.network.works import START, Works

_DAYS, _SHOWN, _LEAD = 84, 28, 14
_SIZES, _CHANCES = [1, 2, 6], [0.6, 0.3, 0.1]
_PRICES = [0.6, 0.8, 1.0, 1.5]
_LATE_SHARE = 0.02  # of the list price, a day
# The list price, orders a day, and what a unit uses.
_SOLD = {
    "CITY": (100, 1.2, {"FRAME": 1, "WHEEL": 2, "LINE": 1}),
    "RACE": (220, 0.5, {"FRAME": 1, "WHEEL": 2, "GEARS": 1, "LINE": 2}),
    "EBIKE": (300, 0.5, {"FRAME": 1, "WHEEL": 2, "MOTOR": 1, "CELL": 2, "LINE": 2}),
    "CONVERSION": (130, 0.6, {"MOTOR": 1, "CELL": 1}),
    "WHEELSET": (60, 0.8, {"WHEEL": 2, "GEARS": 1}),
    "POWER": (70, 0.4, {"CELL": 3}),
    "WHEEL": (25, 1.0, {"WHEEL": 1}),
}
_DAILY = {
    part: np.dot(_SIZES, _CHANCES) * sum(r * uses.get(part, 0) for _, r, uses in _SOLD.values())
    for part in ("FRAME", "WHEEL", "GEARS", "MOTOR", "CELL", "LINE")
}
# Supply as a share of demand: of all parts, then the exceptions. None is reordered as it is used.
WORLDS = {
    "ample": (1.3, {}),
    "even": (1.0, {"LINE": 1.1}),
    "reordered": (None, {"LINE": 1.3}),
    "one part short": (1.3, {"WHEEL": 0.7}),
    "line short": (1.3, {"LINE": 0.7}),
    "all short": (0.75, {}),
}


def _plant(policy):
    def terms(name):
        return {"policy": policy, "late_cost": round(_LATE_SHARE * _SOLD[name][0], 2)}

    products = {n: {"ways": [{"uses": _SOLD[n][2]}], **terms(n)} for n in _SOLD if n != "WHEEL"}
    resources = {"LINE": {"model": "capacity"}, "WHEEL": terms("WHEEL")}
    return {"defaults": {}, "resources": resources, "products": products}


def _send_snapshot(works, part, share, receipts):
    """What is uncommitted, and what has come into view."""
    today, state = works.today, works.states.get(part)
    lines = {day - START.toordinal(): n for day, n in state.position.uncommitted} if state else {}
    if part == "LINE":
        new = dict.fromkeys(range(today, today + _SHOWN), round(share * _DAILY[part]))
    elif share is None:
        lacking = round(28 * _DAILY[part] - float(sum(lines.values())))
        new = {today + _LEAD if today else 0: max(lacking, 0)}
    else:
        new = dict.fromkeys(range(today, today + _SHOWN, 7), round(7 * share * _DAILY[part]))
    for day in new.keys() - receipts:
        lines[day] = lines.get(day, 0) + new[day]
    receipts.update(new)
    works.supply(part, lines, reflected_seq=state.position.seq if state else 0)


def profit(world, policy, seed):
    (usual, unusual), random = WORLDS[world], np.random.default_rng(seed)
    works, total, receipts = Works(_plant(policy)), 0.0, {part: set() for part in _DAILY}
    for works.today in range(_DAYS):
        if works.today % 7 == 0:
            for name in list(works.states):
                works.send("clock.advanced", name)
            for part in _DAILY:
                _send_snapshot(works, part, unusual.get(part, usual), receipts[part])
            if policy == "dp":
                works.plan()
        names = [name for name, (_, rate, _) in _SOLD.items() for _ in range(random.poisson(rate))]
        for name in random.permutation(names).tolist():
            price = round(_SOLD[name][0] * random.choice(_PRICES), 2)
            answer = works.order(name, int(random.choice(_SIZES, p=_CHANCES)), float(price))
            for line in answer["lines"]:
                day = (date.fromisoformat(line["date"]) - START).days
                gain = price - _LATE_SHARE * _SOLD[name][0] * (day - works.today)
                total += float(line["quantity"]) * gain * (day < _DAYS)
    return total


def main(seeds, worlds):
    print("| World | `fcfs` | `fcfs_backorder` | `dp` | Over the better |\n|---|---|---|---|---|")
    for world in worlds:
        policies = ("fcfs", "fcfs_backorder", "dp")
        means = [np.mean([profit(world, each, seed) for seed in range(seeds)]) for each in policies]
        figures = " | ".join(f"{each:,.0f}" for each in means)
        print(f"| {world} | {figures} | {means[2] / max(means[:2]) - 1:+.1%} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3, sys.argv[2:] or WORLDS)
