"""Which policies a backtest compares."""

from collections.abc import Collection, Mapping

from connector.errors import UsageError
from connector.workbench.report.findings import HINDSIGHT
from decision_engine.models import MODELS
from decision_engine.models.lots.settings import LOT_FOR_LOT
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import FIRST_COME, ResourceSettings
from planners.registry import policies_of
from planners.run import has_hindsight

CONFIGURED = "configured"  # each resource under its own policy
BASELINES = (FIRST_COME, FIRST_COME_BACKORDER, LOT_FOR_LOT)


def check_model(resource: str, settings: ResourceSettings) -> None:
    if settings.model != "product" and not has_hindsight(settings.model):
        raise UsageError(
            f"{echo(resource)} has the {settings.model} model, which cannot be backtested (only "
            f"{', '.join(filter(has_hindsight, MODELS))} can); leave it out of the orders, or "
            "try it with atp replay"
        )


def check_stock(doing: str, settings: Mapping[str, ResourceSettings], fix: str) -> None:
    for name, each in settings.items():
        if each.model != "stock":
            raise UsageError(
                f"{doing} of stock only, and {echo(name)} has the {each.model} model; {fix}"
            )


def baseline_of(settings: Collection[ResourceSettings]) -> str:
    """Beside other models, lots go by the name of theirs."""
    return LOT_FOR_LOT if all(each.model == "lots" for each in settings) else FIRST_COME


def policies_for(
    settings: Collection[ResourceSettings], wanted: str | None, *, no_hindsight: str
) -> list[str]:
    """The policy on trial comes first, and hindsight last, unless ``no_hindsight`` says why not."""
    shared = _shared(settings)
    if wanted is None:
        names = [*_configured(settings), *(name for name in BASELINES if name in shared)]
    else:
        names = [name.strip() for name in wanted.split(",") if name.strip()] or [wanted]
        known = [*shared, CONFIGURED, HINDSIGHT]
        if unknown := [name for name in names if name not in known]:
            raise UsageError(
                f"--policies: must be among {', '.join(known)}, not {echo(unknown[0])}"
            )
    if no_hindsight and HINDSIGHT in names:
        raise UsageError(f"--policies: hindsight {no_hindsight}; leave it out")
    return _in_order(names if no_hindsight else [*names, HINDSIGHT])


def with_baselines(policies: list[str], settings: Collection[ResourceSettings]) -> list[str]:
    """A planned policy is judged against both first-come rules, asked for or not."""
    is_planned = on_trial(policies) not in BASELINES
    needed = BASELINES if is_planned else (baseline_of(settings),)
    return _in_order([*policies, *(name for name in needed if name in _shared(settings))])


def _shared(settings: Collection[ResourceSettings]) -> list[str]:
    models = {each.model for each in settings}
    first, *others = sorted(models - {"lots"} or models)
    names = [name for name in policies_of(first) if all(name in policies_of(m) for m in others)]
    is_mixed = "lots" in models and first != "lots"
    return [name for name in names if name in BASELINES] if is_mixed else names


def _in_order(names: list[str]) -> list[str]:
    last = {FIRST_COME: 1, LOT_FOR_LOT: 1, FIRST_COME_BACKORDER: 2, HINDSIGHT: 3}
    return sorted(dict.fromkeys(names), key=lambda name: last.get(name, 0))


def on_trial(policies: list[str]) -> str:
    plain = LOT_FOR_LOT if LOT_FOR_LOT in policies else FIRST_COME
    return next((name for name in policies if name not in (plain, HINDSIGHT)), plain)


def _configured(settings: Collection[ResourceSettings]) -> list[str]:
    names = {each.policy for each in settings}
    if names <= set(BASELINES):  # nothing to compare them with, so try the model's default
        names = {type(each).model_fields["policy"].default for each in settings}
        return list(names) if len(names) == 1 else []
    return list(names) if len(names) == 1 else [CONFIGURED]
