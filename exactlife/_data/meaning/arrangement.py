"""From a table as it was typed to the rows that the user wants, with one time to a row."""

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from itertools import accumulate, takewhile

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, counted, label, listing
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.sources import check_lengths
from exactlife._data.formats.table import Table, from_rows
from exactlife._data.options import Options, flag, listed_words
from exactlife._data.vocabulary import NO_WORDS, YES_WORDS, fate_of_times, is_described, role_of

_SHARE = re.compile(r"([0-9]{1,9}) ?(?:/|of) ?([0-9]{1,9})")


def arranged(table: Table, labels: Mapping[str, Sequence[str]], options: Options) -> tuple[Table, Options]:
    """Return the table to read, and the options as they apply to it.

    `labels` gives the groups, causes or roles whose names may head columns of times.
    """
    table = next(filter(None, (_stacked(table, role, names) for role, names in labels.items())), table)
    if not options.columns and not options.ignore_columns and not options.constants:
        table = _stacked_by_fate(table) or table
    lists = {role: places for role in options.columns if (places := _several(table, role, options))}
    if "time" in lists:
        table, options = _samples_stacked(table, lists, options)
    elif "time" in options.columns and options.columns.keys().isdisjoint({"entry", "last_seen"}):
        table = _cut_to_sample(table, options)
    check_lengths(table)
    for role in [role for role in ("unit", "group") if role in options.columns and role not in lists]:
        place = table.find(options.columns[role], flag(f"{role}_column"))
        if filled := filled_down(table, place):
            table = filled
            table.notes.append(f"Read each empty cell of {table.names[place]!r} as the {role} above it.")
    table = _filtered(table, options.where)
    if "group" in lists and "time" not in lists:
        table, options = _groups_joined(table, lists["group"], options)
    if "failures" in lists:
        return _causes_stacked(table, lists["failures"], options)
    return _shares_split(table, options) if "failures" in options.columns else (table, options)


def filled_down(table: Table, place: int) -> Table | None:
    """Return the table with a column's gaps filled, if each label stands only at the top of its rows.

    A few gaps, or a label that comes again, suggest missing values instead.
    """
    if "" not in table.present(place):
        return None
    codes, labels = table.codes(place), len(table.present(place)) - 1
    if not codes[0] or labels != len(codes) - codes.count("") or not 1 < labels <= 2 * len(codes) / 3:
        return None
    tops = accumulate((index * bool(found) for index, found in enumerate(codes)), max)
    cells = [table.columns[place][top] for top in tops]
    return replace(table, columns=[cells if p == place else own for p, own in enumerate(table.columns)])


def are_shares(codes: Set[str]) -> bool:
    """Whether cells give failures and units together, as 0/77 or as 77/0, all the same way round."""
    pairs = list(takewhile(bool, map(_SHARE.fullmatch, codes)))
    if not codes or len(pairs) < len(codes):
        return False
    return len({int(pair[1]) < int(pair[2]) for pair in pairs if pair and pair[1] != pair[2]}) == 1


def are_samples(table: Table, own: int, other: int) -> bool:
    """Whether two columns hold numbers of one kind, as their headers show."""
    names = [table.names[own], table.names[other]]
    stems = {re.sub(r"\W*(\d+|\b\w|(?<=[a-z])[A-Z])$", "", name.replace("_", " ")).lower() for name in names}
    roles = {role_of(name)[0] for name in names}
    levels = {re.sub(r"[-+]?\d[\d.,]*", "#", name) for name in names}  # As in "30 kV" and "34 kV".
    alike = (
        1 in (len(stems), len(levels))
        or roles == {"time"}
        or (roles == {None} and not is_described(names[1]))
    )
    return alike and all(map(is_number, table.columns[other][:1]))


def _several(table: Table, role: str, options: Options) -> list[int]:
    """Return the columns that an option lists, or none if it names one."""
    text = options.columns[role]
    if "," not in text or code(text) in map(code, table.names):
        return []
    return [table.find(name, flag(f"{role}_column")) for name in listed_words(text)]


def _cut_to_sample(table: Table, options: Options) -> Table:
    """Drop the rows below the end of a sample that stands beside a longer one."""
    named = {role: table.find(name, flag(f"{role}_column")) for role, name in options.columns.items()}
    own, others = named["time"], [place for place in range(len(table.names)) if place not in named.values()]
    length = max(_length(table.columns[place]) for place in named.values())
    if length in (0, len(table.rows)):
        return table
    below = [place for place in others if _length(table.columns[place]) > length]
    longer = [place for place in below if are_samples(table, own, place) and not _numbers_rows(table, place)]
    # Rows that have a status but no time are spoilt, unless that status is the other sample's.
    statuses = [place for place in range(len(table.names)) if role_of(table.names[place])[0] == "status"]
    if not longer or (len(statuses) == 1 and statuses[0] in below):
        return table
    table.notes.append(
        f"The column {table.names[own]!r} ends at row {table.rows[length - 1]}, and "
        f"{table.names[longer[0]]!r} is taken as another sample."
    )
    return _padded(table).only(range(length))


def _numbers_rows(table: Table, place: int) -> bool:
    codes = table.codes(place)
    return all(map(str.isdigit, codes)) and list(codes) == [str(int(codes[0]) + i) for i in range(len(codes))]


def _length(cells: Sequence[object]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if code(cells[index]) not in MISSING), 0)


def _padded(table: Table) -> Table:
    size = len(table.rows)
    return replace(table, columns=[[*cells, *[None] * (size - len(cells))] for cells in table.columns])


def _samples_stacked(table: Table, lists: Mapping[str, list[int]], options: Options) -> tuple[Table, Options]:
    """Return samples that stand side by side as groups, each named by the header of its times."""
    times, table = lists["time"], _padded(table)
    if lists.keys() != options.columns.keys() or len(set(map(len, lists.values()))) > 1 or "group" in lists:
        raise DataError(
            f"--time-column lists {len(times)} samples, which are the groups; give every other column flag "
            "a column for each of them, in the same order, and leave out --group-column"
        )
    used = {place for places in lists.values() for place in places}
    # The groups get a column here, which the user may dismiss to pool them.
    pooled = ("group",) * ("group" in options.ignore_columns and "group" not in map(code, table.names))
    dismissed = {
        table.find(name, "--ignore-columns") for name in options.ignore_columns if name not in pooled
    }
    if rest := [name for place, name in enumerate(table.names) if place not in used | dismissed]:
        raise DataError(
            f"--time-column lists {len(times)} samples, so say which of them {listing(rest)} belong to, as "
            "in --status-column A,B, or dismiss them with --ignore-columns"
        )
    rows = [
        (row, (*cells, table.argument(places[0])))
        for places in zip(times, *(lists[role] for role in lists if role != "time"), strict=True)
        for row, *cells in zip(table.rows, *(table.columns[place] for place in places), strict=True)
        if not MISSING.issuperset(map(code, cells))
    ]
    table.notes.append(f"Read each of the columns {listing(table.names[p] for p in times)} as a sample.")
    roles = ["time", *(role for role in lists if role != "time"), "group"]
    named = replace(
        options, columns={role: role for role in roles if role not in pooled}, ignore_columns=pooled
    )
    return _rebuilt(table, roles, rows), named


def _causes_stacked(table: Table, places: list[int], options: Options) -> tuple[Table, Options]:
    """Return a row for each cause, if the failures of each have a column of their own."""
    kept = [place for place in range(len(table.names)) if place not in places]
    rows = [
        (row, (*(cells[other] for other in kept), cells[place], table.names[place]))
        for row, *cells in zip(table.rows, *table.columns, strict=True)
        for place in places
    ]
    table.notes.append(f"Read each of the columns {listing(table.names[p] for p in places)} as a cause.")
    columns = {**options.columns, "failures": "failures", "cause": "cause"}
    columns |= {
        role: table.names[table.find(name, flag(f"{role}_column"))]
        for role, name in options.columns.items()
        if role != "failures"
    }
    names = [*(table.names[place] for place in kept), "failures", "cause"]
    return _rebuilt(table, names, rows), replace(options, columns=columns)


def _shares_split(table: Table, options: Options) -> tuple[Table, Options]:
    """Return the table with the units in a column of their own, if its failures are written as 0/77."""
    place = table.find(options.columns["failures"], "--failures-column")
    if not are_shares(table.present(place)):
        return table, options
    pairs = [sorted(map(int, re.findall("[0-9]+", found))) for found in table.codes(place)]
    columns = [[pair[0] for pair in pairs] if p == place else cells for p, cells in enumerate(table.columns)]
    table.notes.append(
        f"Read {label(table.columns[place][0])!r} as {pairs[0][0]} failed out of {pairs[0][1]}."
    )
    if options.columns.keys() & {"count", "exposure"}:
        return replace(table, columns=columns), options
    name = f"units in {table.names[place]}"
    return (
        replace(table, names=[*table.names, name], columns=[*columns, [pair[1] for pair in pairs]]),
        replace(options, columns={**options.columns, "count": name}),
    )


def _groups_joined(table: Table, places: list[int], options: Options) -> tuple[Table, Options]:
    """Return the table with a column that names each combination of several columns' labels."""
    name = " / ".join(table.names[place] for place in places)
    cells = [" / ".join(map(label, row)) for row in zip(*(table.columns[p] for p in places), strict=True)]
    dismissed = (*options.ignore_columns, *map(table.argument, places))
    return (
        replace(table, names=[*table.names, name], columns=[*table.columns, cells]),
        replace(options, columns={**options.columns, "group": name}, ignore_columns=dismissed),
    )


def _filtered(table: Table, where: Sequence[tuple[str, str]]) -> Table:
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


def _stacked(table: Table, role: str, labels: Sequence[str]) -> Table | None:
    """Return one row a time, if the table has one column of times for each group, cause or role."""
    wanted = set(map(code, labels))
    if not table.headed or not table.names or not wanted.issuperset(map(code, table.names)):
        return None
    table.notes.append(f"Read each of the columns {listing(table.names)} as the times of that {role}.")
    return _stack(table, role, table.names)


def _stacked_by_fate(table: Table) -> Table | None:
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
    return _rebuilt(table, ("time", role), rows)


def _rebuilt(table: Table, names: Sequence[str], rows: Sequence[tuple[int, Sequence[object]]]) -> Table:
    return replace(from_rows(names, rows), continental=table.continental, notes=table.notes)
