"""Whatever the user passes as data, as a table."""

import os
import sys
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from exactlife._base.decoding import MOST_BYTES, decode, read_bytes
from exactlife._base.errors import DataError
from exactlife._base.types import FilePath
from exactlife._data.cells import BLANK, code, label, listing
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.delimited import read_text
from exactlife._data.formats.table import Table, from_rows
from exactlife._data.options import Options

if TYPE_CHECKING:
    from scipy.stats import CensoredData

_SCALARS = (int, float, str, Fraction)


class Stream(Protocol):
    """An open file."""

    def read(self, size: int, /) -> bytes | str: ...


class Frame(Protocol):
    """A data frame of any library."""

    @property
    def columns(self) -> object: ...


class Censored(Protocol):
    """scipy's `CensoredData`."""

    def num_censored(self) -> object: ...


Data: TypeAlias = FilePath | Iterable[object] | Stream | Frame | Censored


def read_table(data: Any, options: Options) -> Table:
    """Return the table in a file, a stream, a frame or a collection."""
    if isinstance(data, str) and data == "-":
        if sys.stdin is None:
            raise DataError("standard input is closed; give the path of a data file")
        data = sys.stdin
    if isinstance(data, str | os.PathLike):
        return _from_content(read_bytes(data, "the data", DataError), options)
    if hasattr(type(data), "read"):
        return _from_content(_stream_content(data), options)
    if type(data).__name__ == "CensoredData":
        return _from_censored_data(data)
    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return _from_columns([(name, data[name]) for name in names])
    if hasattr(data, "columns"):
        return _from_frame(data)
    if isinstance(data, Mapping):
        return _from_columns(list(data.items()))
    return _from_items(_values(data, "the data"))


def _stream_content(stream: Stream) -> bytes | str:
    try:
        content: bytes | str = (getattr(stream, "buffer", stream) if stream is sys.stdin else stream).read(
            MOST_BYTES + 1
        )
    except (OSError, ValueError) as problem:
        raise DataError(
            f"cannot read the data: {problem}; pass the path, or a file opened with 'rb'"
        ) from None
    if len(content) > MOST_BYTES:
        raise DataError(f"the data are larger than the limit of {MOST_BYTES >> 20} MB")
    return content


def _from_content(content: bytes | str, options: Options) -> Table:
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        from exactlife._data.formats.workbook import read_workbook

        return read_workbook(content, options)
    if isinstance(content, bytes) and content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("the data are an old .xls workbook or have a password; save them as xlsx or CSV")
    text, guess = decode(content, options.encoding, "the data file", DataError)
    table = read_text(text, options)
    if guess:
        table.notes.insert(0, f"The file is not UTF-8 and was read as {guess}; --encoding names another.")
    return table


def _from_censored_data(data: "CensoredData") -> Table:
    # scipy offers no public view of the values.
    if len(data._left) or len(data._interval):
        raise DataError("the data are left- or interval-censored; exactlife needs the time of each failure")
    rows = [(time, "failed") for time in data._uncensored] + [(time, "censored") for time in data._right]
    return from_rows(("time", "status"), list(enumerate(rows, 1)))


def _from_frame(frame: Any) -> Table:
    if hasattr(frame, "iloc"):
        columns = [(name, frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        columns += [(name, frame.index.get_level_values(name)) for name in levels]
    else:
        columns = [(name, frame[name]) for name in getattr(frame, "column_names", frame.columns)]
    table = _from_columns(columns)
    if list(table.names) == [str(place) for place in range(len(columns))]:
        return from_rows(None, list(zip(table.rows, zip(*table.columns, strict=True), strict=True)))
    return table


def _from_columns(named: list[tuple[object, object]]) -> Table:
    """Return a table of columns, without blank rows. The columns may yet differ in length."""
    names = [label(name) for name, _ in named]
    columns = [_values(column, f"the column {name!r:.40}") for name, column in named]
    table = Table(names, columns, range(1, max(map(len, columns), default=0) + 1))
    if len(columns) < 2 or len(set(map(len, columns))) > 1:
        return table
    rows = enumerate(zip(*columns, strict=True))
    return table.only([place for place, cells in rows if not BLANK.issuperset(map(code, cells))])


def check_lengths(table: Table) -> None:
    """Refuse columns of unequal length."""
    lengths = [len(column) for column in table.columns]
    if len(set(lengths)) > 1:
        raise DataError(f"the columns {listing(table.names)} must be equally long, but they have {lengths}")


def _values(column: Any, what: str) -> list[object]:
    """Return the items of a collection. Going through numpy lets a float32 print as it was typed."""
    if type(column).__name__ == "MaskedArray" and column.count() < column.size:
        raise DataError(
            f"{what} must have no masked entries, as a mask could mean missing or censored; drop them with "
            'compressed(), or mark survivors as in {"time": x.data, "censored": x.mask}'
        )
    if hasattr(column, "to_numpy") and str(getattr(column, "dtype", "")).lower() == "float32":
        column = column.to_numpy()
    unusable = isinstance(column, str | bytes | Set | Mapping) or getattr(column, "ndim", 1) not in (1, 2)
    if unusable or not isinstance(column, Iterable):
        raise DataError(
            f"{what} must be a list or an array, not {column!r:.60}; data may also be a path or a data frame"
        )
    return list(getattr(column, "A", column) if type(column).__name__ == "matrix" else column)


def _from_items(items: list[object]) -> Table:
    if all(isinstance(item, _SCALARS) or not isinstance(item, Iterable) for item in items):
        return Table(["time"], [items], range(1, len(items) + 1))
    items = [item._asdict() if hasattr(item, "_asdict") else item for item in items]
    records = [item for item in items if isinstance(item, Mapping)]
    if len(records) == len(items):
        names = dict.fromkeys(name for record in records for name in record)
        return _from_columns([(name, [record.get(name) for record in records]) for name in names])
    rows = [
        (number, _values(item, f"row {number}, like the others,")) for number, item in enumerate(items, 1)
    ]
    first = rows[0][1]
    if first and all(isinstance(cell, str) and not is_number(cell) for cell in first):
        return from_rows(first, rows[1:])
    return from_rows(None, rows)
