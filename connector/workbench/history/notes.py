"""What a backtest must own up to. Nothing is left out or assumed without a line here."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from connector.figures import counted
from decision_engine.schema.errors import echo

_MOST_NAMED = 3


@dataclass
class Notes:
    say: Callable[[str], None]  # gets each line as it comes
    remarks: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # assumptions that can sway the result
    left_out: Counter[str] = field(default_factory=Counter)  # rows, by cause

    def remark(self, line: str) -> None:
        self.remarks.append(line)
        self.say(line)

    def caution(self, line: str) -> None:
        self.cautions.append(line)
        self.say(line)

    def leave_out(self, count: int, noun: str, cause: str, detail: str = "") -> None:
        if count:
            self.left_out[f"{noun}s: {cause}"] += count
            self.remark(f"Left out {counted(count, noun)}: {cause}{detail}.")


def some_of(names: Iterable[str]) -> str:
    ordered = sorted(names)
    rest = len(ordered) - _MOST_NAMED
    return ", ".join(map(echo, ordered[:_MOST_NAMED])) + (f" and {rest:,} more" if rest > 0 else "")
