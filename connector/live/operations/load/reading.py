"""Reading all the files of a load, so that their faults are reported together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from connector.errors import UsageError
from connector.files.columns.faults import MOST_REPORTED, unreadable
from connector.files.exports.export import Export
from connector.files.exports.kinds import KINDS, Source, check_columns, sources_of
from connector.files.options import ReadOptions
from connector.files.table import Table
from connector.terminal import printable

MOST_FILES = 100


@dataclass
class Files:
    exports: list[tuple[Source, Export[Any]]]
    failures: list[str]  # of files that could not be read at all

    def of(self, kind: str) -> list[Export[Any]]:
        return [export for source, export in self.exports if source.kind == kind]

    def rows(self, kind: str) -> Iterator[tuple[Export[Any], int, Any]]:
        """Each with its number. It may be refused or left out meanwhile."""
        for export in self.of(kind):
            for number, row in list(export.rows.items()):
                yield export, number, row

    def check(self, *, skip_bad_rows: bool) -> None:
        """Raises ``UsageError`` with every fault that may not be skipped."""
        problems = list(self.failures)
        for source, export in self.exports:
            can_skip = KINDS[source.kind].may_skip_rows and bool(export.rows)
            if export.faults and not (skip_bad_rows and can_skip):
                table = Table(export.source, (), iter(()), export.row_word)
                error = unreadable(table, export.faults, can_skip=can_skip, most=MOST_REPORTED)
                problems.append(str(error))
                if skip_bad_rows and export.rows:
                    problems.append(f"No row of {source.kind} is skipped: that would free supply.")
        if problems:
            lines = "\n".join([*problems, "Nothing was sent."]).split("\n")
            raise UsageError("\n".join(map(printable, lines)))


def read_files(arguments: Sequence[str], options: ReadOptions, sheets: dict[str, str]) -> Files:
    check_columns(options)
    files, sources = Files([], []), list[Source]()
    for argument in arguments:
        try:
            sources += sources_of(argument, options, sheets)
        except UsageError as error:
            files.failures.append(str(error))
        if len(sources) > MOST_FILES:
            raise UsageError(f"a load is limited to {MOST_FILES} files; give fewer at a time")
    once = {(each.kind, each.path.resolve(), each.sheet): each for each in sources}
    for source in once.values():
        own = options
        if len(once) == 1:  # a name with no kind before it can only mean this file
            named = {f"{source.kind}.{key}": name for key, name in options.columns.items()}
            own = replace(options, columns=named | dict(options.columns))
        try:
            files.exports.append((source, source.read(own)))
        except UsageError as error:
            files.failures.append(str(error))
    return files
