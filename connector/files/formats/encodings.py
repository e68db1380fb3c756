"""From the bytes of an export to its text, in whichever encoding it was saved."""

import codecs
import io
import re
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

from connector.errors import UsageError
from connector.wire.text import marked_encoding
from decision_engine.schema.errors import echo

WESTERN = "cp1252"

_CODE_PAGES = [f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874)]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]
_SAMPLE_LINES = 500
_CHUNK = 1024 * 1024
# What other code pages turn into when they are read as the Western one.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f\xa0]{4}"  # a long run of accents and signs
    r"|(?<![A-Za-z\x80-\uffff])[^\0-\x7f\xa0]{2,}+(?![A-Za-z])"  # a word of nothing else
    r"|[\ufffd¤¦¨¬¯\xb8¹¶†‡\u02c6\u02dc‰ƒŸÐÞðþýÝ]"  # rare signs and letters
    r"|[^\W\d][¿¡³¾¼±ìù][^\W\d]|[£¥][^\W\d]"  # out of place in a word
    r"|[ÂÃ][^\0-\x7fÀ-ÿ]"  # UTF-8
)


@dataclass(frozen=True)
class Text:
    content: bytes
    encoding: str
    guessed: bool = False

    def lines(self) -> TextIO:
        """A fresh pass over the lines. What cannot be decoded becomes U+FFFD."""
        return io.TextIOWrapper(io.BytesIO(self.content), self.encoding, "replace")

    @property
    def notes(self) -> list[str]:
        if self.guessed:
            return [f"not Unicode, so read as {self.encoding}; --encoding sets another code page"]
        return []


def decode(content: bytes, encoding: str | None) -> Text:
    """``encoding`` serves a file that is not Unicode, so that one option suits a pair of files."""
    if encoding:
        try:
            io.TextIOWrapper(io.BytesIO(b"a,b\n"), encoding, "replace").read()
        except (LookupError, ValueError):
            raise UsageError(
                f"--encoding: {echo(encoding)} is not known; use a name such as cp1252 or shift_jis"
            ) from None
    if marked := marked_encoding(content[:4]):
        return Text(content, marked)
    if _is_utf8(content):
        return Text(content, "utf-8")
    if encoding:
        return Text(content, encoding)
    sample = list(
        islice((line for line in io.BytesIO(content) if not line.isascii()), _SAMPLE_LINES)
    )
    if 2 * sum(map(_is_utf8, sample)) >= len(sample):
        return Text(content, "utf-8")  # with stray bytes, which matter only in a column we use
    return Text(content, _code_page([line[:1000] for line in sample]), guessed=True)


def is_trusted(name: str, guessed_encoding: str | None) -> bool:
    """Whether a name is surely what its author typed. Only Western text can be told by its look."""
    if guessed_encoding is None or name.isascii():
        return "\ufffd" not in name
    return guessed_encoding == WESTERN and not _NOT_WESTERN.search(name)


def _is_utf8(content: bytes) -> bool:
    chunks = (content[start : start + _CHUNK] for start in range(0, len(content), _CHUNK))
    try:
        for _ in codecs.iterdecode(chunks, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _code_page(sample: list[bytes]) -> str:
    odd = sum(bool(_NOT_WESTERN.search(line.decode(WESTERN, "replace"))) for line in sample)
    if 10 * odd <= len(sample):
        return WESTERN
    from charset_normalizer import from_bytes  # noqa: PLC0415 - slow to import, and seldom needed

    best = from_bytes(b"".join(sample), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else WESTERN
