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
from decision_engine.schema.demand import DemandClass
from decision_engine.schema.errors import RefusalError, describe
from decision_engine.schema.events import MOST_FORECASTS, ForecastUpdated
from decision_engine.schema.settings import ClassSettings, ResourceSettings

_LONGEST_SPAN = 365
_LAST_DAY = date.max.toordinal()


@lru_cache(maxsize=65_536)
def _parsed(kind: type[ResourceSettings], text: str) -> ClassSettings:
    return kind.class_settings().model_validate_json(text)


def classes_on(
    settings: ResourceSettings, forecasts: tuple[Forecast, ...], day: Day
) -> Mapping[str, Any]:
    """The classes whose demand is expected on ``day``."""
    for each in reversed(forecasts):
        if each.first <= day <= each.last and each.quantity is None:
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


def quantity_on(forecasts: tuple[Forecast, ...], day: Day) -> Forecast | None:
    """The forecast of a plain quantity that covers ``day``, unless a later one has classes."""
    newest = next((each for each in reversed(forecasts) if each.first <= day <= each.last), None)
    return newest if newest and newest.quantity is not None else None


def update(_rules: Rules[Any], txn: Transaction[Any], event: ForecastUpdated) -> None:
    day_of, news = txn.calendar.day_of, []
    if event.classes is not None:
        first = day_of(event.first) if event.first else 1
        last = day_of(event.last) if event.last else _LAST_DAY
        news.append(Forecast(first, last, _checked_classes(txn, event.classes), txn.today))
    if event.demand and not issubclass(txn.settings.class_settings(), DemandClass):
        raise RefusalError(f"demand: {txn.resource} is not stock or a product; send classes")
    for line in event.demand or ():
        news.append(Forecast(day_of(line.first), day_of(line.last), {}, txn.today, line.quantity))
        if news[-1].last - news[-1].first > _LONGEST_SPAN:
            raise RefusalError(f"demand: a line covers at most {_LONGEST_SPAN + 1} days")
    if any(each.last < each.first for each in news):
        raise RefusalError("to: must not be before from")
    news = [each for each in news if each.quantity is None or each.last >= txn.today]
    if not news or [x._replace(received=txn.today) for x in txn.forecasts[-len(news) :]] == news:
        return
    kept = [old for old in txn.forecasts if old.last >= txn.today]
    for new in news:
        kept = [*(old for old in kept if not _replaces(new, old)), new]
    if len(kept) > MOST_FORECASTS:
        raise RefusalError(f"from: a resource holds at most {MOST_FORECASTS} ranges of dates")
    txn.forecasts = tuple(kept)
    txn.request_plan()


def _replaces(new: Forecast, old: Forecast) -> bool:
    is_covered = new.first <= old.first <= old.last <= new.last
    return is_covered and (new.quantity is None or old.quantity is not None)


def _checked_classes(txn: Transaction[Any], stated: dict[str, dict[str, Any]]) -> dict[str, str]:
    """Fill each class's gaps from the settings, and check them as settings are checked."""
    settings: ResourceSettings = txn.settings
    given = settings.model_dump(by_alias=True, exclude_unset=True)
    listed = given.get("classes", {})
    known = settings.class_settings().model_fields
    classes = {}
    for name, fields in stated.items():
        classes[name] = listed.get(name, {}) | {key: fields[key] for key in fields if key in known}
    try:
        checked = type(settings).model_validate(given | {"classes": classes})
    except ValidationError as error:
        raise RefusalError(describe(error)) from None
    return {name: each.model_dump_json(exclude_none=True) for name, each in checked.classes.items()}
