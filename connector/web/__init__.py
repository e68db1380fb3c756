"""The web server that the console and the API share."""

from importlib.util import find_spec

from connector.errors import UsageError


def check_installed(what: str = "the console") -> None:
    if missing := [name for name in ("starlette", "uvicorn") if find_spec(name) is None]:
        raise UsageError(
            f"{what} needs the extra atp-sidecar[console]; in a clone, run "
            f"pip install '.[console]' (missing: {', '.join(missing)})"
        )
