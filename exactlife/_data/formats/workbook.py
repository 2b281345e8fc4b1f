"""The table in an Excel workbook: the choice of sheet, merged cells, and hidden rows and columns."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import groupby, islice

from openpyxl.utils import get_column_letter

from exactlife._base.errors import DataError
from exactlife._data.cells import code, label, listing
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.grid import check_padding
from exactlife._data.formats.header import MOST_TITLE_ROWS, Row, filled_rows, find_header, first_data, lay_out
from exactlife._data.formats.table import Table
from exactlife._data.formats.xlsx import Book, Range, Sheet
from exactlife._data.options import Options
from exactlife._data.vocabulary import role_of

_MOST_NAMED = 12


def read_workbook(content: bytes, options: Options) -> Table:
    """Return the table on the sheet that was named, or on the only sheet that holds one."""
    book = Book(content)
    name = _chosen(book, options)
    sheet = book.sheet(name)
    sheet.cells = {number: cells for number, cells in sheet.cells.items() if any(map(label, cells.values()))}
    if not sheet.cells and options.sheet is None:
        raise _empty()
    if not sheet.cells:
        raise DataError(f"the sheet {name!r} is empty; choose another with --sheet")
    merges = _unmerge(sheet, options) if sheet.merged else []
    table = lay_out(_rows(sheet.cells), options)
    if len(book.names) > 1:
        table.notes.insert(0, f"Read the sheet {name!r}.")
    table.notes.extend([*_merge_notes(sheet, merges, table.rows), *_hidden_notes(sheet, table.rows)])
    return table


def _chosen(book: Book, options: Options) -> str:
    if options.sheet is not None:
        numbered = {str(number): name for number, name in enumerate(book.names, 1)}
        known = numbered | {code(name): name for name in book.names}
        if code(options.sheet) not in known:
            raise DataError(
                f"the workbook has no sheet {options.sheet!r}; its sheets are {listing(book.names)}"
            )
        return known[code(options.sheet)]
    if len(book.visible) == 1:
        return book.visible[0]
    heads = {name: _head(book, name) for name in book.visible}
    filled = [name for name, rows in heads.items() if rows]
    names = [name for name in filled if find_header(heads[name], options) is not None] or filled
    if not names:
        raise _empty()
    if len(names) > 1:
        raise DataError(f"the workbook has data on the sheets {listing(names)}; choose one with --sheet")
    return names[0]


def _head(book: Book, name: str) -> Sequence[Row]:
    """Return the rows of a sheet among which a header may stand."""
    cells = book.sheet(name, 2 * MOST_TITLE_ROWS).cells
    rows = filled_rows(_rows(cells))
    mostly_spaces = len(rows) < MOST_TITLE_ROWS and len(cells) == 2 * MOST_TITLE_ROWS
    return filled_rows(_rows(book.sheet(name).cells)) if mostly_spaces else rows


def _empty() -> DataError:
    return DataError("the workbook is empty; for a test with no failure, give the header 'time' alone")


def _rows(cells: Mapping[int, Mapping[int, object]]) -> list[Row]:
    """Return rows without the empty columns, but for the first, in which a # starts a comment."""
    columns = sorted({1}.union(*cells.values()))
    check_padding(len(cells), len(columns), sum(map(len, cells.values())))
    reach = {column: place for place, column in enumerate(columns, 1)}
    return [(number, [*map(row.get, columns[: reach[max(row)]])]) for number, row in cells.items() if row]


def _unmerge(sheet: Sheet, options: Options) -> list[Range]:
    """Put the value of each merged cell where it holds, and return the merged cells among the data.

    In the data that is its first column in each of its rows. A title or a header stands once, in its last
    row above the data. No row is made: one with nothing of its own only adds height to the row above.
    """
    numbers, start = list(sheet.cells), _data_start(sheet, options)
    # The last row may hold totals, which a label to their left would disguise as data.
    last = sheet.cells[numbers[-1]]
    totals = numbers[-1] if code(last[min(last)]).startswith("total") else None
    for merge in sheet.merged:
        value = sheet.cells.get(merge.top, {}).get(merge.left)
        rows = _within(numbers, merge)
        holders = rows if merge.top >= start else [number for number in rows if number < start][-1:]
        if merge.top < start and "time" not in options.columns and role_of(label(value))[0] == "time":
            _check_time_header(sheet, merge, start, numbers)
        for number in rows:
            cells = sheet.cells[number]
            for column in [column for column in cells if merge.left <= column <= merge.right]:
                covered = cells.pop(column)
                if number >= start and label(covered) and (covered != value or merge.top < start):
                    raise DataError(
                        f"the merged cell {merge} shows {label(value)[:40]!r} but covers "
                        f"{label(covered)[:40]!r} in row {number}; unmerge it and keep the values that hold"
                    )
        for number in holders if label(value) else ():
            if number != totals or number == merge.top:
                sheet.cells[number][merge.left] = value
    sheet.cells = {number: cells for number, cells in sheet.cells.items() if any(map(label, cells.values()))}
    return [merge for merge in sheet.merged if merge.top >= start]


def _within(numbers: Sequence[int], merge: Range) -> Sequence[int]:
    return numbers[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]


def _data_start(sheet: Sheet, options: Options) -> int:
    """Return the number of the first row below the header, which may draw on cells merged from above."""
    head = {number: dict(cells) for number, cells in islice(sheet.cells.items(), MOST_TITLE_ROWS)}
    numbers = list(head)
    for merge in sheet.merged:
        for number in _within(numbers, merge):
            head[number][merge.left] = head.get(merge.top, {}).get(merge.left)
    rows = _rows(head)
    header = find_header(rows, options)
    above = first_data(rows) if header is None else header + 1
    return numbers[above - 1] + 1 if above else 1


def _check_time_header(sheet: Sheet, merge: Range, start: int, numbers: Sequence[int]) -> None:
    """Refuse one header of times over several columns of numbers, of which only the first would be read."""
    if merge.left == merge.right or merge.bottom < start - 1:
        return
    cells = (cell for number in numbers if number >= start for cell in sheet.cells[number].items())
    if any(merge.left < column <= merge.right and is_number(value) for column, value in cells):
        raise DataError(
            f"the header of the times is merged over several columns of numbers ({merge}); "
            "put the times in one column, give each column its own header, or choose one with --time-column"
        )


def _merge_notes(sheet: Sheet, merges: Sequence[Range], read: Sequence[int]) -> list[str]:
    remarks: dict[str, list[str]] = {}
    for merge in sorted(merges):
        value, rows = sheet.cells.get(merge.top, {}).get(merge.left), len(_within(read, merge))
        if not rows or not label(value):
            continue
        total = "; if a number is a total for those rows, unmerge it and give each its share" * is_number(
            value
        )
        for applies, remark in (
            (rows > 1, f"Repeated the value of each merged cell in all its rows ({{}}){total}."),
            (rows <= merge.bottom - merge.top, "Counted no row that holds only parts of merged cells ({})."),
            (merge.left < merge.right, "Read cells merged across columns in their first column only ({})."),
        ):
            if applies:
                remarks.setdefault(remark, []).append(str(merge))
    return [remark.format(_some(ranges)) for remark, ranges in remarks.items()]


def _hidden_notes(sheet: Sheet, read: Sequence[int]) -> list[str]:
    notes = []
    if rows := sorted(sheet.hidden_rows.intersection(read)):
        runs = [
            [row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])
        ]
        spans = _some([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
        notes.append(
            f"Rows that are hidden or filtered out in the sheet were read too ({spans}); "
            "to leave them out, use --where or delete them."
        )
    filled = (sheet.cells[number].items() for number in read if sheet.hidden_columns)
    columns = {at for cells in filled for at, value in cells if at in sheet.hidden_columns and label(value)}
    if columns:
        letters = _some([get_column_letter(column) for column in sorted(columns)])
        notes.append(
            f"Columns that are hidden in the sheet were read too ({letters}); "
            "to leave them out, use --ignore-columns or delete them."
        )
    return notes


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
