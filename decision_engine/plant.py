"""The plant's settings: its calendar, its planning rhythm and its resources."""

from functools import cached_property
from hashlib import blake2b
from typing import Any, Self

from pydantic import Field, SerializeAsAny, ValidationError, model_validator

from decision_engine.calendar import Calendar
from decision_engine.errors import RefusalError, describe, echo
from decision_engine.models import MODELS, rules_of
from decision_engine.resource import ResourceSettings
from decision_engine.values import Amount, Name, Section

_DEFAULT_FROZEN = 7


class Planning(Section):
    window: int = Field(28, ge=1, le=400)
    frozen: int = Field(_DEFAULT_FROZEN, ge=1)
    material_change: Amount = 0.1
    history_days: int = Field(84, ge=1, le=3660)

    @model_validator(mode="before")
    @classmethod
    def _short_window_shortens_the_default(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("window"), int):
            return {"frozen": max(1, min(_DEFAULT_FROZEN, data["window"])), **data}
        return data

    @model_validator(mode="after")
    def _plan_outlasts_the_interval(self) -> Self:
        if self.frozen > self.window:
            raise ValueError(f"frozen ({self.frozen}) must be at most window ({self.window})")
        return self


class Retention(Section):
    journal_days: Amount = Field(14, gt=0)
    closed_order_days: Amount = Field(90, gt=0)
    open_order_days: Amount = Field(366, gt=0)
    stream_hours: Amount = 24


class Customer(Section):
    customer_class: Name = Field(alias="class")


class Plant(Section):
    calendar: Calendar = Field(default_factory=lambda: Calendar.model_validate({}))
    planning: Planning = Field(default_factory=lambda: Planning.model_validate({}))
    retention: Retention = Field(default_factory=lambda: Retention.model_validate({}))
    resources: dict[Name, SerializeAsAny[ResourceSettings]] = Field(default_factory=dict)
    defaults: SerializeAsAny[ResourceSettings] | None = None
    customers: dict[Name, Customer] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _read_each_resource_by_its_model(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = dict(data)
        defaults = data.get("defaults")
        if defaults is not None:
            data["defaults"] = _resource(defaults, {}, "defaults")
        if isinstance(listed := data.get("resources"), dict):
            inherited = defaults if isinstance(defaults, dict) else {}
            data["resources"] = {
                name: _resource(own, inherited, f"resources.{name}") for name, own in listed.items()
            }
        return data

    def settings_of(self, resource: str) -> ResourceSettings:
        settings = self.resources.get(resource) or self.defaults
        if settings is None:
            raise RefusalError(
                f"resource: {echo(resource)} is unknown; list it under [resources] in the "
                "settings, or add [defaults]"
            )
        return settings

    def fingerprint(self, resource: str) -> str:
        """Changes whenever a setting that bears on this resource's plan does."""
        key = resource if resource in self.resources else ""
        if key not in self._fingerprints:
            parts = (
                self.calendar.timezone,
                self.calendar.period,
                self.planning.model_dump_json(exclude_defaults=True),
                self.settings_of(resource).model_dump_json(exclude_defaults=True),
                *self._customer_digest,
            )
            self._fingerprints[key] = blake2b("\n".join(parts).encode(), digest_size=8).hexdigest()
        return self._fingerprints[key]

    @cached_property
    def _customer_digest(self) -> list[str]:
        pairs = sorted((name, each.customer_class) for name, each in self.customers.items())
        return [blake2b(repr(pairs).encode()).hexdigest()] if pairs else []

    @cached_property
    def _fingerprints(self) -> dict[str, str]:
        return {}


def _resource(own: object, defaults: dict[str, Any], key: str) -> ResourceSettings:
    if isinstance(own, ResourceSettings):
        return own
    if not isinstance(own, dict):
        raise ValueError(f"{key}: must be a table, such as [{key}]")
    default_model = defaults.get("model", "stock")
    model = own.get("model", default_model)
    if model not in MODELS:
        raise ValueError(f"{key}.model: must be one of {', '.join(MODELS)}, not {echo(model)}")
    merged = {**defaults, **own} if model == default_model else own
    try:
        settings: ResourceSettings = rules_of(model).settings.model_validate(merged)
    except ValidationError as error:
        raise ValueError(describe(error, under=key)) from None
    return settings
