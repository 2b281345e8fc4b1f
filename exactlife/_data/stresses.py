"""Reading the column of stresses, such as "85 °C", for a model in which life depends on stress.

That dependence is the `link`. Each group of units must have one stress. `column` is the header or the number
that the user gave, and a `place` is a column's position. `code` normalises a label for comparison.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from shlex import quote

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import MISSING, code, label, listing, positions_of
from exactlife._data.formats.decimals import decimal_mark, read_time
from exactlife._data.formats.table import Table, from_rows
from exactlife._data.meaning.records import Rows
from exactlife._data.options import Options
from exactlife._plan.lifetime import Link

# A sign, a number and a unit.
_STRESS = re.compile(r"([-−]?) ?(\+?[0-9.,][0-9.,' ]*(?:[eE][-+]?[0-9]+)?) ?((?:[^\W\d]|[°℃℉%/ ])*)")
_NOT_CELSIUS = re.compile(r"(?:\b|_|°|deg)(?:k|f|kelvin|fahrenheit)\b|℉")
_LEAST_ROWS = 4  # Fewer may well rise with the stress by chance.


def is_stress(text: str) -> bool:
    """Whether a label is a number, with or without a unit."""
    return bool(_STRESS.fullmatch(text))


def check_filled(table: Table, column: str, options: Options) -> None:
    """Refuse a blank stress, unless --where may drop it. Later it would be reported as a missing group."""
    place = table.find(column, "--stress-column")
    if not options.where and table.has_blanks(place):
        raise DataError(
            f"row {table.first_blank(place)}: the stress in {table.names[place]!r} is missing; correct it, "
            "or use --where"
        )


def group_stresses(rows: Rows, column: str, groups: Sequence[str], link: Link) -> list[Fraction]:
    """Return the stress of each group, or of all units if there are no groups.

    A group that has no row takes its stress from its name.
    """
    place = rows.table.find(column, "--stress-column")
    header, labels = rows.table.names[place], rows.labels("group")
    first: dict[tuple[str, str], int] = {}  # The first row of each group's code and stress.
    for row, name, cell in zip(rows.table.rows, labels, rows.table.columns[place], strict=True):
        first.setdefault((code(name) if groups else "", label(cell)), row)
    if rows.places.get("group", place) == place:
        for name in filter(is_stress, groups):
            first.setdefault((code(name), name), 0)  # Row 0 stands for none.
    values = _parsed([(row, text) for (_, text), row in first.items()], header, rows, link)
    found: dict[str, Fraction] = {}
    for ((name, _), row), value in zip(first.items(), values, strict=True):
        if found.setdefault(name, value) != value:
            owner = f"group {name!r}" if groups else "the test"
            raise DataError(
                f"row {row}: {owner} has the stresses {show(found[name])} and {show(value)}, and may have "
                "only one; leave out the groups, or choose one with --where"
            )
    if missing := [name for name in groups or [""] if code(name) not in found]:
        whose = f" of group {missing[0]!r}" if groups else ""
        raise DataError(f"no row gives the stress{whose}; give --stresses in place of --stress-column")
    if groups and rows.kind == "lives":
        _refuse_step_stress(rows, header, [found.get(code(name)) for name in labels])
    return [found[code(name)] for name in groups or [""]]


def _parsed(cells: Sequence[tuple[int, str]], header: str, rows: Rows, link: Link) -> list[Fraction]:
    """Parse stresses, each given as a row's number and its text. They must share a unit of measure."""
    signs, numbers = [], []
    units = set()
    for row, text in cells:
        if not (match := _STRESS.fullmatch(text)):
            fault = "is missing" if code(text) in MISSING else f"must be a number, not {text[:40]!r}"
            raise DataError(f"row {row}: the stress in {header!r} {fault}; correct it, or use --where")
        sign, number, unit = map(str.strip, match.groups())
        signs.append(-1 if sign else 1)
        numbers.append((row, [number]))
        if unit:
            units.add(unit)
    if len(units) > 1:
        raise DataError(
            f"the stresses in {header!r} have the units {listing(sorted(units))}; give them in one"
        )
    if link.kind == "arrhenius" and _NOT_CELSIUS.search(" ".join([header, *units]).casefold()):
        raise DataError(
            f"the Arrhenius link takes °C, and {header!r} has another unit; convert it and its header"
        )
    table = replace(from_rows([header], numbers), continental=rows.table.continental)
    mark = decimal_mark(table, [0], rows.options.decimal)
    return [
        link.checked(sign * read_time(number, mark, row, "the stress"), f"row {row}: the stress", DataError)
        for sign, (row, [number]) in zip(signs, numbers, strict=True)
    ]


def _refuse_step_stress(rows: Rows, header: str, stresses: Sequence[Fraction | None]) -> None:
    """Raise if each higher stress has only later times, as when the stress rose during the test."""
    times = {level: [rows.ticks[index] for index in own] for level, own in positions_of(stresses).items()}
    spans = {level: (min(own), max(own)) for level, own in times.items()}
    levels = sorted(stress for stress in spans if stress is not None)
    neighbours = pairwise(spans[level] for level in levels)
    rising = all(lower[1] <= higher[0] and lower[0] < higher[1] for lower, higher in neighbours)
    if rising and len(levels) > 1 and len(stresses) >= _LEAST_ROWS:
        pairs = dict(zip(rows.labels("group"), stresses, strict=True))
        named = ",".join(f"{name}={show(stress)}" for name, stress in pairs.items() if stress is not None)
        group = rows.table.argument(rows.places["group"])
        steps = ",".join(map(show, levels))
        raise DataError(
            f"the data are ambiguous: each higher stress in {header!r} has only later times. In place of "
            "--stress-column, give\n"
            f"  --units N --stop RULE --stress-changes TIMES --stresses {steps}\n"
            "      if the stress rose for all units during the test\n"
            f"  --group-column {quote(group)} --stresses {quote(named)}\n"
            "      if each unit ran at one stress all its life"
        )
