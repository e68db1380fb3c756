"""Settings of the accounts model."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from decision_engine.schema.demand import Law
from decision_engine.schema.settings import MOST_CLASSES, ClassSettings, ResourceSettings
from decision_engine.schema.values import Chance, Name


class Account(ClassSettings):
    """One with a ``size`` is expected to order once for each cycle."""

    size: Law | None = None

    def check(self) -> None:
        if self.size is not None and self.unit_price is None:
            raise ValueError("an account with a size also needs unit_price")


class AccountsSettings(ResourceSettings):
    model: Literal["accounts"] = "accounts"
    policy: str = "dp"
    target_utilisation: Chance = 0  # the paper's alpha
    target_chance: Chance = 0  # its beta
    classes: Mapping[Name, Account] = Field(default={}, max_length=MOST_CLASSES)

    def check(self) -> None:
        if self.target_chance and "target_utilisation" not in self.model_fields_set:
            raise ValueError("target_chance also needs target_utilisation, such as 0.9")
