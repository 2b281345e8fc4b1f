"""Text files: delimited tables and plain lists of times."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from exactlife._base.errors import DataError
from exactlife._data.cells import label
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.header import (
    MOST_TITLE_ROWS,
    filled_rows,
    find_header,
    first_data,
    header_rank,
    is_comment,
    lay_out,
)
from exactlife._data.formats.table import Table
from exactlife._data.options import Options
from exactlife._data.vocabulary import role_of

_DELIMITERS = "\t;|, "
_WHOLE_LINES = "\n"
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_CELL_BREAK = re.compile(r"[,;\t|\[\]]|(?<=[0-9]) (?=[-+.0-9 ])")
_LIST_SEPARATOR = re.compile(r"\s*[;\t]\s*|,?\s+")
TextRow = tuple[int, Sequence[str]]


def read_text(text: str, options: Options) -> Table:
    """Return the table in a text. Its rows are numbered as the lines are."""
    delimiter = options.delimiter
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if not text.strip():
        raise DataError("the data are empty; for a test with no failure, give the header 'time' alone")
    delimiter = delimiter or _header_delimiter(text, options)
    if delimiter is None:
        if listed := _plain_list(text, options):
            table = replace(lay_out(listed, options), continental=";" in text)
            if len(set(table.rows)) < len(table.rows):
                table.notes.append("Read the file as one list of times, several to a line.")
            return table
        delimiter = _commonest_delimiter(text)
    rows = _split(text, delimiter)
    if not rows:
        raise DataError("the data hold only blank rows; for a test with no failure, give the header 'time'")
    _check_widths(rows, delimiter, options)
    return replace(lay_out(_unrolled(rows), options), continental=delimiter == ";")


def _split(text: str, delimiter: str, most: int | None = None) -> list[TextRow]:
    """Return the rows that are not blank. With `most`, return only a sample and forgive bad quotes."""
    if delimiter == _WHOLE_LINES:
        lines = islice(enumerate(text.split("\n"), 1), most)
        return filled_rows([(number, [re.sub(r'^\s*"([^"]+)"\s*$', r"\1", line)]) for number, line in lines])
    if delimiter == " ":
        text = re.sub(r"(?m)^ +|(?<! ) +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[TextRow] = []
    line = 1
    try:
        for cells in islice(reader, most):
            if most is None and reader.line_num > line and _swallows_rows(cells, delimiter, text):
                raise csv.Error("a quotation mark is never closed")
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as problem:
        if most is None:
            raise DataError(f"row {line} cannot be read: {problem}; check its quotation marks") from None
    return filled_rows(rows)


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


def _plain_list(text: str, options: Options) -> list[TextRow] | None:
    """Return one row a time if the text is a list of times, one or several to a line, and not a table."""
    lines = _split(text, _WHOLE_LINES)
    place = find_header(lines, options)
    headed = place is not None
    leading = [(number, _CELL_BREAK.split(cells[0])) for number, cells in lines[:MOST_TITLE_ROWS]]
    start = first_data(leading) if place is None else place + 1
    if not headed and (options.columns or (start and re.search(r"\w[,;\t|]\w", lines[start - 1][1][0]))):
        return None
    body = [(number, line) for number, cells in lines[start:] if (line := label(cells[0]).strip("[],; "))]
    data = [(number, line) for number, line in body if not is_comment([line])]
    singles = [is_number(line) for _, line in data]
    if not all(singles) and (several := _several_to_a_line(data, headed)):
        return [*lines[:start], *several]
    if all(singles) and not headed:
        _check_single_numbers(data, options)
    if all(singles) or (headed and any(singles) and "\t" not in text):
        return [*lines[:start], *((number, [line]) for number, line in body)]
    return None


def _several_to_a_line(lines: list[tuple[int, str]], headed: bool) -> list[TextRow] | None:
    """Return one row a time if the lines are a wrapped list. Commas separate only if nothing else does."""
    spaced = any(_LIST_SEPARATOR.search(line) for _, line in lines)
    parts = [(number, _LIST_SEPARATOR.split(line) if spaced else line.split(",")) for number, line in lines]
    widths = [len(items) for _, items in parts]
    # Lines of equal length, or short ones, are more likely a table.
    wrapped = len(parts) == 1 or (len(set(widths)) > 1 and widths[0] > 3)
    rows: list[TextRow] = [(number, [item]) for number, items in parts for item in items]
    return rows if (headed or wrapped) and all(is_number(cells[0]) for _, cells in rows) else None


def _check_single_numbers(lines: list[tuple[int, str]], options: Options) -> None:
    """Refuse lines that are one number or two, when no header tells how many columns there are."""
    for number, line in lines:
        if " " in line:
            raise DataError(
                f"row {number}: {line[:60]!r} is ambiguous, as a space may separate thousands or values; "
                "give --delimiter none or --delimiter space"
            )
        if "," in line and not options.decimal:
            raise DataError(
                f"row {number}: {line[:60]!r} is ambiguous without a header; give --decimal comma if the "
                "comma marks decimals, --decimal point if it marks thousands, or --delimiter comma if it "
                "separates values"
            )


def _unrolled(rows: list[TextRow]) -> list[TextRow]:
    """Turn a lone row of numbers into a column."""
    number, cells = rows[0]
    if len(rows) == 1 and all(map(is_number, filter(label, cells))):
        return [(number, [cell]) for cell in filter(label, cells)]
    return rows


def _check_widths(rows: list[TextRow], delimiter: str, options: Options) -> None:
    """Refuse a row with more cells than the header: a number may have been cut in two."""
    place = find_header(rows, options)
    if place is None or delimiter not in ", ":
        return
    width = len(rows[place][1])
    for number, cells in rows[place + 1 :]:
        if any(map(label, cells[width:])) and not is_comment(cells) and any(map(is_number, cells)):
            raise DataError(
                f"row {number} has {len(cells)} cells but the header has {width}; put quotes around a value "
                f"that contains {delimiter!r} (then see --decimal), or give every column a header"
            )
