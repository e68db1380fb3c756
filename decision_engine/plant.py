"""The plant's settings: its calendar, its planning rhythm and its resources."""

from functools import cached_property
from hashlib import blake2b
from typing import Any

from pydantic import Field, SerializeAsAny, ValidationError, model_validator

from decision_engine.ledger.state import ResourceState
from decision_engine.models import MODELS, rules_of
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.structure import Network, Structure
from decision_engine.vocabulary.errors import RefusalError, describe, echo
from decision_engine.vocabulary.settings import PlantWide, ResourceSettings
from decision_engine.vocabulary.values import Name


class Plant(PlantWide):
    resources: dict[Name, SerializeAsAny[ResourceSettings]] = Field(default_factory=dict)
    products: dict[Name, ProductSettings] = Field(default_factory=dict)
    defaults: SerializeAsAny[ResourceSettings] | None = None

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

    def check(self) -> None:
        if both := sorted(self.products.keys() & self.resources.keys()):
            raise ValueError(f"products.{both[0]}: is a resource too; give each its own name")
        _ = self.structure

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.products, self.resources, self.defaults)

    def knows(self, resource: str) -> bool:
        return bool(self.defaults) or resource in self.resources or resource in self.products

    def settings_of(self, resource: str) -> ResourceSettings:
        settings = self.resources.get(resource) or self.products.get(resource) or self.defaults
        if settings is None:
            raise RefusalError(
                f"resource: {echo(resource)} is unknown; list it under [resources] in the "
                "settings, or add [defaults]"
            )
        return settings

    def settings_in(self, state: ResourceState) -> ResourceSettings:
        """With the cost and step that the ERP's picture states, if it does."""
        settings, picture = self.settings_of(state.resource), state.position.picture
        if picture is None or (picture.unit_cost is None and picture.step is None):
            return settings
        stated = {"unit_cost": picture.unit_cost, "step": picture.step}
        return settings.model_copy(update={k: v for k, v in stated.items() if v is not None})

    def fingerprint(self, resource: str) -> str:
        """Changes whenever a setting that bears on this resource's plan does."""
        network = self.structure.networks.get(resource)
        key = network.products[0] if network else resource if resource in self.resources else ""
        if key not in self._fingerprints:
            parts = (
                self.calendar.timezone,
                self.calendar.period,
                self.planning.model_dump_json(exclude_defaults=True),
                *(self._described(network) if network else [self._dumped(resource)]),
                *self._customer_digest,
                *self._days_off,
            )
            self._fingerprints[key] = blake2b("\n".join(parts).encode(), digest_size=8).hexdigest()
        return self._fingerprints[key]

    def _dumped(self, resource: str) -> str:
        return self.settings_of(resource).model_dump_json(exclude_defaults=True)

    def _described(self, network: Network) -> list[str]:
        return [name + self._dumped(name) for name in (*network.products, *network.parts)]

    @cached_property
    def _customer_digest(self) -> list[str]:
        pairs = sorted((name, each.customer_class) for name, each in self.customers.items())
        return [blake2b(repr(pairs).encode()).hexdigest()] if pairs else []

    @cached_property
    def _days_off(self) -> list[str]:
        days = self.calendar.working
        return [repr(sorted(days.weekdays_off | days.holidays))] if days.has_days_off else []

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
