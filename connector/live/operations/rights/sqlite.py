"""SQLite's rights are those of its files."""

import os
from collections.abc import Iterator
from pathlib import Path


def missing(path: str) -> Iterator[tuple[str, str]]:
    """The folder too: the last process to leave deletes the log, and the next must create it."""
    file = Path(os.path.realpath(path))
    folder = next(each for each in file.parents if os.access(each, os.F_OK))
    if not os.access(folder, os.X_OK):
        yield "search", f"folder {folder}"
    elif folder == file.parent and not os.access(folder, os.W_OK):
        yield "write", f"folder {folder}"
    for each in (file, f"{file}-wal", f"{file}-shm"):
        for right, mode in (("read", os.R_OK), ("write", os.W_OK)):
            if os.access(each, os.F_OK) and not os.access(each, mode):
                yield right, f"file {each}"
