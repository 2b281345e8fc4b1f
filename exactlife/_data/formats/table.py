"""Data as named columns, whatever they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, counted, label, listing
from exactlife._data.formats.grid import Grid
from exactlife._data.vocabulary import NO_WORDS, YES_WORDS, fate_of_times, plain_name, role_of


@dataclass(frozen=True)
class Table:
    """Columns of cells. `rows` holds the number by which the user knows each row.

    Without a header the columns are named "1", "2" and so on. `continental` marks a file with
    semicolons, in which a point may separate thousands. `notes` grows as the table is read.
    """

    names: Sequence[str]
    columns: Sequence[Sequence[object]]
    rows: Sequence[int]
    headed: bool = True
    continental: bool = False
    notes: list[str] = field(default_factory=list)

    def find(self, name: str, flag: str) -> int:
        """Return the position of the column that the user named, or numbered from 1."""
        for form in (label, code, plain_name):
            found = [place for place, header in enumerate(self.names) if form(header) == form(name)]
            if len(found) > 1:
                raise DataError(f"{len(found)} columns are named {name!r}; give {flag} the column's number")
            if found:
                return found[0]
        if name in map(str, range(1, len(self.names) + 1)):
            return int(name) - 1
        raise DataError(f"{flag} names the column {name!r}, but the columns are {listing(self.names)}")

    def codes(self, column: int) -> list[str]:
        """Return a column in the form in which labels are compared."""
        texts = ["" if cell is None else str(cell) for cell in self.columns[column]]
        known = {text: code(text) for text in set(texts)}
        return [known[text] for text in texts]

    def only(self, places: Sequence[int]) -> "Table":
        """Return the rows at some positions."""
        columns = [[column[place] for place in places] for column in self.columns]
        return replace(self, columns=columns, rows=[self.rows[place] for place in places])


def from_rows(header: Sequence[object] | None, rows: Sequence[tuple[int, Sequence[object]]]) -> Table:
    """Return the table of numbered rows. Short rows are padded, and wholly empty columns are dropped."""
    grid = Grid.of(rows)
    width = max(len(header or ()), grid.width)
    columns = [grid.column(place) for place in range(width)]
    names = [label(name) for name in header or ()]
    names += [""] * (width - len(names))
    kept = [place for place in range(width) if names[place] or any(map(label, columns[place]))]
    return Table(
        [names[place] or str(number) for number, place in enumerate(kept, 1)],
        [columns[place] for place in kept],
        grid.numbers,
        headed=header is not None,
    )


def filtered(table: Table, where: Sequence[tuple[str, str]]) -> Table:
    """Keep the rows that have one of the values given for each column. "COLUMN!" excludes the values."""
    for name in dict.fromkeys(name for name, _ in where):
        excludes = name.endswith("!")
        column = table.find(name.removesuffix("!").strip(), "--where")
        values = [value for other, value in where if other == name]
        codes, wanted = table.codes(column), set(map(code, values))
        if absent := [value for value in values if code(value) not in codes]:
            raise DataError(
                f"--where: no row has {absent[0]!r} in the column {table.names[column]!r}; "
                f"it holds {listing(dict.fromkeys(map(label, table.columns[column]))) or 'nothing'}"
            )
        kept = [place for place, found in enumerate(codes) if (found in wanted) != excludes]
        if not kept:
            raise DataError(f"--where excludes every row by the column {table.names[column]!r}; relax it")
        table.notes.append(
            f"Kept {len(kept)} of {counted(len(codes), 'row')}, where {table.names[column]!r} is "
            f"{'not ' * excludes}{' or '.join(map(repr, values))}."
        )
        table = table.only(kept)
    return table


def stacked(table: Table, role: str, labels: Sequence[str]) -> Table | None:
    """Return one row a time, if the table has one column of times for each group, cause or role."""
    wanted = set(map(code, labels))
    if not table.headed or not table.names or not wanted.issuperset(map(code, table.names)):
        return None
    table.notes.append(f"Read each of the columns {listing(table.names)} as the times of that {role}.")
    return _stack(table, role, table.names)


def stacked_by_fate(table: Table) -> Table | None:
    """Return one row a time, if the table has the times of failures beside those of survivors."""
    fates = list(map(fate_of_times, table.names))
    if sorted(fates) != ["censored", "failed"]:
        return None
    failed, censored = fates.index("failed"), fates.index("censored")
    roles, codes = [role_of(name)[0] for name in table.names], table.codes(censored)
    # With every row filled, the survivors' column may be a status or a count that goes with the other.
    paired = len(codes) == len(table.rows) and MISSING.isdisjoint([*codes, *table.codes(failed)])
    counts = roles[censored] == "removed" or (roles[failed] == "time" and roles[censored] != "time")
    beside_times = roles[failed] == "time" and roles[censored] == "removed"
    switch = set(codes) - MISSING and set(codes) <= YES_WORDS | NO_WORDS | MISSING | {"0", "1", "x"}
    if switch or (counts and paired) or (beside_times and MISSING.isdisjoint(table.codes(failed))):
        return None
    table.notes.append(
        f"Read the column {table.names[failed]!r} as the times of failures, "
        f"and {table.names[censored]!r} as the times of survivors."
    )
    return _stack(table, "status", fates)


def _stack(table: Table, role: str, labels: Sequence[str]) -> Table:
    rows = [
        (row, (cell, name))
        for name, column in zip(labels, table.columns, strict=True)
        for row, cell in zip(table.rows, column, strict=False)
        if code(cell) not in MISSING
    ]
    return replace(from_rows(("time", role), rows), continental=table.continental, notes=table.notes)
