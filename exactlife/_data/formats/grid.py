"""Numbered rows of cells, kept so that a million of them can be treated a column at a time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain, compress, count, groupby, pairwise
from operator import iadd, not_
from typing import Any, overload

from exactlife._base.errors import DataError
from exactlife._data.cells import label

Row = tuple[int, Sequence[object]]
_MOST_PADDED = 10**6


class Grid(Sequence[tuple[int, list[Any]]]):
    """Rows whose `cells` follow each other in one list. Each row has a number and a width.

    Within a stretch of equally wide rows, a column is a slice of the cells.
    """

    def __init__(self, numbers: Sequence[int], widths: list[int], cells: list[Any]) -> None:
        self.numbers, self.widths, self.cells = numbers, widths, cells
        # The first row and the first cell of each stretch, and the end of the last.
        self._rows, self._cells = [0], [0]
        for width, stretch in groupby(widths):
            length = len(list(stretch))
            self._rows.append(self._rows[-1] + length)
            self._cells.append(self._cells[-1] + length * width)
        self.width = max(map(widths.__getitem__, self._rows[:-1]), default=0)

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Grid":
        """Return the grid of rows that are each a number and its cells."""
        if isinstance(rows, Grid):
            return rows
        cells = [cells for _, cells in rows]
        return cls([number for number, _ in rows], list(map(len, cells)), list(chain.from_iterable(cells)))

    @classmethod
    def of_column(cls, numbers: Sequence[int], cells: list[Any]) -> "Grid":
        """Return rows of one cell each."""
        return cls(numbers, [1] * len(cells), cells)

    def __len__(self) -> int:
        return len(self.widths)

    @overload
    def __getitem__(self, place: int) -> tuple[int, list[Any]]: ...
    @overload
    def __getitem__(self, place: slice) -> list[tuple[int, list[Any]]]: ...
    def __getitem__(self, place: int | slice) -> tuple[int, list[Any]] | list[tuple[int, list[Any]]]:
        places = range(len(self.widths))[place]
        return self._row(places) if isinstance(places, int) else list(map(self._row, places))

    def __iter__(self) -> Iterator[tuple[int, list[Any]]]:
        return map(self._row, range(len(self.widths)))

    def _row(self, place: int) -> tuple[int, list[Any]]:
        start = self._start(place)
        return self.numbers[place], self.cells[start : start + self.widths[place]]

    def _start(self, place: int) -> int:
        """Return the position among the cells of a row's first."""
        stretch = bisect_right(self._rows, place) - 1
        inside = place - self._rows[stretch]
        return self._cells[stretch] + (inside and inside * self.widths[place])

    def column(self, place: int, padding: object = None) -> list[Any]:
        """Return the cell at one position of every row, with `padding` where a row is too short."""
        return _joined(
            self.cells[start + place : end : width]
            if place < (width := self.widths[top])
            else [padding] * (stop - top)
            for (top, stop), (start, end) in zip(pairwise(self._rows), pairwise(self._cells), strict=True)
        )

    def without(self, places: Iterable[int]) -> "Grid":
        """Return all the rows but those at some positions."""
        if not (dropped := sorted(places)):
            return self
        gaps = zip([-1, *dropped], [*dropped, len(self)], strict=True)
        runs = [slice(before + 1, after) for before, after in gaps if before + 1 < after]
        numbers = self.numbers[runs[0]] if len(runs) == 1 else _joined([*self.numbers[run]] for run in runs)
        cells = _joined(self.cells[self._start(run.start) : self._start(run.stop)] for run in runs)
        return Grid(numbers, _joined(self.widths[run] for run in runs), cells)

    def filled(self) -> "Grid":
        """Return the rows that are not blank. The cells must be text."""
        # Only a row that is blank in a column that is usually filled needs a closer look.
        typical = self[len(self) // 2][1] if self else []
        column = self.column(next(compress(count(), map(label, typical)), 0), "")
        trim = str.strip if all(map(str.isascii, column)) else label
        gaps = () if all(map(trim, column)) else compress(count(), map(not_, map(trim, column)))
        return self.without([place for place in gaps if not any(map(label, self._row(place)[1]))])


def check_padding(rows: int, columns: int, cells: int) -> None:
    """Refuse to fill out a large table of which next to none of the `cells` were given."""
    if rows * columns > max(_MOST_PADDED, 100 * (cells + columns)):
        raise DataError(
            f"the data have {rows} rows and {columns} columns, but only {cells} cells; "
            "remove the stray cells, or keep only the columns that you need"
        )


def as_texts(cells: Sequence[Any]) -> Sequence[str]:
    """Return cells as text, without the cost of a copy if they are that already."""
    return cells if set(map(type, cells)) <= {str} else list(map(str, cells))


def _joined(pieces: Iterator[list[Any]]) -> list[Any]:
    """Return new lists end to end. The first is extended, which spares the usual lone one a copy."""
    return reduce(iadd, pieces, next(pieces, []))
