"""``plant.toml``: the plant's settings, with those of the bus, the store and the services."""

from connector.settings.loading import load_settings
from connector.settings.sections import BusSettings, Endpoint, Settings

__all__ = ["BusSettings", "Endpoint", "Settings", "load_settings"]
