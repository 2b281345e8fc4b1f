"""Excel workbooks."""

import io
import warnings
import zipfile
from typing import TYPE_CHECKING

from exactlife._base.decoding import MOST_BYTES
from exactlife._base.errors import DataError
from exactlife._data.cells import code, listing
from exactlife._data.formats.header import Row, filled_rows, find_header, lay_out
from exactlife._data.formats.table import Table
from exactlife._data.options import Options

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


def read_workbook(content: bytes, options: Options) -> Table:
    """Return the table on the sheet that was named, or on the only sheet that holds one."""
    sheets, hidden = _sheets(content)
    name = _chosen(sheets, hidden, options)
    if not sheets[name]:
        raise DataError(f"the sheet {name!r} is empty; choose another with --sheet")
    table = lay_out(sheets[name], options)
    if len(sheets) > 1:
        table.notes.insert(0, f"Read the sheet {name!r}.")
    return table


def _chosen(sheets: dict[str, list[Row]], hidden: set[str], options: Options) -> str:
    if options.sheet is not None:
        numbered = {str(number): name for number, name in enumerate(sheets, 1)}
        known = numbered | {code(name): name for name in sheets}
        if code(options.sheet) not in known:
            raise DataError(f"the workbook has no sheet {options.sheet!r}; its sheets are {listing(sheets)}")
        return known[code(options.sheet)]
    filled = [name for name, rows in sheets.items() if rows and name not in hidden]
    names = [name for name in filled if find_header(sheets[name], options) is not None] or filled
    if not names:
        raise DataError("the workbook is empty; for a test with no failure, give the header 'time' alone")
    if len(names) > 1:
        raise DataError(f"the workbook has data on the sheets {listing(names)}; choose one with --sheet")
    return names[0]


def _sheets(content: bytes) -> tuple[dict[str, list[Row]], set[str]]:
    """Return the filled rows of every sheet, and the names of the hidden sheets."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
                raise ValueError("it is too large")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (_open(content, saved) for saved in (True, False))
            sheets = {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in values.worksheets}
        return sheets, {sheet.title for sheet in values.worksheets if sheet.sheet_state != "visible"}
    except Exception as problem:  # openpyxl lets the errors of zipfile and of its XML parser through.
        raise DataError(
            f"the data are not a readable xlsx workbook ({str(problem)[:100]}); save them as xlsx or CSV"
        ) from None


def _open(content: bytes, saved_values: bool) -> "Workbook":
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved_values)


def _rows(values: "ReadOnlyWorksheet", formulas: "ReadOnlyWorksheet") -> list[Row]:
    """Return a sheet's rows. A formula that was never computed stays as text, so that it is not a blank."""
    values.reset_dimensions()
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    return filled_rows(
        [(number, list(map(_value, cells, typed))) for number, (cells, typed) in enumerate(pairs, 1)]
    )


def _value(cell: "ReadOnlyCell", typed: object) -> object:
    if cell.value is None:
        return None if cell.data_type in ("s", "str") else typed
    # Excel shows 15 digits, and what lies beyond them is the binary noise of a formula.
    return (
        float(f"{cell.value:.15g}") if isinstance(cell.value, float) and typed != cell.value else cell.value
    )
