"""Finding the header and the data among the rows of a file or a worksheet."""

import re
from collections.abc import Sequence
from typing import TypeVar

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, counted, label
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.table import Table, from_rows
from exactlife._data.options import Options
from exactlife._data.vocabulary import SUMMARY_WORDS, TIME_UNITS, plain_name, role_of

Row = tuple[int, Sequence[object]]
_Cell = TypeVar("_Cell")
MOST_TITLE_ROWS = 200
_COMMENT = re.compile(r"\s*(```|#(?![0-9]|N/A|[A-Z/0]+[!?]))")


def is_comment(cells: Sequence[object]) -> bool:
    """Whether a row is a code fence or starts with #, but for a serial number or a spreadsheet's error."""
    return isinstance(cells[0], str) and _COMMENT.match(cells[0]) is not None


def header_rank(cells: Sequence[object], options: Options) -> tuple[int, int]:
    """Return how many roles a row names and how firmly it names the time, or zeros if it names no time."""
    named = {plain_name(name): role for role, name in options.columns.items() if not name.isdigit()}
    roles: dict[str | None, int] = {}
    for text in map(label, cells):
        role, firmness = (named[plain_name(text)], 4) if plain_name(text) in named else role_of(text)
        if role and not text[:1].isdigit():
            roles[role] = max(firmness, roles.get(role, 0))
    firmness = max(roles.get("time", 0), roles.get("first_time", 0))
    if not firmness or (len(roles) == 1 and firmness < 3 and any(map(is_number, cells))):
        return 0, 0
    # A line such as "Time,12:30" is a header only if no better one follows.
    dated = len(roles) == 1 and any(label(cell)[:1].isdigit() for cell in cells)
    return len(roles), 1 if dated else firmness


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """Return the position of the row that best names a time column, if any does."""
    best, found, numbers = (1, 1), None, 0
    for place, (_, cells) in enumerate(rows[:MOST_TITLE_ROWS]):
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
    place = find_header(rows, options)
    start = first_data(rows) if place is None else place + 1
    if place is None and start == len(rows):
        raise DataError(
            "the data hold no number and no header that names a time column; "
            "for a test with no failure, give the header 'time' alone"
        )
    if place is None and start and _could_head(rows[start - 1][1], rows[start][1]):
        place = start - 1
    header = None if place is None else rows[place][1]
    body = [row for row in rows[start:] if not is_comment(row[1])]
    asides = _asides(header, body)
    table = from_rows(header, [row for row in body if row[0] not in asides])
    if titles := start - (header is not None):
        table.notes.append(f"Skipped {counted(titles, 'row')} of text above the data.")
    if comments := len(rows) - start - len(body):
        table.notes.append(f"Skipped {counted(comments, 'comment row')}.")
    table.notes.extend(f"Skipped row {number}, which holds {what}." for number, what in asides.items())
    return table


def _could_head(cells: Sequence[object], below: Sequence[object]) -> bool:
    filled = sum(map(bool, map(label, cells)))
    return not is_comment(cells) and (filled > 1 or filled == sum(map(bool, map(label, below))))


def _asides(header: Sequence[object] | None, body: Sequence[Row]) -> dict[int, str]:
    """Return the rows under the header that are no data, each with what it holds."""
    asides = {number: "the header again" for number, cells in body if cells == header}
    if header and body and not any(map(is_number, body[0][1])):
        texts = [text for text in map(label, body[0][1]) if text]
        if all(re.fullmatch(r":?[-=]{3,}:?", text) for text in texts):
            asides[body[0][0]] = "a ruled line"
        elif any(plain_name(text) in TIME_UNITS - {"s"} for text in texts) or texts.count("-") > 1:
            asides[body[0][0]] = "units of measure"
    labelled = header and role_of(label(header[0]))[0] in ("group", "cause")
    for number, cells in reversed(body[-5:]):
        first, *others = filter(None, map(label, cells))
        word = plain_name(first).partition(" ")[0]
        if word in SUMMARY_WORDS and (word.startswith("total") or not labelled):
            if sum(cells[0] == other[0] for _, other in body) > 1 and label(cells[0]):
                break
            asides[number] = f"a summary ({first[:40]!r})"
        elif not others and label(cells[0]) and _is_remark(first, len(header or ())):
            asides[number] = f"a remark ({first[:40]!r})"
        else:
            break
    return asides


def _is_remark(text: str, width: int) -> bool:
    """Whether the only cell of a last row is a footer. In a single column it could be a spoilt time."""
    sentence = width > 1 and re.match(r"[^\W\d]{2,}:? \S+ \S", text)
    return bool(sentence or re.match(r"(?i)(end of|source|notes?|exported|generated|printed)\b", text))
