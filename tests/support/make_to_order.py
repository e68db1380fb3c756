"""The papers' cases of the capacity and accounts models, as the demos have them."""

import tomllib

from connector.workbench.models.accounts import example as accounts
from connector.workbench.models.capacity import example as capacity


def saw_blades(**resource):
    return tomllib.loads(accounts.EXAMPLE.settings)["resources"]["SAW-LINE"] | resource


def three_classes(**resource):
    return tomllib.loads(capacity.EXAMPLE.settings)["resources"]["MILL"] | resource


def table(*values, chances=None):
    return {"law": "table", "values": values, "chances": chances or [1 / len(values)] * len(values)}
