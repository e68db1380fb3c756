"""Which classes a resource has on a given day: the settings', or a forecast's."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from decision_engine.ledger.state import Forecast
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError, describe
from decision_engine.schema.events import ForecastUpdated
from decision_engine.schema.settings import ClassSettings, ResourceSettings

_LAST_DAY = date.max.toordinal()
_MOST_FORECASTS = 400


@lru_cache(maxsize=65_536)
def _parsed(kind: type[ResourceSettings], text: str) -> ClassSettings:
    return kind.class_settings().model_validate_json(text)


def classes_on(
    settings: ResourceSettings, forecasts: tuple[Forecast, ...], day: Day
) -> Mapping[str, Any]:
    """The classes whose demand is expected on ``day``."""
    for each in reversed(forecasts):
        if each.first <= day <= each.last:
            return {name: _parsed(type(settings), text) for name, text in each.classes.items()}
    return settings.classes


def find_class(view: View[Any] | Transaction[Any], name: str | None) -> Any:
    """A class's settings, or None. One that today's forecast leaves out can still order."""
    if name is None:
        return None
    if not view.forecasts:
        return view.settings.classes.get(name)
    kind: type = type(view.settings)
    naming = [forecast for forecast in reversed(view.forecasts) if name in forecast.classes]
    for forecast in naming:
        if forecast.first <= view.today <= forecast.last:
            return _parsed(kind, forecast.classes[name])
    if naming and name not in view.settings.classes:
        return _parsed(kind, naming[0].classes[name])
    return view.settings.classes.get(name)


def class_names(view: View[Any] | Transaction[Any]) -> list[str]:
    forecast_names = (name for forecast in view.forecasts for name in forecast.classes)
    return sorted({*view.settings.classes, *forecast_names})


def update(_rules: Rules[Any], txn: Transaction[Any], event: ForecastUpdated) -> None:
    first = txn.calendar.day_of(event.first) if event.first else 1
    last = txn.calendar.day_of(event.last) if event.last else _LAST_DAY
    if last < first:
        raise RefusalError("to: must not be before from")
    forecast = Forecast(first, last, _checked_classes(txn, event), txn.today)
    if txn.forecasts and txn.forecasts[-1]._replace(received=txn.today) == forecast:
        return
    kept = [
        old
        for old in txn.forecasts
        if old.last >= txn.today and not first <= old.first <= old.last <= last
    ]
    if len(kept) >= _MOST_FORECASTS:
        raise RefusalError(f"from: a resource holds at most {_MOST_FORECASTS} ranges of dates")
    txn.forecasts = (*kept, forecast)
    txn.request_plan()


def _checked_classes(txn: Transaction[Any], event: ForecastUpdated) -> dict[str, str]:
    """Fill each class's gaps from the settings, and check them as settings are checked."""
    settings: ResourceSettings = txn.settings
    given = settings.model_dump(exclude_unset=True)
    listed = given.get("classes", {})
    known = settings.class_settings().model_fields
    classes = {}
    for name, fields in event.classes.items():
        classes[name] = listed.get(name, {}) | {key: fields[key] for key in fields if key in known}
    try:
        checked = type(settings).model_validate(given | {"classes": classes})
    except ValidationError as error:
        raise RefusalError(describe(error)) from None
    return {name: each.model_dump_json(exclude_none=True) for name, each in checked.classes.items()}
