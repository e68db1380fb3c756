"""The settings that a first start writes, and the example's stock."""

import os
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from connector.errors import UsageError
from connector.live.application.submission import submit
from connector.live.bus import Queues, open_bus
from connector.live.store import open_store
from connector.settings import Settings
from connector.wire import codec

_EXAMPLE = Path("atp-example", "plant.toml")
_ITEM, _STOCK = "PUMP-40", 100
_PLAN_SECONDS = 60
_SERVER_VARIABLE = re.compile("ATP_(FALLBACK_)?(BUS|STORE)__", re.IGNORECASE)


def write_settings(path: Path, template: str = "plant.toml") -> None:
    """Unless there are some."""
    if path.exists():
        return
    if (store := path.with_name("atp.db")).exists():
        raise UsageError(f"{store} was kept under other settings than new ones; name them with -c")
    try:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes((files(__package__) / template).read_bytes())
    except OSError as error:
        raise UsageError(f"{path}: cannot be written: {error.strerror}") from None
    sys.stdout.write(f"Wrote {path}.\n")


def write_example() -> Path:
    """Its made-up stock must not reach a real plant's bus or store that the environment names."""
    for name in [each for each in os.environ if _SERVER_VARIABLE.match(each)]:
        del os.environ[name]
    write_settings(_EXAMPLE, "example.toml")
    return _EXAMPLE


def stock_example(settings: Settings, should_stop: Callable[[], bool]) -> None:
    """Once. Then it waits for the plan, without which the first orders would not be rationed."""
    with closing(open_store(settings)) as store:
        if store.load(_ITEM) is None:
            now = settings.plant.calendar.local(time.time())
            event = {"id": uuid.uuid4().hex, "type": "atp.updated", "time": now, "resource": _ITEM}
            body = codec.encode({**event, "supply": [{"date": now.date(), "quantity": _STOCK}]})
            with closing(open_bus(settings.bus)) as bus:
                submit(bus, Queues(settings.bus), [body])
        end = time.monotonic() + _PLAN_SECONDS
        while time.monotonic() < end and not should_stop():
            if (stored := store.load(_ITEM)) and stored.plan:
                return
            time.sleep(0.05)
