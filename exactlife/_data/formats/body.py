"""Parting a table's header and its *body*, the rows of data, from titles, comments, units and totals.

A row is dropped only if it cannot be data. One that may be either is refused, by its `number`.
"""

import math
import re
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, filled_labels, label
from exactlife._data.formats.decimals import is_number, rough_value
from exactlife._data.formats.exports import is_pandas_header, without_additions
from exactlife._data.formats.header import (
    FIRST_ROWS,
    MOST_TITLE_ROWS,
    header_rank,
    is_comment,
    is_value,
    is_words,
    locate,
)
from exactlife._data.formats.table import Cells, Rows, Table, first_rows, from_cells
from exactlife._data.options import Options
from exactlife._data.vocabulary import TIME_UNITS, plain_name, role_of
from exactlife._plan.wording import counted

_MOST_FOOTERS = 8
_MOST_ADDED = 10_000  # A longer table is not added up to see whether its last row holds totals.
_LEAST_ADDED = 5  # The last of fewer rows may be the sum of the others by chance.
_TOTAL = re.compile(r"(grand |sub ?)?total[se]?|sum(me|a)?|gesamt(summe)?|totaal|somme")
_SUMMARY = re.compile(
    rf"({_TOTAL.pattern}|mean|average|avg|median|mittelwert|moyenne|min(imum)?|max(imum)?|st[a-z]* ?dev\w*"
    r"|overall|all|count|mtbf|mttf)\b|.* total$"
)
_SENTENCE = re.compile(r"[^\W\d]{2,}:? \S+ \S")
_REMARK = re.compile(r"(?i)(end of|source|notes?|exported|generated|printed)\b")


class Parts(NamedTuple):
    """The header of a table and the number of its row, the body, and notes on the other rows."""

    header: Cells | None
    header_number: int
    body: Rows
    notes: list[str]


def tabulate(parts: Parts, options: Options) -> Table:
    """Return the table of a header and its rows."""
    table = from_cells(parts.header, list(parts.body), list(parts.body.values()))
    table.notes.extend(parts.notes)
    return without_additions(table, parts.header, options) if parts.header else table


def take_apart(rows: Rows, options: Options) -> Parts:
    """Take all but the body out of some rows, none of which may be blank, and return the parts."""
    numbers, head = list(islice(rows, MOST_TITLE_ROWS)), first_rows(rows, MOST_TITLE_ROWS)
    place, start = locate(head, options)
    if place is None and start == len(head):
        raise DataError(
            "the data hold no number and no header that names a time column; "
            "for a test with no failure, give the header 'time' alone"
        )
    if place is None and is_pandas_header(numbers[start], head[start:], options):
        place, start = start, start + 1
    notes = []
    if titles := start if place is None else place:
        _refuse_earlier_table(head[:titles], numbers, options)
        notes.append(f"Skipped {counted(titles, 'row')} of text above the data.")
    for number in numbers[:start]:
        del rows[number]
    header = None if place is None else head[place]
    comments, skipped = _comments(rows), {}
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment row')}.")
    for number in comments:
        del rows[number]
    if header:
        skipped = {number: "the header again" for number, cells in rows.items() if cells == header}
        header = _with_second_line(header, rows, skipped)
    skipped |= _summaries(header or (), rows, skipped)
    for number, what in skipped.items():
        notes.append(f"Skipped row {number}, which holds {what}.")
        del rows[number]
    return Parts(header, 0 if place is None else numbers[place], rows, notes)


def _refuse_earlier_table(titles: Sequence[Cells], numbers: Sequence[int], options: Options) -> None:
    """Raise if the titles hold a header of their own, with a time below it."""
    for number, cells, below in zip(numbers, titles, titles[1:], strict=False):
        times = (cell for name, cell in zip(cells, below, strict=False) if role_of(label(name)) == "time")
        is_table = len(filled_labels(cells)) == len(filled_labels(below)) and any(map(is_number, times))
        if is_table and is_words(cells) and header_rank(cells, options).certainty > 1:
            raise DataError(
                f"row {number} heads one table and row {numbers[len(titles)]} another; "
                "keep one, or join them under one header"
            )


def _comments(rows: Rows) -> list[int]:
    """Return the numbers of the comments. If every row of data starts with #, that is part of its name."""
    marked = {n: cells for n, cells in rows.items() if type(cells[0]) is str and _is_marked(cells[0])}
    full = [number for number, cells in marked.items() if any(map(is_value, cells[1:]))]
    plain = (cells for number, cells in rows.items() if number not in marked and not is_words(cells))
    other = next((cells for cells in plain if not _SUMMARY.match(plain_name(label(cells[0])))), None)
    if other is None:
        names = {number for number in full if not marked[number][0].lstrip().startswith("# ")}
        return [number for number, cells in marked.items() if is_comment(cells) and number not in names]
    for number in full:
        if is_number(other[0]) and is_number(marked[number][0].strip()[1:]) and not is_comment(rows[number]):
            raise DataError(
                f"row {number} starts with {label(rows[number][0])!r}, and may be a comment or data; "
                "put a space after the # if it is a comment, or else remove the #"
            )
    return [number for number, cells in marked.items() if is_comment(cells)]


def _is_marked(text: str) -> bool:
    return text.lstrip()[:1] in ("#", "`")


def _with_second_line(header: Cells, rows: Rows, skipped: dict[int, str]) -> Cells:
    """Return the header with the units of measure that stand below it. Their row is added to `skipped`."""
    if not rows:
        return header
    number, cells = next(iter(rows.items()))
    texts = filled_labels(cells)
    if all(re.fullmatch(r":?[-=]{3,}:?", text) for text in texts):
        skipped[number] = "a ruled line"
        return header
    bracketed = all(re.fullmatch(r"\(.*\)|\[.*\]|-", text) for text in texts)
    names_unit = bracketed or any(plain_name(text) in TIME_UNITS - {"s"} for text in texts)
    if any(map(is_value, cells)) or not (names_unit or (texts.count("-") > 1 and _is_over_numbers(rows))):
        return header
    skipped[number] = "units of measure"
    units = [label(cell).strip("()[]") for cell in cells]
    if len(units) > 1 and len(set(units)) == 1:  # Then the headers may be names of groups.
        return header
    named = zip_longest(header, units[: len(header)], fillvalue="")
    return [
        f"{label(name)} ({unit})" if label(name) and code(unit) not in MISSING else name
        for name, unit in named
    ]


def _is_over_numbers(rows: Rows) -> bool:
    """Whether the first row has a word where the second has a number."""
    first, second, *_ = *first_rows(rows, 2), ()
    return any(
        code(word) not in MISSING and is_number(cell) for word, cell in zip(first, second, strict=False)
    )


def _summaries(header: Cells, rows: Rows, skipped: dict[int, str]) -> dict[int, str]:
    """Return the numbers of the subtotals, and of the summaries and remarks at the end, with what each is."""
    found: dict[int, str] = {}
    data = dict(islice(rows.items(), _MOST_ADDED))
    for number, cells in list(data.items()):
        if number in skipped:
            del data[number]
        elif "total" in str(cells[:2]).lower() and _is_subtotal(cells, next(iter(data.values()))):
            found[number] = f"a summary ({filled_labels(cells)[0][:40]!r})"
            del data[number]
    if not data:  # With nothing to add up, a total is the record itself, unless it is zero.
        return {number: what for number, what in found.items() if not any(map(rough_value, rows[number]))}
    for number in islice(reversed(rows), _MOST_FOOTERS):
        if number in found or number in skipped:
            continue
        data.pop(number, None)
        if not (what := _footer(number, rows[number], list(data.values()), header)):
            break
        found[number] = what
    return found


def _is_subtotal(cells: Cells, first_row: Cells) -> bool:
    """Whether a row is labelled "Total", or "A Total" with cells left empty, and has only numbers beside."""
    first, *others = filled_labels(cells)
    name = plain_name(first)
    labelled = _TOTAL.fullmatch(name) or (name.endswith(" total") and _lacks_a_cell(cells, [first_row]))
    return bool(labelled) and all(is_number(text) or code(text) in MISSING for text in others)


def _footer(number: int, cells: Cells, above: Sequence[Cells], header: Cells) -> str:
    """Return words for what a last row holds, or "" if it is data. Raise if it may be either."""
    first, *others = filled_labels(cells)
    name, labels = plain_name(first), [label(row[0]) for row in above[:1]]
    if is_words(cells) and len(others) > 1 and " " not in first and _REMARK.match(" ".join([first, *others])):
        return "a remark"  # It was cut at its spaces.
    if not others and label(cells[0]):
        # In a single column, words may be a mistyped time. Elsewhere they may name a unit.
        sentence = len(header) > 1 and _SENTENCE.match(first) and not all(map(_SENTENCE.match, labels))
        if sentence or _REMARK.match(first):
            return f"a remark ({first[:40]!r})"
    words = {(place, label(cell)) for place, cell in enumerate(cells) if label(cell) and is_words([cell])}
    if not above or any(not words.isdisjoint(enumerate(map(label, row))) for row in above[:MOST_TITLE_ROWS]):
        return ""  # A label or a status of the data.
    ordinary = [
        row for row in above[-_MOST_FOOTERS:] if not _SUMMARY.match(plain_name(filled_labels(row)[0]))
    ]
    above = [*above[:-_MOST_FOOTERS], *ordinary] or above
    short = _lacks_a_cell(cells, above[:FIRST_ROWS])
    if _SUMMARY.match(name) and not any(is_value(text) and not is_number(text) for text in others):
        if short or _TOTAL.fullmatch(name) or any(_adds_up(cells, above, mean=True)):
            return f"a summary ({first[:40]!r})"
        if len(words) > 1 or (header and role_of(label(header[0])) in ("group", "cause")):
            return ""
    elif len(above) < _LEAST_ADDED or len(words) > 1 or not all(_adds_up(cells, above) or [False]):
        return ""
    elif short:
        return "the totals"
    raise DataError(
        f"row {number} ({first[:40]!r}) may sum up the rows above; delete it if it does, or else move it up"
    )


def _lacks_a_cell(cells: Cells, others: Sequence[Cells]) -> bool:
    """Whether a row is empty in a column that all the others fill."""
    filled = [{place for place, cell in enumerate(row) if label(cell)} for row in (cells, *others)]
    return bool(set.intersection(*filled[1:]) - filled[0])


def _adds_up(cells: Cells, above: Sequence[Cells], mean: bool = False) -> list[bool]:
    """Whether each number of a row, but 0, is its column's sum; with `mean`, near that or its mean."""
    matches = []
    for place, cell in enumerate(cells):
        if value := rough_value(cell):
            total = sum(rough_value(row[place]) for row in above if place < len(row))
            wanted = (total, total / len(above)) if mean else (total,)
            matches.append(any(math.isclose(value, one, rel_tol=0.005 if mean else 1e-9) for one in wanted))
    return matches
