"""The catalogue: a plant's calendar, planning rhythm, resources, products and customers."""

from decimal import Decimal
from functools import cached_property
from hashlib import blake2b
from typing import Any

from pydantic import Field, SerializeAsAny, ValidationError, model_validator

from decision_engine.ledger.state import ResourceState
from decision_engine.models import MODELS, rules_of
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.product.structure import Network, Structure
from decision_engine.schema.errors import RefusalError, describe, echo
from decision_engine.schema.settings import PlantWide, ResourceSettings
from decision_engine.schema.values import Name

# What a store keeps beside the resources, under names that none of them can have.
CATALOGUE, EARNINGS = NO_RESOURCES = ("\x03catalogue", "\x03earnings")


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
            data["defaults"] = read_resource(defaults, {}, "defaults")
        if isinstance(listed := data.get("resources"), dict):
            inherited = defaults if isinstance(defaults, dict) else {}
            data["resources"] = {
                name: read_resource(own, inherited, f"resources.{name}")
                for name, own in listed.items()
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
        is_listed = resource in self.resources or resource in self.products
        return is_listed or (self.defaults is not None and resource not in NO_RESOURCES)

    def fits(self, state: ResourceState) -> bool:
        """False where the settings have lost a stored resource, or given it another model."""
        name = state.resource
        return self.knows(name) and state.position.model in ("", self.settings_of(name).model)

    def least_cost(self, name: str) -> Decimal:
        """Of one unit; of a product, by its cheapest way."""
        product = self.products.get(name)
        ways = product.ways if product else ()
        costs = (
            x.cost + sum(n * self.least_cost(used) for used, n in x.uses.items()) for x in ways
        )
        return self.settings_of(name).unit_cost + min(costs, default=Decimal(0))

    @property
    def as_filed(self) -> "Plant":
        """Without what events have changed."""
        filed: Plant = self.__dict__.get("_filed", self)
        return filed

    def repromises(self, resource: str) -> bool:
        """Whether its promises are moved without being asked."""
        return getattr(self.settings_of(resource), "repromise", None) == "auto"

    def settings_of(self, resource: str) -> ResourceSettings:
        settings = self.resources.get(resource) or self.products.get(resource) or self.defaults
        if settings is None:
            raise RefusalError(
                f"resource: {echo(resource)} is unknown; list it under [resources] in the "
                "settings, or add [defaults]"
            )
        return settings

    def settings_in(self, state: ResourceState) -> ResourceSettings:
        """With the cost and step that the ERP's snapshot states, if it does."""
        settings, snapshot = self.settings_of(state.resource), state.position.snapshot
        if snapshot is None or (snapshot.unit_cost is None and snapshot.step is None):
            return settings
        stated = {"unit_cost": snapshot.unit_cost, "step": snapshot.step}
        return settings.model_copy(update={k: v for k, v in stated.items() if v is not None})

    def fingerprint(self, resource: str) -> str:
        """Changes whenever a setting that bears on this resource's plan does."""
        return self._hashed(resource)[0]

    def fingerprint_with_customers(self, resource: str) -> str:
        """Changes whenever a setting that bears on this resource's answers does."""
        return self._hashed(resource)[1]

    def has_fingerprint(self, resource: str, fingerprint: str) -> bool:
        """Up to commit 519ad3d, a plan's held the customers too."""
        return fingerprint in self._hashed(resource)

    def _hashed(self, resource: str) -> tuple[str, str]:
        network = self.structure.networks.get(resource)
        key = network.products[0] if network else resource if resource in self.resources else ""
        if key not in self._fingerprints:
            own = (
                self.calendar.timezone,
                self.calendar.period,
                self.planning.model_dump_json(exclude_defaults=True),
                *(self._described(network) if network else [self._dumped(resource)]),
            )
            self._fingerprints[key] = (
                _hash(*own, *self._days_off),
                _hash(*own, *self.as_filed._customer_digest, *self._days_off),
            )
        return self._fingerprints[key]

    def _dumped(self, resource: str) -> str:
        return self.settings_of(resource).model_dump_json(
            exclude_defaults=True, exclude={"description"}
        )

    def _described(self, network: Network) -> list[str]:
        return [name + self._dumped(name) for name in (*network.products, *network.parts)]

    @cached_property
    def _customer_digest(self) -> list[str]:
        pairs = sorted((name, each.customer_class) for name, each in self.customers.items())
        rates = sorted((n, x.min_fill_rate) for n, x in self.customers.items() if x.min_fill_rate)
        return [blake2b(repr([*pairs, *rates]).encode()).hexdigest()] if pairs else []

    @cached_property
    def _days_off(self) -> list[str]:
        days = self.calendar.working
        return [repr(sorted(days.weekdays_off | days.holidays))] if days.has_days_off else []

    @cached_property
    def _fingerprints(self) -> dict[str, tuple[str, str]]:
        return {}


def _hash(*parts: str) -> str:
    return blake2b("\n".join(parts).encode(), digest_size=8).hexdigest()


def read_resource(own: object, defaults: dict[str, Any], key: str) -> ResourceSettings:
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
