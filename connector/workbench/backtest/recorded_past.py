"""What else a recording knows of a resource: its forecasts, its settings and its real promises."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from operator import itemgetter
from typing import Any

from connector.offline.simulation import Simulation
from connector.workbench.report.findings import AS_DECIDED
from connector.workbench.trial import replaced
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import Peg
from decision_engine.ledger.orders import Promise
from decision_engine.ledger.state import Forecast, ResourceState
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Instant
from decision_engine.schema.events import Event, ForecastUpdated
from decision_engine.schema.settings import ResourceSettings
from planners.run import Run

# The backtest sets these itself, or they would change what it compares.
_KEPT = frozenset(
    ("model", "ways", "policy", "mode", "step", "retired", "description", "overdue_receipts",
     "promise_replenishment")
)  # fmt: skip


@dataclass
class Past:
    first_forecasts: tuple[Forecast, ...] = ()  # at the checkpoint
    forecasts: list[tuple[Instant, ForecastUpdated]] = field(default_factory=list)
    settings: list[tuple[Instant, ResourceSettings]] = field(default_factory=list)
    promised: dict[str, Lines] | None = None  # None if the supply is not the recording's own
    unit_margins: dict[str, Decimal] = field(default_factory=dict)  # of a product's orders

    def changes(self) -> list[tuple[Instant, dict[str, Any]]]:
        """The values of the time, of each setting that ever changed."""
        versions = [(at, dict(each)) for at, each in self.settings]
        pairs = pairwise(values for _, values in versions)
        changed = {key for old, new in pairs for key in old.keys() & new if old[key] != new[key]}
        return [
            (at, {key: values[key] for key in (changed - _KEPT) & values.keys()})
            for at, values in versions
            if changed - _KEPT
        ]

    def as_decided(self, run: Run[Any]) -> Run[Any]:
        """The same run with the promises that were really made, as they last stood."""
        promised = self.promised or {}

        def promise(name: str) -> Promise:
            lines = promised.get(name, ())
            margin = float(self.unit_margins.get(name, 0) * ledger.total(lines))
            return Promise(lines, AS_DECIDED, None, "As it was really decided.", {"margin": margin})

        drawn = (line for name, lines in promised.items() if Peg.in_key(name) for line in lines)
        orders = [replace(each, promise=promise(each.order)) for each in run.orders]
        return replace(run, orders=orders, notices=(), drawn=ledger.merged(drawn))


class Relived(Simulation):
    """It learns of each forecast and each change of settings when the live sidecar did."""

    def __init__(self, pasts: Mapping[str, Past], plant: Plant) -> None:
        super().__init__(plant)
        news: list[tuple[Instant, str, ForecastUpdated | dict[str, Any]]] = []
        for name, past in pasts.items():
            news += ((at, name, values) for at, values in past.changes())
            news += ((at, name, forecast) for at, forecast in past.forecasts)
            if past.first_forecasts:
                self.states[name] = ResourceState(name, forecasts=past.first_forecasts)
        self._news = deque(sorted(news, key=itemgetter(0)))
        self._closings: dict[str, ForecastUpdated] = {}

    def feed(self, event: Event) -> list[Answer]:
        now, answers = self.plant.calendar.instant(event.time), list[Answer]()
        while self._news and self._news[0][0] <= now:
            _, name, news = self._news.popleft()
            if isinstance(news, dict):
                self._change(name, news)
                continue
            # The end of the run is told again, since a later forecast overrides an earlier one.
            for each in filter(None, (news, self._closings.get(name))):
                answers += super().feed(each.model_copy(update={"time": news.time}))
        if isinstance(event, ForecastUpdated):
            self._closings[event.resource] = event
        return answers + super().feed(event)

    def _change(self, name: str, values: dict[str, Any]) -> None:
        kind = "products" if name in self.plant.products else "resources"
        changed = self.plant.settings_of(name).model_copy(update=values)
        self.plant = replaced(self.plant, **{kind: {**getattr(self.plant, kind), name: changed}})
