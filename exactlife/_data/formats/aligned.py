"""Tables aligned with spaces. An empty cell leaves its row short, and only the spacing shows where it is.

A *full* row has a cell in every column. A *gap* is the number of spaces before a cell, and a `place` is a
column's position from 0.
"""

import re
from collections.abc import Sequence
from itertools import islice, pairwise
from operator import le

from exactlife._base.errors import DataError
from exactlife._data.formats.body import Parts
from exactlife._data.formats.header import MOST_TITLE_ROWS
from exactlife._data.formats.table import Cells

_CELL = re.compile(r'"(?:[^"]|"")*"\S*|\S+')
_Span = tuple[int, int]  # Where a cell starts and ends in its line.


def realigned(parts: Parts, text: str) -> Parts:
    """Return the `parts` that were split from a text, with the empty cells of short rows put back."""
    header, body = parts.header, parts.body
    widest = max(map(len, body.values()), default=0)
    width = max(widest, len(header or ()))
    if all(len(cells) == width for cells in body.values()):
        return parts
    lines = ["", *text.split("\n")]  # Rows are numbered from 1, so a missing header has the empty line.
    title = lines[parts.header_number]
    # The header may be the wider only because a name such as "Time (h)" has a space.
    names = re.split(r"\s\s+|\t", title.strip())
    if width > widest and 1 < len(names) < width and '"' not in title:
        width = widest
        header = names if len(names) == width else header
    full = [*islice((lines[n] for n, cells in body.items() if len(cells) == width), MOST_TITLE_ROWS), title]
    layouts = [spans for spans in map(_cell_spans, full) if len(spans) == width]
    extents = [(min(spans)[0], max(end for _, end in spans)) for spans in zip(*layouts, strict=True)]
    gaps = list(map(max, zip(*map(_gaps, layouts), strict=True)))
    for number, cells in body.items():
        if len(cells) < width:
            body[number] = _filled(number, cells, lines[number], extents, gaps)
    return parts._replace(header=header)


def _filled(number: int, cells: Cells, line: str, extents: Sequence[_Span], widest: Sequence[int]) -> Cells:
    """Return a short row's cells, with "" for each column that its spacing skips. Raise if that is unclear.

    The full rows show the extent of each column, and the `widest` gap before it.
    """
    spans = _cell_spans(line)
    if _single_spaced(_gaps(spans)):
        return cells
    if _single_spaced(widest) and line.count(" ") + 1 == len(widest):  # Every single space is a delimiter.
        return line.split(" ")
    under = [
        [at for at, (left, right) in enumerate(extents) if start < right and left < end]
        for start, end in spans
    ]
    placed = {places[0]: cell for places, cell in zip(under, cells, strict=False) if len(places) == 1}
    if len(placed) == len(cells) and min(_gaps(extents)) >= 0:
        return [placed.get(place, "") for place in range(len(extents))]
    if all(map(le, _gaps(spans), widest)):
        return cells
    raise DataError(
        f"row {number} has too few cells, and its spaces do not show which columns are empty; "
        "align it with the other rows, or write NA in each empty cell"
    )


def _cell_spans(line: str) -> list[_Span]:
    return [found.span() for found in _CELL.finditer(line.expandtabs())]


def _gaps(spans: Sequence[_Span]) -> list[int]:
    """Return the number of spaces before each cell."""
    return [start - end for (_, end), (start, _) in pairwise([(0, 0), *spans])]


def _single_spaced(gaps: Sequence[int]) -> bool:
    """Whether cells start at the margin and have one space between them."""
    return sum(gaps) < len(gaps)
