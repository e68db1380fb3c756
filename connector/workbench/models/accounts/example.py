"""The saw-blade case of Wu, Chiang and Chang (2010): ten key accounts, and 48 shifts a cycle."""

from collections.abc import Iterator

import numpy as np

from connector.workbench.models.entry import Example, Fields, arrival, at, on_day
from decision_engine.catalogue import Plant
from decision_engine.models.accounts.settings import Account
from planners.laws import distribution

_LINE = "SAW-LINE"
_CYCLES = 60
_DAYS_A_CYCLE = 28
_SHIFTS = 48

_SETTINGS = """\
[calendar]
clock = "events"  # lets a live sidecar take the demo's dates; in production, leave this out

[planning]
window = 28
frozen = 28

[bus]
prefix = "atp-demo"

[resources.SAW-LINE]
model = "accounts"
target_utilisation = 0.9
target_chance = 0.97

[resources.SAW-LINE.classes]
A = { unit_price = 1.0, size = { law = "normal", mean = 12.5, sd = 0.970874, min = 10, max = 15 } }
B = { unit_price = 1.05, size = { law = "normal", mean = 7.5, sd = 0.970874, min = 5, max = 10 } }
C = { unit_price = 1.1, size = { law = "normal", mean = 7.5, sd = 0.970874, min = 5, max = 10 } }
D = { unit_price = 1.15, size = { law = "normal", mean = 8, sd = 0.776699, min = 6, max = 10 } }
E = { unit_price = 1.2, size = { law = "normal", mean = 6, sd = 0.388350, min = 5, max = 7 } }
F = { unit_price = 1.2, size = { law = "normal", mean = 5, sd = 0.388350, min = 4, max = 6 } }
G = { unit_price = 1.2, size = { law = "table", values = [3], chances = [1] } }
H = { unit_price = 1.25, size = { law = "normal", mean = 4, sd = 0.776699, min = 2, max = 6 } }
I = { unit_price = 1.3, size = { law = "normal", mean = 3, sd = 1.165049, min = 0, max = 6 } }
J = { unit_price = 1.4, size = { law = "normal", mean = 2, sd = 0.776699, min = 0, max = 4 } }
"""


def _events(plant: Plant, random: np.random.Generator) -> Iterator[Fields]:
    starts = range(_DAYS_A_CYCLE - 1, _CYCLES * _DAYS_A_CYCLE, _DAYS_A_CYCLE)
    supply = [{"date": on_day(start), "quantity": _SHIFTS} for start in starts]
    yield {"type": "atp.updated", "time": at(0, 6), "resource": _LINE, "supply": supply}
    for name, account in plant.resources[_LINE].classes.items():
        if isinstance(account, Account) and account.size:
            sizes = distribution(account.size).sample(random, _CYCLES)
            for start, size in zip(starts, sizes.tolist(), strict=True):
                time = at(start - int(random.integers(_DAYS_A_CYCLE)), random.uniform(8, 17))
                if size:
                    yield arrival(time, _LINE, name, size, due=on_day(start))


EXAMPLE = Example(
    story="Sixty cycles of 48 shifts, for which ten key accounts ask 58 on average.",
    settings=_SETTINGS,
    events=_events,
)
