"""What R and pandas add to a table unasked: row numbers, and stand-ins for the names of columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from exactlife._data.cells import MISSING, code, label, listing
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.grid import Grid, as_texts
from exactlife._data.formats.table import Table
from exactlife._data.options import Options
from exactlife._data.questions import Ambiguity, Choice
from exactlife._data.vocabulary import plain_name, role_of

# What pandas calls an index that it has read back as a column.
_OLD_INDEX = re.compile(r"Unnamed: 0(\.[0-9]+)*")
_SAMPLE = 200


def are_row_numbers(cells: Sequence[object]) -> bool:
    """Whether cells are whole numbers, all different."""
    texts = list(map(str.strip, as_texts(cells)))
    return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)


def role_under(header: str, options: Options) -> str | None:
    """Return the role that the user gave to a header, or else the one that it suggests."""
    given = (role for role, name in options.columns.items() if plain_name(name) == plain_name(header) != "")
    return next(given, role_of(header)[0])


def is_pandas_header(rows: Grid, place: int, options: Options) -> bool:
    """Whether a first row of numbers is the 0, 1, 2 that pandas writes over columns without names."""
    (number, cells), below = rows[place], [row for _, row in rows[place + 1 : place + _SAMPLE]]
    names = list(map(label, cells))
    while names and not names[-1]:
        names.pop()
    own = names[_indexes(names) :]
    if not own or own != _counting(len(own)) or not below or rows[place + 1][0] == number:
        return False
    if len(own) < len(names):
        return all(label(row[0]) for row in below)
    if "0" in _mentioned(options):
        return True
    if len(own) == 1 and any(label(cell) for row in below for cell in row[1:]):
        return False
    columns = [[row[at] for row in below if at < len(row)] for at in range(len(own))]
    if any(_holds_words(column) for column in columns[1:]):
        return True
    if options.columns.get("time", "").isdigit() or _typed_in_order(columns[0]):
        return False
    raise Ambiguity(
        f"row {number} ({listing(own)}) is ambiguous, as pandas writes such a header over unnamed columns",
        [
            Choice(f"row {number} is a header, and the times are under 0", {"time_column": "0"}, firm=True),
            Choice(f"row {number} is data, with a time of zero", {"time_column": "1"}, firm=True),
        ],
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
    """Return a table without its row numbers, and without a header that says nothing.

    The user's numbers for the columns count the row numbers too, as a person who looks at the file would.
    """
    names = list(map(label, header))
    # An empty first column is gone already, and was no index.
    indexes = _indexes(names) if len(table.names) >= len(names) or names[0] or table.names[0] == "1" else 0
    own, mentioned = list(table.names[indexes:]), _mentioned(options)
    if not own or not table.rows:
        return table
    by_pandas = own == _counting(len(own))
    if by_pandas and "0" in mentioned:
        return _unnumbered(replace(table, names=[*["index"] * indexes, *own]), indexes)
    by_r = _named_by_r(own, table.columns[indexes:], options)
    if not (indexes or by_pandas or by_r):
        return table
    wanted = not set(map(code, mentioned)).isdisjoint(
        map(code, [*table.names[:indexes], *range(1, indexes + 1)])
    )
    if by_pandas or by_r:
        table.notes.append(f"The header {listing(own)} only numbers the columns.")
        table = replace(table, names=_counting(len(table.names) + 1)[1:], headed=False)
        table = table if wanted else _unnumbered(table, indexes)
        if len(own) == 1 < len(table.names) and not mentioned:
            return replace(table, names=[*table.names[:-1], "time"], headed=True)
        return table
    if wanted or any(map(str.isdigit, mentioned)):
        return table
    timed = "time" in (role_under(name, options) for name in own)
    return _unnumbered(table, indexes) if timed or _leave_no_gap(table.columns[0], own) else table


def _unnumbered(table: Table, indexes: int) -> Table:
    """Return a table without those of its first columns that hold row numbers."""
    numbered = [place for place in range(indexes) if are_row_numbers(table.columns[place])]
    table.notes.extend(f"Skipped column {place + 1}, which numbers the rows." for place in numbered)
    kept = [place for place in range(len(table.names)) if place not in numbered]
    return replace(table, names=[table.names[at] for at in kept], columns=[table.columns[at] for at in kept])


def _indexes(names: Sequence[str]) -> int:
    """Return how many of the first headers are those of an index."""
    named = (place for place, name in enumerate(names) if (name or place) and not _OLD_INDEX.fullmatch(name))
    return next(named, len(names))


def _counting(length: int) -> list[str]:
    return list(map(str, range(length)))


def _mentioned(options: Options) -> set[str]:
    """Return the headers and the numbers by which the user refers to columns."""
    filters = (name.rstrip("! ") for name, _ in options.where)
    return {*options.columns.values(), *options.ignore_columns, *filters}


def _named_by_r(names: Sequence[str], columns: Sequence[Sequence[object]], options: Options) -> bool:
    """Whether the headers V1, V2 are R's stand-ins, and not in use, and not two samples side by side."""
    if list(names) != [f"V{place + 1}" for place in range(len(names))]:
        return False
    if "time" in options.columns or not all(map(str.isdigit, _mentioned(options))):
        return False
    samples = (column[:_SAMPLE] for column in columns[1:])
    return all(_holds_words(cells) or set(map(code, cells)) <= {"0", "1"} for cells in samples)


def _leave_no_gap(numbers: Sequence[object], others: Sequence[str]) -> bool:
    """Whether row numbers count from 0 or 1, and cannot be the times that go with a count or a status."""
    if any(role_of(name)[0] in ("count", "status", "removed") for name in others):
        return False
    texts = set(map(str.strip, map(str, numbers)))
    return texts.issuperset(_counting(len(texts))[1:]) and not texts.isdisjoint(("0", str(len(texts))))
