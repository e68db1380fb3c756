"""How bad input is reported."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_MOST_PROBLEMS = 5
_LONGEST_ECHO = 60


class RefusalError(ValueError):
    """An event that cannot be acted on. The message names the field and what is allowed."""


class OverpromiseError(RuntimeError):
    """A rule asked the ledger for supply that is not free."""


def echo(value: object) -> str:
    """Quote a user's value, cut to a length that suits a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_ECHO else text[:_LONGEST_ECHO] + "..."


def describe(error: ValidationError, *, under: str = "") -> str:
    """One clause for each invalid field. ``under`` is the key that holds the validated value."""
    problems = error.errors(include_url=False)
    clauses = [_clause(problem, under) for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        clauses.append(f"and {len(problems) - _MOST_PROBLEMS} more")
    return "; ".join(clauses)


def _clause(problem: ErrorDetails, under: str) -> str:
    key = ".".join(str(part)[:_LONGEST_ECHO] for part in (under, *problem["loc"]) if part != "")
    text = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        text = "is required"
    elif problem["type"] == "extra_forbidden":
        text = "is not a known key; remove it"
    elif problem["type"] != "value_error" and not isinstance(problem["input"], dict | list):
        text += f", not {echo(problem['input'])}"
    return f"{key}: {text}" if key else text
