"""Numbers as the terminal and the page both show them."""

from decimal import Decimal

NOTHING = "\N{EN DASH}"


def money(amount: Decimal | float, sign: str = "") -> str:
    return f"{amount:{sign}z,.2f}"


def whole(amount: Decimal | float, sign: str = "") -> str:
    """Without its cents, unless they are much of it."""
    return f"{amount:{sign}z,.0f}" if not 0 < abs(float(amount)) < 100 else money(amount, sign)


def quantity(amount: Decimal | int | None) -> str:
    return NOTHING if amount is None else f"{Decimal(amount).normalize():,f}"


def percent(share: float | None, sign: str = "", places: int = 1) -> str:
    return NOTHING if share is None else f"{share:{sign}z,.{places}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
