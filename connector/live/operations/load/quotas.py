"""Quotas, as changes to their resources' settings."""

from typing import Any

from pydantic import ValidationError

from connector.files.exports.export import Export
from connector.files.exports.quotas import QuotaRow
from connector.live.operations.load.draft import Change, Draft, Stage
from decision_engine.schema.errors import describe, echo
from decision_engine.schema.quotas import Quota
from decision_engine.schema.settings import ResourceSettings

_Row = tuple[Export[QuotaRow], int, QuotaRow]


def change_quotas(draft: Draft) -> None:
    """After the items and products, which may be new."""
    for resource, rows in draft.rows_by_item("quotas").items():
        if (settings := draft.settings_of(resource)) is None:
            continue
        named: dict[str, list[_Row]] = {}
        for each in rows:
            named.setdefault(each[2].name, []).append(each)
        for name, own in named.items():
            try:
                change = _change(resource, settings, name, [row for _, _, row in own])
            except ValueError as error:
                problem = describe(error) if isinstance(error, ValidationError) else error
                for export, number, _ in own:
                    export.refuse(number, f"quota {echo(name)} of {echo(resource)}: {problem}")
            else:
                draft.changes += [change] if change else []


def _change(
    resource: str, settings: ResourceSettings, name: str, rows: list[QuotaRow]
) -> Change | None:
    """The rows state the whole quota, so a key that they lack is taken out."""
    before, keys = settings.quotas.get(name), dict(rows[0].keys)
    if any(row.keys != keys for row in rows):
        raise ValueError("its rows differ in more than the customer; give each its own name")
    table: dict[str, Any]
    if keys.pop("retired", None):
        if before is None:
            return None
        verb, detail, table = "retired", "", {"retired": True}
    else:
        customers = list(dict.fromkeys(each for row in rows for each in row.customers))
        stated = {key: each for key, each in keys.items() if each is not None}
        quota = Quota.model_validate(stated | {"customers": customers})
        fields = settings.model_dump(by_alias=True, exclude_unset=True)
        type(settings).model_validate(fields | {"quotas": {name: quota}})
        if before and before.model_dump() == quota.model_dump():
            return None
        table = quota.model_dump(by_alias=True, mode="json") | {"retired": None}
        verb = "changed" if before else "new"
        limits = {"at least": quota.at_least, "at most": quota.at_most}
        detail = ", ".join(f"{key} {n:f}" for key, n in limits.items() if n is not None)
        detail += f" a {quota.per}"
    event = {
        "type": "resource.updated",
        "resource": resource,
        "settings": {"quotas": {name: table}},
    }
    return Change(f"{verb} quotas", f"{resource} {name}", detail, event, Stage.DEMAND)
