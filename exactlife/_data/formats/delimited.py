"""Text files: finding the delimiter, and cutting the lines into cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice

from exactlife._base.errors import DataError
from exactlife._data.cells import label
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.grid import Grid
from exactlife._data.formats.header import MOST_TITLE_ROWS, find_header, header_rank, is_comment, lay_out
from exactlife._data.formats.lists import plain_list, whole_lines
from exactlife._data.formats.table import Table
from exactlife._data.options import Options
from exactlife._data.vocabulary import role_of

_DELIMITERS = "\t;|, "
_WHOLE_LINES = "\n"
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_BLOCK = re.compile(r"(?s).{1,65536}[^\n]*\n?")


def read_text(text: str, options: Options) -> Table:
    """Return the table in a text. Its rows are numbered as the lines are."""
    delimiter = options.delimiter
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if not text or text.isspace():
        raise DataError("the data are empty; for a test with no failure, give the header 'time' alone")
    delimiter = delimiter or _header_delimiter(text, options)
    if delimiter is None:
        if listed := plain_list(text, options):
            table = replace(lay_out(listed, options), continental=";" in text)
            if not isinstance(table.rows, range) and len(set(table.rows)) < len(table.rows):
                table.notes.append("Read the file as one list of times, several to a line.")
            return table
        delimiter = _commonest_delimiter(text)
    rows = _split(text, delimiter)
    if not rows:
        raise DataError("the data hold only blank rows; for a test with no failure, give the header 'time'")
    _check_widths(rows, delimiter, options)
    return replace(lay_out(_unrolled(rows), options), continental=delimiter == ";")


def _split(text: str, delimiter: str, most: int | None = None) -> Grid:
    """Return the rows that are not blank. With `most`, return only a sample and forgive bad quotes."""
    if delimiter == _WHOLE_LINES:
        return whole_lines(text)
    if delimiter == " ":
        text = text.replace("\t", " ").strip(" ")
        if "\n " in text or " \n" in text:
            text = "\n".join([line.strip(" ") for line in text.split("\n")])
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    cells: list[str] = []
    widths: list[int] = []
    heights: dict[int, int] = {}
    line = 1
    try:
        for row in islice(reader, most):
            if reader.line_num > line:
                if most is None and _swallows_rows(row, delimiter, text):
                    raise csv.Error("a quotation mark is never closed")
                heights[len(widths)], line = reader.line_num - line + 1, reader.line_num
            cells += row
            widths.append(len(row))
            line += 1
    except csv.Error as problem:
        if most is None:
            raise DataError(f"row {line} cannot be read: {problem}; check its quotation marks") from None
    steps = (heights.get(place, 1) for place in range(len(widths) - 1))
    numbers = list(accumulate(steps, initial=1)) if heights else range(1, len(widths) + 1)
    return Grid(numbers, widths, cells).filled()


def _lines(text: str) -> Iterator[str]:
    """Yield the lines with their ends. One StringIO of the whole text would take four bytes a character."""
    return chain.from_iterable(io.StringIO(block[0]) for block in _BLOCK.finditer(text))


def _swallows_rows(cells: list[str], delimiter: str, text: str) -> bool:
    """Whether a cell that spans lines comes from a stray quote, which would hide the rows below it."""
    inner = [line.split(delimiter) for cell in cells for line in cell.split("\n")[1:]]
    return (text.endswith(cells[-1]) and "\n" in cells[-1]) or any(
        len(parts) >= len(cells) and any(map(is_number, parts)) for parts in inner
    )


def _header_delimiter(text: str, options: Options) -> str | None:
    """Return the delimiter that gives the best header of several columns, if any does."""
    best, found = (0, 0.0), None
    for delimiter in filter(text.__contains__, _DELIMITERS):
        rows = _split(text[: 2**16], delimiter, MOST_TITLE_ROWS)
        place = find_header(rows, options)
        if place is None or len(rows[place][1]) < 2:
            continue
        header, body = rows[place][1], [cells for _, cells in rows[place + 1 :][:20]]
        roles = header_rank(header, options)[0]
        share = sum(len(cells) == len(header) for cells in body) / len(body) if body else 1
        if delimiter == " " and (found or share < 0.5 or _is_one_column(header, body, roles)):
            continue
        if (roles > 1 or share) and (roles, share) > best:
            best, found = (roles, share), delimiter
    return found


def _is_one_column(header: Sequence[str], body: Sequence[Sequence[str]], roles: int) -> bool:
    """Whether the spaces lie inside a name such as "Time (h)" and inside numbers such as "1 200"."""
    named = role_of(" ".join(header))[1] > 1
    return named or (roles == 1 and all(is_number(" ".join(cells)) for cells in body))


def _commonest_delimiter(text: str) -> str:
    lines = [line for line in re.sub(r'"[^"\n]*"', "", text[-(2**14) :]).split("\n") if line.strip()]
    shares = {
        mark: sum(mark in line.strip(" ") for line in lines) / len(lines) for mark in _DELIMITERS if lines
    }
    return next((mark for mark, share in shares.items() if share >= 0.5), _WHOLE_LINES)


def _unrolled(rows: Grid) -> Grid:
    """Turn a lone row of numbers into a column."""
    number, cells = rows[0]
    if len(rows) == 1 and all(map(is_number, filter(label, cells))):
        return Grid.of([(number, [cell]) for cell in filter(label, cells)])
    return rows


def _check_widths(rows: Grid, delimiter: str, options: Options) -> None:
    """Refuse a row with more cells than the header: a number may have been cut in two."""
    place = find_header(rows, options)
    if place is None or delimiter not in ", ":
        return
    width = len(rows[place][1])
    for number, cells in (rows[at] for at, size in enumerate(rows.widths) if size > width and at > place):
        if any(map(label, cells[width:])) and not is_comment(cells) and any(map(is_number, cells)):
            raise DataError(
                f"row {number} has {len(cells)} cells but the header has {width}; put quotes around a value "
                f"that contains {delimiter!r} (then see --decimal), or give every column a header"
            )
