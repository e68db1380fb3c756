"""Filling a store from a model's demo, with a restart at each event, and verifying recordings."""

import tomllib
from itertools import islice

import numpy as np

from connector.offline import recording, verification
from connector.offline.replay import Replay
from connector.settings import Settings
from connector.wire import codec
from connector.workbench.demo import example_of


def demo_settings(model, store_url):
    tables = tomllib.loads(example_of(model).settings)
    return Settings.model_validate(tables | {"store": {"url": store_url}})


def fill(store, settings, model, events):
    """Every third order is cut down, and every fifth cancelled. Returns the answers."""
    made = example_of(model).events(settings.plant, np.random.default_rng(1))
    run, answers = Replay(settings.plant, store), []
    for number, fields in enumerate(islice(sorted(made, key=lambda each: each["time"]), events)):
        event = {**fields, "id": f"e{number}", "order": f"SO-{number}"}
        follow_ups = []
        if event["type"] == "order.arrived":
            about = {key: event[key] for key in ("time", "resource", "order")}
            if number % 3 == 0:
                follow_ups.append(
                    {"id": f"c{number}", "type": "order.changed", "quantity": 1, **about}
                )
            if number % 5 == 0:
                follow_ups.append({"id": f"x{number}", "type": "order.cancelled", **about})
        for each in (event, *follow_ups):
            answers += run.feed(codec.encode(each))
            for resource in store.resources():
                run.processor.forget(resource)
    return answers


def differences(settings, lines):
    comparisons = verification.rerun(settings.plant, recording.read(lines, "recording"))
    return list(verification.Tally().differences(comparisons))
