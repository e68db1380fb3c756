"""Who uses which command, for ``atp --help``."""

from typing import Any

from typer.core import TyperGroup

_AUDIENCES = {
    "To try it": ("up", "demo"),
    "For analysts, on exported files": ("inspect", "backtest", "fit", "elasticity"),
    "For planners and the sales desk": (
        "console",
        "status",
        "explain",
        "backlog",
        "act",
        "expedite",
        "suppliers",
        "earned",
        "plan",
    ),
    "For integration engineers": ("load", "send", "tail", "refused", "resend", "replay", "schema"),
    "For operators": ("serve", "planner", "api", "bridge", "check", "settings", "record", "store"),
}


class CommandsByAudience(TyperGroup):
    # Any: typer takes these two classes from click or from a private copy, by its version.
    def format_commands(self, ctx: Any, formatter: Any) -> None:  # noqa: ARG002
        placed = {name for names in _AUDIENCES.values() for name in names}
        others = tuple(name for name in self.commands if name not in placed)
        for audience, names in (_AUDIENCES | {"Other commands": others}).items():
            if names:
                with formatter.section(audience):
                    formatter.write_dl([(name, self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return self.commands[name].get_short_help_str(limit=200)  # a whole sentence, wrapped
