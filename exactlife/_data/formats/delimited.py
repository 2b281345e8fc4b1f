"""Text files: finding the delimiter, and cutting the lines into cells."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, chain, islice

from exactlife._base.errors import DataError
from exactlife._data.cells import label
from exactlife._data.formats.aligned import realigned
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.grid import Grid
from exactlife._data.formats.header import (
    MOST_TITLE_ROWS,
    Parts,
    find_header,
    header_rank,
    lay_out,
    locate,
    tabulate,
    take_apart,
)
from exactlife._data.formats.lists import plain_list, printed_vector, whole_lines
from exactlife._data.formats.row_names import (
    is_no_list,
    lacks_a_name,
    marked_by_r,
    row_names_choice,
    with_row_names,
)
from exactlife._data.formats.table import Table, from_rows
from exactlife._data.options import Options
from exactlife._data.vocabulary import role_of

_DELIMITERS = "\t;|, "
_WHOLE_LINES = "\n"
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_SERIES_FOOTER = re.compile(r"\n(Name: .*, )?(Length: [0-9]+, )?dtype: \w+\s*$")
_TOP = 2**16
_BLOCK = re.compile(r"(?s).{1,65536}[^\n]*\n?")


def read_text(text: str, options: Options) -> Table:
    """Return the table in a text. Its rows are numbered as the lines are."""
    delimiter = options.delimiter
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if not text or text.isspace():
        raise DataError("the data are empty; for a test with no failure, give the header 'time' alone")
    if _SERIES_FOOTER.search(text[-200:]):
        raise DataError(
            "the data are a pandas Series as it prints, which hides digits; save it with to_csv()"
        )
    if vector := printed_vector(text):
        return from_rows(None, vector)
    if delimiter is None:
        samples = {mark: _split(text[:_TOP], mark, MOST_TITLE_ROWS) for mark in _DELIMITERS if mark in text}
        delimiter = _header_delimiter(samples, options) or _row_names_delimiter(samples, text, options)
        if delimiter is None and (listed := plain_list(text, options)):
            table = replace(lay_out(listed, options), continental=";" in text)
            if not isinstance(table.rows, range) and len(set(table.rows)) < len(table.rows):
                table.notes.append("Read the file as one list of times, several to a line.")
            return table
        delimiter = delimiter or _shape_delimiter(samples, options) or _commonest_delimiter(text)
    return replace(tabulate(_parts(text, delimiter, options), options), continental=delimiter == ";")


def _parts(text: str, delimiter: str, options: Options) -> Parts:
    """Return the header and the rows of a text, with each cell under its own header."""
    rows = _unrolled(_split(text, delimiter))
    if not rows:
        raise DataError("the data hold only blank rows; for a test with no failure, give the header 'time'")
    parts = take_apart(rows, options)
    if parts.header is None and (top := _quoted_name(rows, parts.body, text, delimiter)) is not None:
        parts = take_apart(Grid.of([(rows[top][0], ["", *rows[top][1]]), *rows[top + 1 :]]), options)
    if parts.header and parts.body.width > (width := len(parts.header[1])):
        most, widths = lacks_a_name(parts.header[1], parts.body), parts.body.widths
        # Between spaces, empty cells shorten any number of rows.
        if most or (delimiter == " " and width + 1 in widths):
            marked = _marked(text, parts.header[0], parts.body.numbers[widths.index(width + 1)], delimiter)
            parts = with_row_names(parts, delimiter, marked, options) if most or marked else parts
        if delimiter in ", " and find_header(rows, options) is not None:
            _check_widths(parts, delimiter, options)
    return realigned(parts, text) if delimiter == " " else parts


def _marked(text: str, header: int, first: int, delimiter: str) -> bool:
    """Whether the lines with these numbers are a header and a named row, as R writes them."""
    lines = text[:_TOP].split("\n", first)
    return len(lines) >= first and marked_by_r(lines[header - 1], lines[first - 1], delimiter)


def _quoted_name(rows: Grid, body: Grid, text: str, delimiter: str) -> int | None:
    """Return 0 if what looks like a title is R's header of a single column."""
    single = body and len(rows[0][1]) == 1 and body.width == 2 and rows.numbers[1] == body.numbers[0]
    return 0 if single and _marked(text, rows.numbers[0], body.numbers[0], delimiter) else None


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


def _header_delimiter(samples: Mapping[str, Grid], options: Options) -> str | None:
    """Return the delimiter that gives the best header of several columns, if any does."""
    best, found = (0, 0.0), None
    for delimiter, rows in samples.items():
        place = find_header(rows, options)
        if place is None or len(rows[place][1]) < 2:
            continue
        header, body = rows[place][1], [cells for _, cells in rows[place + 1 :][:20]]
        roles = header_rank(header, options)[0]
        share = sum(len(cells) == len(header) for cells in body) / len(body) if body else 1
        if delimiter == " " and body and len(body[0]) == len(header) and (roles > 1 or _all_times(header)):
            # Samples of unequal length, side by side, end in short rows.
            share = sum(len(cells) <= len(header) for cells in body) / len(body)
        if delimiter == " " and (found or share < 0.5 or _is_one_column(header, body, roles)):
            continue
        if delimiter == " " and roles == 1 and _shape_delimiter(samples, options):
            continue
        if (roles > 1 or share) and (roles, share) > best:
            best, found = (roles, share), delimiter
    return found


def _all_times(header: Sequence[str]) -> bool:
    return all(role_of(name)[0] == "time" for name in header)


def _row_names_delimiter(samples: Mapping[str, Grid], text: str, options: Options) -> str | None:
    """Return the delimiter that puts a name before each row, where the text could pass for a list."""
    doubtful: list[tuple[list[str], Grid, str]] = []
    for delimiter, rows in samples.items():
        place, start = locate(rows, options)
        header, body = rows[max(start - 1, 0)] if rows else (0, []), Grid.of(rows[start:][:20])
        if start and body and lacks_a_name(header[1], body):
            if _marked(text, header[0], body.numbers[0], delimiter):
                return delimiter
            if place is not None and label(header[1][-1]) and len(set(body.widths)) == 1:
                doubtful.append((header[1], body, delimiter))
    # In "1 4,5" it is the space that separates.
    return next(
        (mark for names, body, mark in doubtful[::-1] if is_no_list(names, body, mark, options)), None
    )


def _shape_delimiter(samples: Mapping[str, Grid], options: Options) -> str | None:
    """Return the delimiter that gives a row of words as many cells as each row below it."""
    for delimiter, rows in samples.items():
        place, start = locate(rows, options)
        widths = rows.widths[start:][:20]
        if delimiter != " " and place is not None and widths and {rows.widths[place]} == set(widths) != {1}:
            return delimiter
    return None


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
    if len(rows) == 1 and all(map(is_number, filter(label, rows.cells))):
        return Grid.of([(rows.numbers[0], [cell]) for cell in filter(label, rows.cells)])
    return rows


def _check_widths(parts: Parts, delimiter: str, options: Options) -> None:
    """Refuse a row with more cells than the header: a number may have been cut in two."""
    body = parts.body
    if parts.header is None or body.width <= (width := len(parts.header[1])):
        return
    for number, cells in body:
        if any(map(label, cells[width:])) and any(map(is_number, cells)):
            choices = row_names_choice(parts, options)
            reason = (
                f"row {number} has {len(cells)} cells but the header has {width}; put quotes around a value "
                f"that contains {delimiter!r} (then see --decimal), or give every column a header"
            )
            raise DataError(reason + "".join(f"; give {one.flags} if {one.meaning}" for one in choices))
