"""Recognising and removing what R and pandas add when they save a table: row numbers and default headers.

An *index* is a first column that pandas has added, under an empty header. The *default headers* are 0, 1, 2
in pandas, and V1, V2 in R. A *role* is what a column holds, such as "time". A `place` is a position from 0.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from exactlife._data.cells import BITS, MISSING, code, counting_from, label, listing, texts_of
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.table import Cells, Table
from exactlife._data.options import Options
from exactlife._data.questions import Ambiguity, Choice
from exactlife._data.vocabulary import plain_name, role_of

# What pandas calls an index that it has read back as a column.
_OLD_INDEX = re.compile(r"Unnamed: 0(\.[0-9]+)*")
SAMPLE_ROWS = 200  # So many rows show what a column holds.


def are_row_numbers(cells: Sequence[object]) -> bool:
    """Whether cells are whole numbers, all different."""
    texts = list(map(str.strip, texts_of(cells)))
    return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)


def role_under(header: str, options: Options) -> str | None:
    """Return the role that the user gave to a header, or else the one that it suggests."""
    for role, name in options.columns.items():
        if plain_name(header) and plain_name(name) == plain_name(header):
            return role
    return role_of(header)


def is_pandas_header(number: int, rows: Sequence[Cells], options: Options) -> bool:
    """Whether the first row, which has this `number`, is pandas' default header. Raise if it may be data."""
    names, below = list(map(label, rows[0])), rows[1:]
    while names and not names[-1]:
        names.pop()
    indexes = _index_count(names)
    names = names[indexes:]
    if not names or names != counting_from(0, len(names)) or not below:
        return False
    if indexes:
        return all(label(row[0]) for row in below)
    if "0" in _mentioned(options):
        return True
    if len(names) == 1 and any(label(cell) for row in below for cell in row[1:]):
        return False
    columns = [[row[at] for row in below if at < len(row)] for at in range(len(names))]
    if any(map(_holds_words, columns[1:])):
        return True
    if options.columns.get("time", "").isdigit() or _typed_in_order(columns[0]):
        return False
    header = Choice(f"row {number} is a header, and the times are under 0", {"time_column": "0"})
    data = Choice(f"row {number} is data, with a time of zero", {"time_column": "1"})
    raise Ambiguity(
        f"row {number} ({listing(names)}) is ambiguous, as pandas writes such a header over unnamed columns",
        [choice._replace(always_ask=True) for choice in (header, data)],
    )


def _holds_words(cells: Sequence[object]) -> bool:
    """Whether a column has words and no numbers."""
    return not any(map(is_number, cells)) and not MISSING.issuperset(map(code, cells))


def _typed_in_order(cells: Sequence[object]) -> bool:
    """Whether times rise and are written as pandas never would: some with a decimal point, some without."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    if not all(re.fullmatch(r"[0-9]+([.,][0-9]+)?", text) for text in texts):
        return any(text.endswith("+") for text in texts)
    times = [float(text.replace(",", ".")) for text in texts]
    return len(set(map(str.isdigit, texts))) == 2 and times == sorted(times)


def without_additions(table: Table, header: Sequence[object], options: Options) -> Table:
    """Return a table without its columns of row numbers, and without a default header.

    The user's numbers for the columns count the row numbers too, as a person who looks at the file would.
    """
    written = list(map(label, header))
    # An empty first column is gone already, and was no index.
    first_is_gone = len(table.names) < len(written) and not written[0] and table.names[0] != "1"
    indexes = 0 if first_is_gone else _index_count(written)
    names = list(table.names[indexes:])
    if not names or not table.rows:
        return table
    mentioned = _mentioned(options)
    by_pandas = names == counting_from(0, len(names))
    if by_pandas and "0" in mentioned:
        return _without_row_numbers(replace(table, names=["index"] * indexes + names), indexes)
    index_names = {code(name) for name in (*table.names[:indexes], *range(1, indexes + 1))}
    index_wanted = not index_names.isdisjoint(map(code, mentioned))
    if by_pandas or _named_by_r(names, table.columns[indexes:], options):
        table.notes.append(f"The header {listing(names)} only numbers the columns.")
        table = replace(table, names=counting_from(1, len(table.names)), headed=False)
        if not index_wanted:
            table = _without_row_numbers(table, indexes)
        if len(names) == 1 and len(table.names) > 1 and not mentioned:  # One column beside the rows' names.
            return replace(table, names=[*table.names[:-1], "time"], headed=True)
        return table
    if not indexes or index_wanted or any(map(str.isdigit, mentioned)):
        return table
    timed = any(role_under(name, options) == "time" for name in names)
    return (
        _without_row_numbers(table, indexes)
        if timed or _is_plain_numbering(table.columns[0], names)
        else table
    )


def _without_row_numbers(table: Table, indexes: int) -> Table:
    """Return a table without those of its first `indexes` columns that hold row numbers."""
    numbered = [place for place in range(indexes) if are_row_numbers(table.columns[place])]
    table.notes.extend(f"Skipped column {place + 1}, which numbers the rows." for place in numbered)
    kept = [place for place in range(len(table.names)) if place not in numbered]
    return replace(table, names=[table.names[at] for at in kept], columns=[table.columns[at] for at in kept])


def _index_count(names: Sequence[str]) -> int:
    """Return how many of the first headers are those of an index. Only the very first may be empty."""
    for place, name in enumerate(names):
        is_index = _OLD_INDEX.fullmatch(name) or (place == 0 and not name)
        if not is_index:
            return place
    return len(names)


def _mentioned(options: Options) -> set[str]:
    """Return the headers and the numbers by which the user refers to columns."""
    return {*options.columns.values(), *options.ignore_columns, *options.filtered_columns}


def _named_by_r(names: Sequence[str], columns: Sequence[Sequence[object]], options: Options) -> bool:
    """Whether the headers are R's V1, V2, and can be dropped.

    They cannot if the user refers to them, or if a later column may be a second sample of times.
    """
    if names != [f"V{place + 1}" for place in range(len(names))]:
        return False
    if "time" in options.columns or not all(map(str.isdigit, _mentioned(options))):
        return False
    samples = (column[:SAMPLE_ROWS] for column in columns[1:])
    return all(_holds_words(cells) or set(map(code, cells)) <= BITS for cells in samples)


def _is_plain_numbering(numbers: Sequence[object], others: Sequence[str]) -> bool:
    """Whether cells count up from 0 or 1, and none of the `others`, the headers, suggests they are times."""
    if any(role_of(name) in ("count", "status", "removed") for name in others):
        return False
    texts = set(map(str.strip, map(str, numbers)))
    return any(texts == set(counting_from(first, len(texts))) for first in (0, 1))
