"""Finding the header and the data among the rows of a file or a worksheet."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple, TypeVar

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, counted, label
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.exports import are_row_numbers, is_pandas_header, without_additions
from exactlife._data.formats.grid import Grid, as_texts
from exactlife._data.formats.grid import Row as Row
from exactlife._data.formats.table import Table, from_rows
from exactlife._data.options import Options, listed_words
from exactlife._data.vocabulary import SUMMARY_WORDS, TIME_UNITS, plain_name, role_of

_Cell = TypeVar("_Cell")
MOST_TITLE_ROWS = 200
_COMMENT = re.compile(r"\s*(```|#(?![0-9]|N/A|[A-Z/0]+[!?]))")
_DATE = re.compile(
    r"[0-9]{1,4}([-/. ])\w{1,9}\1[0-9]{2,4}(?![0-9])|[^\W\d]{3,9}\.? [0-9]{1,2},? [0-9]{4}"
    r"|[0-9]{1,2}[^\W\d]{3}([0-9]{2}){1,2}\b"
)


class Parts(NamedTuple):
    """The header of a table if it has one, its rows of data, and notes on the other rows."""

    header: Row | None
    body: Grid
    notes: list[str]


def is_comment(cells: Sequence[object]) -> bool:
    """Whether a row is a code fence or starts with #, but for a serial number or a spreadsheet's error."""
    return isinstance(cells[0], str) and _COMMENT.match(cells[0]) is not None


def header_rank(cells: Sequence[object], options: Options) -> tuple[int, int]:
    """Return how many roles a row names and how firmly it names the time, or zeros if it names no time.

    A row of words that holds all the headers that the user gave is as firm as any, time or no time.
    """
    # An option may list several columns, and then a line that was not cut into cells would match it.
    named = {
        _key(name): role
        for role, given in options.columns.items()
        for name in [*listed_words(given), *[given] * (len(cells) > 1)]
        if not name.isdigit()
    }
    roles: dict[str | None, int] = {}
    for text in filter(None, map(label, cells)):
        if named and _key(text) in named:
            roles[named[_key(text)]] = 4
        elif (role := role_of(text))[0] and not text[:1].isdigit():
            roles[role[0]] = max(role[1], roles.get(role[0], 0))
    if named and all(roles.get(role) == 4 for role in named.values()) and _is_words(cells):
        return len(roles), 4
    firmness = max(roles.get("time", 0), roles.get("first_time", 0))
    if not firmness or (len(roles) == 1 and firmness < 3 and any(map(is_number, cells))):
        return 0, 0
    # A line such as "Time,12:30" is a header only if no better one follows.
    dated = len(roles) == 1 and any(label(cell)[:1].isdigit() for cell in cells)
    return len(roles), 1 if dated else firmness


def _key(name: str) -> str:
    return plain_name(name) or name


def _filled(cells: Sequence[object]) -> list[str]:
    return [text for text in map(label, cells) if text]


def _is_words(cells: Sequence[object]) -> bool:
    """Whether a row has no number, no date and no sign for a missing value."""
    return not any(is_number(text) or _DATE.match(text) or code(text) in MISSING for text in _filled(cells))


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """Return the position of the row that best names a time column or the user's columns, if any does."""
    best, found, numbers = (1, 1), None, 0
    for place, (_, cells) in enumerate(islice(rows, MOST_TITLE_ROWS)):
        rank = header_rank(cells, options)
        if is_comment(cells) and len(cells) == 1 and rank[1] < 2:
            continue
        if rank > best or (rank == best and (found is None or not numbers)):
            best, found, numbers = rank, place, 0
        elif any(map(is_number, cells)):
            numbers += 1
            # A row that starts with a number is data, and no header can follow it.
            if is_number(next(filter(label, cells))) or (found is not None and numbers > 20):
                break
    return found


def first_data(rows: Sequence[Row]) -> int:
    """Return the position of the first row that has a number, or something meant as one."""
    for place, (_, cells) in enumerate(rows):
        filled = [text for text in map(code, cells) if text] or ["?"]
        meant = re.match(r"[-+]?[.,]?[0-9]\S*( \S+)?$", filled[0]) or filled[0] in MISSING | {"inf"}
        if not is_comment(cells) and (meant or any(map(is_number, filled))):
            return place
    return len(rows)


def filled_rows(rows: Sequence[tuple[int, Sequence[_Cell]]]) -> list[tuple[int, Sequence[_Cell]]]:
    """Return the rows that are not blank."""
    return [row for row in rows if any(map(label, row[1]))]


def lay_out(rows: Sequence[Row], options: Options) -> Table:
    """Return the table in rows that are not blank, without titles, comments and totals."""
    return tabulate(take_apart(Grid.of(rows), options), options)


def tabulate(parts: Parts, options: Options) -> Table:
    """Return the table of a header and its rows."""
    table = from_rows(parts.header[1] if parts.header else None, parts.body)
    table.notes.extend(parts.notes)
    return without_additions(table, parts.header[1], options) if parts.header else table


def locate(rows: Sequence[Row], options: Options) -> tuple[int | None, int]:
    """Return the position of the header, if there is one, and that at which the data start."""
    named = find_header(rows, options)
    if named is not None and header_rank(rows[named][1], options) >= (1, 4):
        return named, named + 1
    place = _header_by_shape(islice(rows, MOST_TITLE_ROWS))
    # A title such as "Life test" names a time too.
    if named is not None and (
        place is None or place <= named or not _outdoes(rows[place][1], rows[named][1])
    ):
        place = named
    if place is not None:
        return place, place + 1
    start = first_data(rows)
    headed = 0 < start < len(rows) and _could_head(rows[start - 1][1], rows[start : start + 20])
    return start - 1 if headed else None, start


def _header_by_shape(rows: Iterable[Row]) -> int | None:
    """Return the position of the row of several words that stands over the numbers or the dates.

    A row such as "Units,40" is a title if a wider row of words follows, or one over a column of numbers.
    """
    found, widest, seen, by_dates = None, 0, 0, False
    texts_of = ([] if is_comment(cells) else _filled(cells) for _, cells in rows)
    for place, (texts, below) in enumerate(pairwise(chain(texts_of, [[]]))):
        if texts and (is_number(texts[0]) or seen > 10):
            # Above numbers with no dates, "Date,2024-01-05" was a title after all.
            return None if by_dates and seen <= 10 and not any(map(_DATE.match, texts)) else found
        if not _is_words(texts):
            widest, seen = max(widest, len(texts)), seen + 1
        elif len(texts) > 1 and len(below) > 1 and not _is_words(below):
            leads = is_number(below[0]) or below[0] == "*"
            if len(texts) > widest or (len(texts) == widest and leads):
                found, widest, by_dates = place, len(texts), not any(map(is_number, below))
    return found


def _outdoes(cells: Sequence[object], title: Sequence[object]) -> bool:
    """Whether a row of words is the header, and not the units of measure under a narrower one."""
    names = _filled(cells)
    return len(names) > len(_filled(title)) and TIME_UNITS.isdisjoint(map(plain_name, names))


def take_apart(rows: Grid, options: Options) -> Parts:
    """Tell the header and the data from titles, comments and totals."""
    place, start = locate(rows, options)
    if place is None and start == len(rows):
        raise DataError(
            "the data hold no number and no header that names a time column; "
            "for a test with no failure, give the header 'time' alone"
        )
    if place is None and is_pandas_header(rows, start, options):
        place, start = start, start + 1
    header = None if place is None else rows[place]
    below = rows.without(range(start))
    body = below.without(comment_places(below.column(0)))
    asides = _asides(header[1] if header else None, body)
    notes = []
    if titles := start - (header is not None):
        notes.append(f"Skipped {counted(titles, 'row')} of text above the data.")
    if comments := len(below) - len(body):
        notes.append(f"Skipped {counted(comments, 'comment row')}.")
    notes += [f"Skipped row {body.numbers[place]}, which holds {what}." for place, what in asides.items()]
    return Parts(header, body.without(asides), notes)


def comment_places(firsts: Sequence[object]) -> list[int]:
    """Return the positions of the comments, given the first cell of each row."""
    texts = as_texts(firsts)
    if "#" not in (text := "".join(texts)) and "`" not in text:
        return []
    return [
        place for place, cell in enumerate(texts) if ("#" in cell or "`" in cell) and _COMMENT.match(cell)
    ]


def _could_head(cells: Sequence[object], below: Sequence[Row]) -> bool:
    """Whether the row above the data is a header. A single name may stand over a column and its index."""
    names, first = _filled(cells), _filled(below[0][1])
    indexed = len(first) == 2 and (names == ["V1"] or (len(cells) == 2 and not label(cells[0])))
    if indexed and are_row_numbers([row[0] for _, row in below]) and is_number(first[1]):
        return not {code(row[-1]) for _, row in below} <= {"0", "1"}
    return not is_comment(cells) and (len(names) > 1 or len(names) == len(first))


def _asides(header: Sequence[object] | None, body: Grid) -> dict[int, str]:
    """Return the positions of the rows under the header that are no data, each with what it holds."""
    asides = dict.fromkeys(_repeats(header, body) if header else (), "the header again")
    if header and body and not any(map(is_number, body[0][1])):
        texts = [text for text in map(label, body[0][1]) if text]
        if all(re.fullmatch(r":?[-=]{3,}:?", text) for text in texts):
            asides[0] = "a ruled line"
        elif any(plain_name(text) in TIME_UNITS - {"s"} for text in texts) or texts.count("-") > 1:
            asides[0] = "units of measure"
    labelled = header and role_of(label(header[0]))[0] in ("group", "cause")
    for place in range(len(body))[:-6:-1]:
        cells = body[place][1]
        first, *others = filter(None, map(label, cells))
        word = plain_name(first).partition(" ")[0]
        if word in SUMMARY_WORDS and (word.startswith("total") or not labelled):
            if label(cells[0]) and body.column(0).count(cells[0]) > 1:
                break
            asides[place] = f"a summary ({first[:40]!r})"
        elif not others and label(cells[0]) and _is_remark(first, len(header or ())):
            asides[place] = f"a remark ({first[:40]!r})"
        else:
            break
    if header and len(asides) == len(body):
        # With nothing to add up, a total is the record itself.
        return {place: what for place, what in asides.items() if not _is_total(body[place][1][: len(header)])}
    return asides


def _is_total(cells: Sequence[object]) -> bool:
    first, *others = _filled(cells) or [""]
    amounts = (text for text in others if is_number(text) and re.search("[1-9]", text))
    return plain_name(first).startswith("total") and any(amounts)


def _repeats(header: Sequence[object], body: Grid) -> list[int]:
    """Return the positions of the rows that repeat the header."""
    named, name = next((place, cell) for place, cell in enumerate(header) if label(cell))
    if name not in (column := body.column(named)):
        return []
    return [place for place, cell in enumerate(column) if cell == name and body[place][1] == header]


def _is_remark(text: str, width: int) -> bool:
    """Whether the only cell of a last row is a footer. In a single column it could be a spoilt time."""
    sentence = width > 1 and re.match(r"[^\W\d]{2,}:? \S+ \S", text)
    return bool(sentence or re.match(r"(?i)(end of|source|notes?|exported|generated|printed)\b", text))
