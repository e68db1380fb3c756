"""``atp console``: web pages on the live store, for the planner and the sales desk."""

from importlib.util import find_spec

from connector.errors import UsageError


def check_installed() -> None:
    if missing := [name for name in ("starlette", "uvicorn") if find_spec(name) is None]:
        raise UsageError(
            "the console needs the extra atp-sidecar[console]; in a clone, run "
            f"pip install '.[console]' (missing: {', '.join(missing)})"
        )
