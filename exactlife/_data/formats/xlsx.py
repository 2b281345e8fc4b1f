"""The cells of an xlsx file, Transitional or Strict, in time and memory proportional to the filled ones.

openpyxl's reader takes three times as long, and gives a formula or its value but not both. python-calamine
tells nothing of number formats and hidden rows. An xlsx file is a zip archive of XML *parts*, which refer to
each other by *links*. A cell's *style* is an index that leads to its number format.
"""

import io
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring
from zipfile import ZipFile

from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601, to_excel

from exactlife._base.decoding import MOST_BYTES
from exactlife._base.errors import DataError
from exactlife._data.cells import label, listing
from exactlife._data.formats.number_formats import BUILT_IN, converter
from exactlife._data.formats.spreadsheet_cells import FormulaZero

_Formula = tuple[dict[int, object], int, str]  # The cells of a formula's row, its column, and its text.
_TRUE = ("1", "true")
_LAST_ROW, _LAST_COLUMN = 1 << 20, 1 << 14
# A formula that sums up a stretch of one column.
_SUMMARY = re.compile(r"=(?:SUM|SUBTOTAL|AVERAGE|MEDIAN)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
_OTHER_FILES = {
    "content.xml": "an OpenDocument file (ods)",
    "xl/workbook.bin": "a binary workbook (xlsb)",
    "index/document.iwa": "an Apple Numbers file",
    "word/document.xml": "a Word document",
}


class Range(NamedTuple):
    """A rectangle of cells. Rows and columns are numbered from 1."""

    left: int
    top: int
    right: int
    bottom: int

    def __str__(self) -> str:
        return f"{get_column_letter(self.left)}{self.top}:{get_column_letter(self.right)}{self.bottom}"


@dataclass
class Sheet:
    """The filled cells by row and column, and how they are shown. `summaries` are rows of totals."""

    cells: dict[int, dict[int, object]] = field(default_factory=dict)
    merged: list[Range] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    summaries: set[int] = field(default_factory=set)


class Book:
    """An open workbook. `names` holds its worksheets in order, and `visible` those that are not hidden."""

    def __init__(self, content: bytes) -> None:
        with _readable():
            self._archive = ZipFile(io.BytesIO(content))
            if sum(member.file_size for member in self._archive.infolist()) > 2 * MOST_BYTES:
                raise ValueError("it is too large")
            self._members = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
            path = self._main_part()
            book, links = self._part(path), self._links(path)
            self._parts = dict(links.values())
            self._sheets: dict[str, str] = {}
            self.visible: list[str] = []
            for sheet in book.iterfind("{*}sheets/{*}sheet"):
                kind, target = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
                if kind != "chartsheet":
                    self._sheets[sheet.attrib["name"]] = target
                    if sheet.get("state", "visible") == "visible":
                        self.visible.append(sheet.attrib["name"])
            self.names = list(self._sheets)
            settings = {key: value for element in book for key, value in element.items()}
            self._epoch = MAC_EPOCH if settings.get("date1904") in _TRUE else WINDOWS_EPOCH
            self._awaits_calculation = settings.get("fullCalcOnLoad") in _TRUE

    def sheet(self, name: str, most_rows: int | None = None) -> Sheet:
        """Return a sheet, or only the cells of its first filled rows.

        A formula that was never computed stays as text, so that it is not a blank.
        """
        sheet = Sheet()
        number = 0
        formulas: list[_Formula] = []
        with _readable():
            for element in self._stream(self._sheets[name], "{*}sheetData"):
                if not element.tag.endswith("}row"):
                    _add_hidden_and_merged(sheet, element)
                    continue
                number = int(float(element.get("r") or number + 1))
                earlier = len(formulas)
                cells = self._row(element, formulas)
                if not any(map(label, cells.values())):
                    continue
                sheet.cells.setdefault(number, cells).update(cells)
                if _is_hidden(element, "ht"):
                    sheet.hidden_rows.add(number)
                if len(formulas) > earlier and _is_summary(cells, formulas[earlier:]):
                    sheet.summaries.add(number)
                if len(sheet.cells) == most_rows:
                    break
        # Programs that cannot calculate save 0 for every formula, and ask Excel to calculate on opening.
        if self._awaits_calculation and all(cells[column] in (0, text) for cells, column, text in formulas):
            for cells, column, text in formulas:
                cells[column] = text
        sheet.cells = dict(sorted(sheet.cells.items()))
        return sheet

    def _row(self, row: Element, formulas: list[_Formula]) -> dict[int, object]:
        """Return a row's filled cells by column. Its formulas are added to `formulas`."""
        cells: dict[int, object] = {}
        namespace = row.tag.removesuffix("row")
        value_tag, formula_tag = namespace + "v", namespace + "f"
        column = 0
        for cell in row:
            address = cell.get("r")
            column = column_index_from_string(address.rstrip("0123456789")) if address else column + 1
            if not len(cell):
                continue
            kind = cell.get("t", "n")
            saved, formula = cell.findtext(value_tag), cell.findtext(formula_tag)
            if kind == "inlineStr" and (inline := cell.find(namespace + "is")) is not None:
                saved = _text(inline, namespace)
            value = self._value(saved, kind, cell.get("s", "0")) if saved else ""
            # A formula that computed an empty text is a blank.
            if formula is not None and (value != "" or saved is None or kind == "n"):
                typed = "=" + (formula or "...")
                formulas.append((cells, column, typed))
                if not saved:
                    value = typed
                elif kind == "n":
                    # Excel shows 15 digits, and what lies beyond them is the binary noise of a formula.
                    value = self._value(f"{float(saved):.15g}", kind, cell.get("s", "0"))
                    value = FormulaZero() if value == 0 else value
            if value != "":
                cells[column] = value
        return cells

    def _value(self, saved: str, kind: str, style: str) -> object:
        """Return what a cell's saved text stands for: by its `kind` a number, a text, a date or a boolean."""
        if kind == "n":
            number = int(saved) if saved.lstrip("-").isdigit() else float(saved)
            return convert(number) if (convert := self._converters.get(style)) else number
        if kind == "s":
            return self._shared_strings[int(saved)]
        if kind == "d":
            days = to_excel(_from_iso(saved), self._epoch)
            return (
                convert(days) if (convert := self._converters.get(style)) else from_excel(days, self._epoch)
            )
        return saved in _TRUE if kind == "b" else saved

    @cached_property
    def _converters(self) -> dict[str, Callable[[float], object] | None]:
        """For each style, what its number format makes of a number."""
        styles = self._part(self._parts["styles"]) if "styles" in self._parts else Element("none")
        custom = styles.iterfind("{*}numFmts/{*}numFmt")
        forms = BUILT_IN | {int(form.attrib["numFmtId"]): form.get("formatCode", "") for form in custom}
        return {
            str(number): converter(forms.get(int(style.get("numFmtId", 0)), ""), self._epoch)
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    @cached_property
    def _shared_strings(self) -> list[str]:
        """The workbook's table of texts, to which a cell of the kind "s" refers by position."""
        items = self._stream(self._parts["sharedStrings"], ".")
        return [_text(item, item.tag.removesuffix("si")) for item in items if item.tag.endswith("}si")]

    def _main_part(self) -> str:
        """Return the path of the workbook's own part, or say what other kind of archive this is."""
        for member, what in _OTHER_FILES.items():
            if member in self._members:
                raise DataError(f"the data are {what}; save the table as xlsx or CSV")
        if "_rels/.rels" in self._members:
            return dict(self._links("").values())["officeDocument"]
        names = [name for name in self._members.values() if not name.endswith("/") and "__MACOSX" not in name]
        raise DataError(
            f"the data are a zip archive of {listing(names, 5)}; unpack it and give the data file"
        )

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each part that the one at `path` refers to, by the link's id."""
        folder, name = posixpath.split(path)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._part(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _part(self, path: str) -> Element:
        """Return the parsed XML of the part at a path, whatever the case of its letters."""
        return fromstring(self._archive.read(self._members.get(path.lower(), path)))

    def _stream(self, path: str, parent: str) -> Iterator[Element]:
        """Yield the children of a part's element `parent` as they are parsed, and last the root.

        They are dropped from the tree, to save memory. `iterparse` is slower, as it reports every element.
        """
        builder = TreeBuilder()
        top, parser = builder.start("top", {}), XMLParser(target=builder)
        with self._archive.open(self._members.get(path.lower(), path)) as source:
            while chunk := source.read(1 << 14):
                parser.feed(chunk)
                if len(top) and (found := top[0].find(parent)) is not None:
                    yield from found[:-1]
                    del found[:-1]
        builder.end("top")
        parser.close()
        yield from top[0].iterfind(f"{parent}/*")
        yield top[0]


@contextmanager
def _readable() -> Iterator[None]:
    """Turn any error in reading a workbook into a message."""
    try:
        yield
    except DataError:
        raise
    except Exception as problem:  # zipfile, zlib and the XML parser each have errors of their own.
        raise DataError(
            f"the data are not a readable xlsx workbook ({str(problem)[:100]}); save them as xlsx or CSV"
        ) from None


def _text(item: Element, namespace: str) -> str:
    """Return a string without its phonetic guide, joined from its runs if it has several fonts."""
    text = "".join([run.findtext(namespace + "t") or "" for run in (item, *item.findall(namespace + "r"))])
    if "_x" in text:
        text = re.sub("_x(00[0-9A-Fa-f]{2})_", lambda escape: chr(int(escape[1], 16)), text)
    return text


def _from_iso(text: str) -> object:
    """Parse an ISO 8601 date, time or duration. openpyxl alone would cut 59.9999999 seconds to 59.999."""
    parsers: tuple[Callable[[str], object], ...] = (datetime.fromisoformat, time.fromisoformat)
    for parse in parsers:
        with suppress(ValueError):
            return parse(text.removesuffix("Z"))
    return from_ISO8601(text)


def _is_summary(cells: dict[int, object], formulas: list[_Formula]) -> bool:
    """Whether a row has a formula that sums up its own column, and no number or date that was typed."""
    computed = {column: _SUMMARY.fullmatch(text) for _, column, text in formulas}
    typed = any(not isinstance(cells[column], str) for column in cells.keys() - computed)
    return not typed and any(found and found[1] == get_column_letter(at) for at, found in computed.items())


def _is_hidden(line: Element, size: str) -> bool:
    """Whether a row or a column is hidden, or its height or width, the attribute named `size`, is zero."""
    return line.get("hidden") in _TRUE or line.get(size) == "0"


def _add_hidden_and_merged(sheet: Sheet, root: Element) -> None:
    """Add to `sheet` the hidden columns and merged cells that its XML `root` lists."""
    for column in root.iterfind("{*}cols/{*}col"):
        if _is_hidden(column, "width"):
            last = min(int(column.attrib["max"]), _LAST_COLUMN)
            sheet.hidden_columns.update(range(int(column.attrib["min"]), last + 1))
    for merge in root.iterfind("{*}mergeCells/{*}mergeCell"):
        left, top, right, bottom = range_boundaries(merge.attrib["ref"])
        sheet.merged.append(Range(left or 1, top or 1, right or _LAST_COLUMN, bottom or _LAST_ROW))
