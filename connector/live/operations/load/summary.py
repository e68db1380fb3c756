"""What a load read, changed and could not change: in words, or as JSON."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from connector.figures import counted
from connector.live.operations.load.draft import Draft
from connector.live.operations.load.sending import Dispatch, Refusal

_MOST_SHOWN = 20


@dataclass
class Summary:
    draft: Draft
    is_dry_run: bool
    is_forced: bool
    dispatch: Dispatch | None = None  # None if nothing was sent

    @property
    def doubts(self) -> list[str]:
        exports = (export for _, export in self.draft.files.exports)
        return [f"{e.source}: {doubt}" for e in exports for doubt in e.doubts] + self.draft.doubts

    @property
    def needs_force(self) -> bool:
        return bool(self.doubts) and not self.is_forced

    @property
    def refusals(self) -> list[Refusal]:
        return self.dispatch.refusals if self.dispatch else []

    @property
    def warnings(self) -> list[str]:
        warnings: list[str] = []
        for _, export in self.draft.files.exports:
            warnings += (f"{export.source}: {caution}" for caution in export.cautions)
            warnings += (f"skipped {export.faults[number]}" for number in sorted(export.faults))
        warnings += self.draft.cautions + self.doubts * self.is_forced
        return warnings

    @property
    def counts(self) -> Counter[str]:
        counts = Counter(change.topic for change in self.draft.changes)
        return counts - Counter(refusal.change.topic for refusal in self.refusals)

    def as_json(self) -> dict[str, Any]:
        return {
            "files": [
                {
                    "kind": source.kind,
                    "file": export.source,
                    "rows": len(export.rows),
                    "left_out": export.left_out,
                    "notes": export.notes,
                }
                for source, export in self.draft.files.exports
            ],
            "changes": dict(self.counts),
            "events": [change.event for change in self.draft.changes if self.is_dry_run],
            "sent": self.dispatch.sent if self.dispatch else 0,
            "refused": [
                {"type": change.event["type"], "name": change.name, "reason": reason}
                for change, reason in self.refusals
            ],
            "warnings": self.warnings,
            "needs_force": self.doubts if self.needs_force else [],
        }

    def lines(self) -> Iterator[str]:
        for source, export in self.draft.files.exports:
            causes = ", ".join(f"{cause}: {count:,}" for cause, count in export.left_out.items())
            rest = f" Left out: {causes}." if causes else ""
            yield f"{export.source}: {counted(len(export.rows), 'row')} of {source.kind}.{rest}"
            yield from (f"  {note}" for note in export.notes)
        if self.is_dry_run:
            yield from self._details()
        yield from (f"Warning: {warning}." for warning in self.warnings)
        counts = ", ".join(f"{topic}: {count:,}" for topic, count in self.counts.items())
        if not self.draft.changes:
            yield "Nothing changes: the sidecar already agrees with these files."
        elif self.dispatch is None:
            yield f"Would load {counts}. Nothing was sent."
        else:
            yield f"Loaded {counts or 'nothing'}."

    def complaints(self) -> Iterator[str]:
        for change, reason in self.refusals:
            yield f"{change.event['type']} of {change.name} was refused: {reason}"
        if self.needs_force:
            yield from self.doubts
            yield "check that the files are whole, and if they are, give --force"

    def _details(self) -> Iterator[str]:
        topics = defaultdict(list)
        for change in self.draft.changes:
            topics[change.topic].append(change)
        for topic, changes in topics.items():
            yield f"{topic.capitalize()}:"
            for change in changes[:_MOST_SHOWN]:
                yield f"  {change.name}: {change.detail}".removesuffix(": ")
            if len(changes) > _MOST_SHOWN:
                yield f"  and {len(changes) - _MOST_SHOWN:,} more, which --json lists"
