"""Numbered rows of cells, kept so that a million of them can be treated a column at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, compress, count
from operator import not_
from typing import Any, overload

from exactlife._data.cells import label

Row = tuple[int, Sequence[object]]


class Grid(Sequence[tuple[int, list[Any]]]):
    """Rows whose `cells` follow each other in one list. Each row has a number and a width."""

    def __init__(self, numbers: Sequence[int], widths: list[int], cells: list[Any]) -> None:
        self.numbers, self.widths, self.cells = numbers, widths, cells
        self._even = bool(cells) and widths.count(widths[0]) == len(widths)
        self._starts = range(0, len(cells) + 1, widths[0]) if self._even else [0, *accumulate(widths)]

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
        return self.numbers[place], self.cells[self._starts[place] : self._starts[place + 1]]

    @property
    def width(self) -> int:
        """The number of cells in the widest row."""
        return self.widths[0] if self._even else max(self.widths, default=0)

    def column(self, place: int, padding: object = None) -> list[Any]:
        """Return the cell at one position of every row, with `padding` where a row is too short."""
        cells = self.cells
        if self._even and place < self.width:
            return cells[place :: self.width]
        spans = zip(self._starts, self.widths, strict=False)
        return [cells[start + place] if place < width else padding for start, width in spans]

    def without(self, places: Iterable[int]) -> "Grid":
        """Return all the rows but those at some positions."""
        if not (dropped := sorted(places)):
            return self
        gaps = zip([-1, *dropped], [*dropped, len(self)], strict=True)
        runs = [slice(before + 1, after) for before, after in gaps if before + 1 < after]
        spans = [slice(self._starts[run.start], self._starts[run.stop]) for run in runs]
        numbers = self.numbers[runs[0]] if len(runs) == 1 else _joined(self.numbers, runs)
        return Grid(numbers, _joined(self.widths, runs), _joined(self.cells, spans))

    def filled(self) -> "Grid":
        """Return the rows that are not blank. The cells must be text."""
        # Only a row that is blank in a column that is usually filled needs a closer look.
        typical = self[len(self) // 2][1] if self else []
        column = self.column(next(compress(count(), map(label, typical)), 0), "")
        texts = map(str.strip if all(map(str.isascii, column)) else label, column)
        gaps = compress(count(), map(not_, texts))
        return self.without([place for place in gaps if not any(map(label, self._row(place)[1]))])


def as_texts(cells: Sequence[Any]) -> Sequence[str]:
    """Return cells as text, without the cost of a copy if they are that already."""
    return cells if set(map(type, cells)) <= {str} else list(map(str, cells))


def _joined(items: Sequence[Any], runs: Sequence[slice]) -> list[Any]:
    if len(runs) == 1 and isinstance(items, list):
        return items[runs[0]]
    joined: list[Any] = []
    for run in runs:
        joined += items[run]
    return joined
