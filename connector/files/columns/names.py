"""The lists of ``names.toml``, and the plain form in which names are compared."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "#": "no", "№": "no"})
_NUMBER = re.compile(r"(number|nummer|num|nbr|nr)$")
_REFERENCE = re.compile(r"\$(?:(\w+)\.)?(\w+)")
_WORD_ENDS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_STATUS = re.compile(
    r"(?:wc-|order |fully |completely |\w{1,3} ?[-:=] |\d+[ .-]+)?(.+?)"
    r"(?: by \w+| ?[-:(] ?(?!.*part).+)?",
    re.IGNORECASE,
)
_LONGEST_STATUS = 80
_TABLES = tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))


def _spelt_out(names: str) -> str:
    return _REFERENCE.sub(lambda each: _spelt_out(_TABLES[each[1] or "shared"][each[2]]), names)


NAMES: dict[str, dict[str, str]] = {
    table: {key: _spelt_out(names) for key, names in lists.items()}
    for table, lists in _TABLES.items()
}


@lru_cache(maxsize=8192)
def plain(header: str) -> str:
    """A header without case, accents, spaces and punctuation, and with one word for "number"."""
    text = unicodedata.normalize("NFC", header).casefold().translate(_UMLAUTS)
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text)))
    return _NUMBER.sub("no", letters).replace("quantity", "qty")


def words_of(text: str) -> list[str]:
    spaced = unicodedata.normalize("NFC", text).replace("#", " no ")
    return [word for each in _WORD_ENDS.split(spaced) if (word := plain(each))]


@cache
def listed(table: str, key: str) -> frozenset[str]:
    """The plain names of one list."""
    return frozenset(map(plain, NAMES[table][key].replace(">", " ").split()))


def meaning_of(status: object, lists: tuple[str, ...]) -> str | None:
    """The first of these lists that has the status: whole, or less a code and a remark."""
    text = str(status)[:_LONGEST_STATUS]
    bare = match[1] if (match := _STATUS.fullmatch(text)) else text
    words = set(words_of(text))
    if (words - set(words_of(bare))) & listed("statuses", "cancellations"):
        bare = text  # "Open - cancelled" is not known to be open
    for form in map(plain, (text, bare)):
        if found := next((key for key in lists if form in listed("statuses", key)), None):
            return found
    # "Quote open" is a quotation. "Quote accepted" may be an order by now.
    if words.isdisjoint(listed("words", "won")):
        unsure = (key for key in lists if key in ("quotations", "drafts"))
        return next((key for key in unsure if words & listed("statuses", key)), None)
    return None


def may_cancel(header: str) -> bool:
    words, stems = words_of(header), tuple(listed("words", "cancelling"))
    return listed("words", "terms").isdisjoint(words) and any(w.startswith(stems) for w in words)


def is_address(header: str) -> bool:
    """Whether a column of statuses may as well hold provinces."""
    return plain(header) in listed("shared", "state")
