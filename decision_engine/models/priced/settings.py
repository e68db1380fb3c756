"""Settings of the priced model."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from decision_engine.schema.demand import Law
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO, Amount, Chance, Money, Section

MOST_SELLING_PERIODS = 120

_MOST_ELASTIC = 100


def check_elasticity(elasticity: float) -> float:
    if elasticity <= 1:
        raise ValueError(
            f"must be greater than 1, not {elasticity:.4g}: at 1 or less a higher price never "
            "earns less, so no price is best. Set prices by class, with the capacity model"
        )
    if elasticity > _MOST_ELASTIC:
        raise ValueError(f"must be at most {_MOST_ELASTIC}, not {elasticity:.4g}")
    return elasticity


Elasticity = Annotated[float, AfterValidator(check_elasticity)]


class Dealer(Section):
    """The risk in selling ahead through a dealer (section 5.6)."""

    cancel_chance: Chance = Field(lt=1)  # in each period until delivery
    unsold_loss: Amount = 1  # w, as a share of what the dealer paid


class PricedSettings(ResourceSettings):
    model: Literal["priced"] = "priced"
    policy: str = "dynamic"
    mode: Literal["decide"] = "decide"  # no first-come rule sets a price
    elasticity: tuple[Elasticity, ...]  # one, or one for each selling period
    demand: tuple[Law, ...] = Field(min_length=1, max_length=MOST_SELLING_PERIODS)
    demand_scale: Amount = Field(1, gt=0)
    capacity_cost: Money = ZERO
    fixed_cost: Money = ZERO
    min_price: Money = ZERO
    max_price_step: Amount | None = None
    dealer: Dealer | None = None

    @field_validator("elasticity", mode="before")
    @classmethod
    def _one_serves_all_periods(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return value
        if isinstance(value, int | float):
            check_elasticity(value)  # here, so that the error names no place in a list
        return (value,)

    def check(self) -> None:
        if len(self.elasticity) not in (1, len(self.demand)):
            raise ValueError(
                f"elasticity must be one number, or a list of {len(self.demand)} like demand"
            )
