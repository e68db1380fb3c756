"""The registry of models. Each is a subpackage whose ``rules`` module exports ``RULES``."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decision_engine.lifecycle.rules import Rules

MODELS = ("stock", "capacity", "accounts", "lots", "priced")


@cache
def rules_of(model: str) -> Rules[Any]:
    rules: Rules[Any] = import_module(f"decision_engine.models.{model}.rules").RULES
    return rules
