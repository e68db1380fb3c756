"""Text files whose format is Unicode by definition: settings, events and recordings."""

import codecs
import io
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from connector.errors import UsageError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
PADDING = " \t\n\ufeff\x1a"
# JSON that is not one object a line: an array, or objects that are indented over several lines.
SPREAD_JSON = re.compile(r"\[\s*(\{|$)|\{[ \t]*(\n|$)")
_BETWEEN_OBJECTS = re.compile(r"[\s,]*")
_MOST_SETTINGS_BYTES = 64 * 1024 * 1024


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a byte-order mark, or UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[0] and head[2] and not head[1] and not head[3]:
        return "utf-16-le"
    if len(head) >= 4 and head[1] and head[3] and not head[0] and not head[2]:
        return "utf-16-be"
    return None


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """Open a file, or standard input for ``-``."""
    if str(path) == "-":
        yield sys.stdin.buffer
        return
    try:
        file = path.open("rb")
    except OSError as error:
        raise UsageError(f"{path}: cannot be read: {error.strerror}") from None
    with file:
        yield file


def read_text(path: Path) -> str:
    with open_bytes(path) as file:
        content = file.read(_MOST_SETTINGS_BYTES + 1)
    if len(content) > _MOST_SETTINGS_BYTES:
        raise UsageError(f"{path}: is over the limit of 64 MiB; is it the right file?")
    try:
        text = content.decode(marked_encoding(content[:4]) or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_again(config: Path | None) -> str:
    """The text of settings that are already loaded, which a pipe would no longer hold."""
    if config and not config.is_file():
        raise UsageError(f"--config: {config} can be read only once; save it as a file")
    return read_text(config) if config else ""


def read_lines(path: Path) -> Iterator[bytes]:
    """Each event, one a line, as UTF-8. Undecodable bytes pass, to be refused by line."""
    with open_bytes(path) as file:
        buffered = file if isinstance(file, io.BufferedReader) else io.BufferedReader(file)  # type: ignore[type-var]
        encoding = marked_encoding(buffered.peek(4)[:4]) or "utf-8"
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        text = io.TextIOWrapper(buffered, encoding, errors)
        lines: Iterable[str] = filter(None, (line.strip(PADDING) for line in text))
        first = list(islice(lines, 1))
        lines = chain(first, lines)
        if first and SPREAD_JSON.match(first[0]):
            lines = list(lines)
            with suppress(ValueError):  # then each line is refused, or answered, by itself
                lines = split_objects(" ".join(lines))
        for line in lines:
            yield line.encode("utf-8", "surrogateescape")


def split_objects(text: str, most: int = sys.maxsize) -> list[str]:
    """The text of each value in a JSON array, or in a run of values. Raises ``ValueError``."""
    is_array = text.startswith("[") and text.endswith("]")
    position, end = (1, len(text) - 1) if is_array else (0, len(text))
    scan = json.JSONDecoder(parse_int=str, parse_float=str).raw_decode
    objects: list[str] = []
    while (
        (gap := _BETWEEN_OBJECTS.match(text, position)) and gap.end() < end and len(objects) < most
    ):
        try:
            _, position = scan(text, gap.end())
        except RecursionError:
            raise ValueError("it is nested too deeply") from None
        objects.append(text[gap.end() : position])
    return objects
