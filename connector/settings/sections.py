"""The tables of ``plant.toml`` that only the connector reads."""

from os.path import realpath
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, FilePath, ValidationError, field_validator, model_validator

from connector.settings.api import ApiSettings
from connector.settings.console import ConsoleSettings
from connector.settings.hosts import urls_in
from connector.settings.tryton import TrytonSettings
from decision_engine.catalogue import Plant
from decision_engine.schema.errors import describe
from decision_engine.schema.values import Checked, Section, check_keys
from planners.problem import PlanningError
from planners.registry import load_policy

SQLITE = "sqlite:///"
_POSTGRES = ("postgresql://", "postgres://")


class Endpoint(Section):
    """A server. Over TLS its certificate is always verified, against ``ca_file`` if given."""

    schemes: ClassVar[tuple[str, ...]]
    usual_file: ClassVar[str] = "atp.db"

    url: str = Field(repr=False)
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None

    @field_validator("url", mode="before")
    @classmethod
    def _is_a_known_url(cls, url: object) -> object:
        # These messages never repeat the URL, which may hold a password.
        if not isinstance(url, str) or not url.startswith(cls.schemes):
            raise ValueError(f"must start with {' or '.join(cls.schemes)}")
        if url.startswith(SQLITE):
            if url.removeprefix(SQLITE) in ("", ":memory:"):
                raise ValueError(f"must name a file, as in {SQLITE}{cls.usual_file}")
            return url
        urls = [url] if url.startswith(_POSTGRES) else urls_in(url)
        if len(urls) > 1 and not all(each.startswith("amqp") for each in urls):
            raise ValueError("must name one host for Redis, whose failover can forget a commit")
        for each in urls:
            cls._check_form(each)
        return url

    @staticmethod
    def _check_form(url: str) -> None:
        try:
            parts = urlsplit(url)
            user, _, hosts = parts.netloc.rpartition("@")
            for host in hosts.split(",") if url.startswith(_POSTGRES) else [hosts]:
                _port = urlsplit(f"//{host}").port
        except ValueError:
            parts = None
        if parts is None or "@" in parts.path + parts.query + parts.fragment or " " in url:
            raise ValueError(
                "is not a valid URL; check the port, and percent-encode any / ? # or space in "
                "the password"
            )
        if "@" in user and url.startswith(_POSTGRES):  # its driver would take the rest for a host
            raise ValueError("is not a valid URL; write an @ in the user or password as %40")

    @property
    def is_redis(self) -> bool:
        return self.url.startswith("redis")


class BusSettings(Endpoint):
    schemes = ("amqp://", "amqps://", "redis://", "rediss://", SQLITE)
    usual_file = "atp-bus.db"

    url: str = Field("amqp://localhost", repr=False)
    prefix: Annotated[str, Field(pattern=r"^[\w.:-]{1,100}$", coerce_numbers_to_str=True)] = "atp"
    shards: int = Field(1, ge=1, le=1024)
    batch: int = Field(1000, ge=1, le=5000)

    @property
    def is_embedded(self) -> bool:
        """A SQLite file, in place of a broker."""
        return self.url.startswith(SQLITE)


class StoreSettings(Endpoint):
    schemes = (SQLITE, *_POSTGRES, "redis://", "rediss://")

    url: str = Field(f"{SQLITE}atp.db", repr=False)

    @property
    def is_postgres(self) -> bool:
        return self.url.startswith(_POSTGRES)


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "json", "console"] = "auto"


class MonitoringSettings(Section):
    host: str = "127.0.0.1"
    port: int = Field(9464, ge=0, le=65_535)
    planner_port: int = Field(9465, ge=0, le=65_535)
    bridge_port: int = Field(9467, ge=0, le=65_535)
    api_port: int = Field(9469, ge=0, le=65_535)
    stall_seconds: float = Field(30, gt=0)


class Settings(Checked):
    """A deployment: its servers and services, and the catalogue that it starts from."""

    plant: Plant

    bus: BusSettings = Field(default_factory=lambda: BusSettings.model_validate({}))
    store: StoreSettings = Field(default_factory=lambda: StoreSettings.model_validate({}))
    log: LogSettings = Field(default_factory=lambda: LogSettings.model_validate({}))
    console: ConsoleSettings = Field(default_factory=lambda: ConsoleSettings.model_validate({}))
    api: ApiSettings = Field(default_factory=lambda: ApiSettings.model_validate({}))
    monitoring: MonitoringSettings = Field(
        default_factory=lambda: MonitoringSettings.model_validate({})
    )
    tryton: TrytonSettings = Field(default_factory=lambda: TrytonSettings.model_validate({}))

    @model_validator(mode="before")
    @classmethod
    def _set_the_catalogue_apart(cls, tables: dict[str, Any]) -> dict[str, Any]:
        """The file has the tables of both side by side."""
        check_keys(tables, TABLES)
        own = {key: table for key, table in tables.items() if key in Plant.model_fields}
        try:
            return {**tables, "plant": Plant.model_validate(own)}
        except ValidationError as error:
            raise ValueError(describe(error)) from None

    @model_validator(mode="after")
    def _bus_has_its_own_file(self) -> Self:
        """The bus remembers the store, which it cannot do if both are lost together."""
        if self.bus.is_embedded and self.store.url.startswith(SQLITE):
            bus, store = (
                realpath(each.url.removeprefix(SQLITE)) for each in (self.bus, self.store)
            )
            if bus == store:
                raise ValueError(
                    "bus.url: names the same file as store.url; give the bus its own, "
                    f"as in {SQLITE}{self.bus.usual_file}"
                )
        return self

    @model_validator(mode="after")
    def _policies_exist(self) -> Self:
        keyed = {f"resources.{name}": each for name, each in self.plant.resources.items()}
        keyed |= {f"products.{name}": each for name, each in self.plant.products.items()}
        for key, each in (
            ({"defaults": self.plant.defaults} if self.plant.defaults else {}) | keyed
        ).items():
            try:
                load_policy(each.model, each.policy)
            except PlanningError as error:
                raise ValueError(f"{key}.policy: {error}") from None
        return self


TABLES = [*Plant.model_fields, *(key for key in Settings.model_fields if key != "plant")]
