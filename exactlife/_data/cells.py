"""Single cells as labels and codes."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import cast

# The codes of empty cells, and of cells that people fill with a sign for nothing.
BLANK = frozenset({"", "nan", "<na>", "nat"})
MISSING = BLANK | {"na", "n/a", "#n/a", "none", "null", "-", "--", "–", "—", "."}
# The end of an interval that has none.
OPEN = MISSING | {"*", "inf", "+inf", "-inf", "infinity", "∞"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_WHOLE = re.compile(r"(\d+)[.,]0{1,2}")
_SPACE_OR_WHOLE = re.compile(r"[\s.,](?:(?<=\s)|0{1,2}(?![0-9]))")


def label(cell: object) -> str:
    """Return a cell as text, without stray spaces."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def code(cell: object) -> str:
    """Return the form in which labels are compared: letter case does not count, and 1.0 is 1."""
    text = unicodedata.normalize("NFKC", label(cell)).casefold()
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def texts_of(cells: Sequence[object]) -> Sequence[str]:
    """Return a column as text."""
    if set(map(type, cells)) <= {str}:
        return cast(Sequence[str], cells)
    return ["" if cell is None else str(cell) for cell in cells]


def codes_of(cells: Sequence[object]) -> Sequence[str]:
    """Return the code of each cell. Each distinct text is coded once, and plain ones all together."""
    texts = texts_of(cells)
    distinct = set(texts)
    joined = "|".join(distinct)
    if joined.isascii() and not _SPACE_OR_WHOLE.search(joined):
        return texts if joined == joined.lower() else list(map(str.lower, texts))
    return list(map({text: code(text) for text in distinct}.__getitem__, texts))


def listing(values: Iterable[object], most: int = 12) -> str:
    """Return values for a message, quoted, and cut short if there are many."""
    shown = [repr(label(value)[:40]) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def counted(count: int, noun: str) -> str:
    """Return "1 unit" or "2 units"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def natural_order(name: str) -> tuple[bool, int, str]:
    """Sort labels so that 2 comes before 10, and numbers before words."""
    return not name.isdigit(), len(name) * name.isdigit(), code(name)
