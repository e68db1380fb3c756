"""The one list of the models."""

from typing import Any

from decision_engine.lifecycle.rules import Rules
from decision_engine.models.accounts.rules import ACCOUNTS
from decision_engine.models.capacity.rules import CAPACITY
from decision_engine.models.lots.rules import LOTS
from decision_engine.models.priced.rules import PRICED
from decision_engine.models.product.rules import PRODUCT
from decision_engine.models.stock.rules import STOCK

_LISTED: tuple[Rules[Any], ...] = (STOCK, CAPACITY, ACCOUNTS, LOTS, PRICED)
_RULES = {each.settings.model_fields["model"].default: each for each in _LISTED}
MODELS: tuple[str, ...] = tuple(_RULES)  # that a resource can have
_RULES["product"] = PRODUCT


def rules_of(model: str) -> Rules[Any]:
    return _RULES[model]
