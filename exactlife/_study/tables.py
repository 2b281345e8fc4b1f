"""A study as text, CSV, LaTeX and HTML."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from itertools import groupby

from exactlife._base.numbers import rounded, show
from exactlife._base.table import Table, table_text
from exactlife._report.tables import notebook_html
from exactlife._study.rows import ESTIMATORS, Row
from exactlife.derive.typeset.escaping import latex_escaped


def plain_text(rows: Sequence[Row], heading: str, notes: Sequence[str]) -> str:
    """Return the tables of each design, aligned with spaces."""
    return "\n\n".join([heading, *_parts(rows, str, table_text), *notes])


def latex_text(rows: Sequence[Row], heading: str, notes: Sequence[str]) -> str:
    """Return the same tables for a LaTeX document."""
    parts = _parts(rows, lambda label: rf"\noindent\textbf{{{latex_escaped(label)}}}", _longtable)
    paragraphs = [latex_escaped(heading), *parts, *map(latex_escaped, notes)]
    return "% Needs \\usepackage{booktabs,longtable}\n" + "\n\n".join(paragraphs) + "\n"


def html_text(rows: Sequence[Row], heading: str, notes: Sequence[str]) -> str:
    """Return the same tables for a notebook."""
    tables: list[Table] = []
    for label, (first, *others) in _by_design(rows):
        tables += [replace(first, title=label), *others]
    return notebook_html([heading], tables, notes)


def csv_text(rows: Sequence[Row]) -> str:
    """Return every field. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    lines = [[field.name for field in fields(Row)], *(vars(row).values() for row in rows)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, line) for line in lines)
    return text.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    if cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@")):
        cell = f"'{cell}"
    return cell.replace("\r", "\n")  # The writer would leave it unquoted, and it would begin a new row.


def _parts(rows: Sequence[Row], title: Callable[[str], str], table: Callable[[Table], str]) -> Iterator[str]:
    for label, tables in _by_design(rows):
        yield title(label)
        yield from map(table, tables)


def _by_design(rows: Sequence[Row]) -> list[tuple[str, list[Table]]]:
    return [(label, list(_tables(list(group)))) for label, group in groupby(rows, lambda row: row.design)]


def _tables(rows: list[Row]) -> Iterator[Table]:
    intervals = [row for row in rows if row.truth is not None]
    tests = [row for row in rows if row.truth is None]
    estimates = list({row.parameter: row for row in intervals}.values())
    yield _table(estimates, ["parameter"], ["truth", "bias", "mse"])
    if others := [found for row in estimates for found in _other_estimators(row)]:
        yield replace(
            _table(others, ["parameter", "method"], ["bias", "mse"]),
            header=["parameter", "estimator", "bias", "risk"],
        )
    counts = ["used", "refused"] if any(row.dropped or row.refused for row in rows) else []
    figures = ["coverage", "lower_miss", "upper_miss", "median_width", "mean_width", "infinite"]
    yield _table(intervals, ["parameter", "method"], ["level", *counts, *figures])
    if intervals[0].null is not None:
        tested = [row for row in intervals if row.null is not None]
        yield _table(tested, ["parameter", "method"], ["level", "null", "size", "power"])
    if tests:
        yield _table(tests, ["parameter", "method"], ["level", *counts, "size", "power"])


def _other_estimators(row: Row) -> Iterator[Row]:
    """Yield a row for each estimator beside maximum likelihood, with its figures in that one's place."""
    for name in ESTIMATORS:
        bias, risk, bias_error, risk_error = (
            getattr(row, f"{name}_{key}{end}") for end in ("", "_error") for key in ("bias", "risk")
        )
        if bias is not None:
            yield replace(row, method=name, bias=bias, bias_error=bias_error, mse=risk, mse_error=risk_error)


def _table(rows: list[Row], words: list[str], numbers: list[str]) -> Table:
    """Leave out the columns that are empty, and the count of refusals if there was none."""
    shown = [name for name in numbers if any(getattr(row, name) is not None for row in rows)]
    shown = [name for name in shown if name != "refused" or any(row.refused for row in rows)]
    heads = {"parameter": "hypothesis" if rows[0].truth is None else "parameter", "mse": "MSE"}
    heads |= {"mean_width": "mean finite width"} if any(row.infinite for row in rows) else {}
    head = [heads.get(name, name.replace("_", " ")) for name in words + shown]
    return Table("", head, [[_cell(row, name) for name in words + shown] for row in rows], len(words))


def _cell(row: Row, name: str) -> str:
    value: str | float | None = getattr(row, name)
    error = getattr(row, f"{name}_error", None)
    if value is None or isinstance(value, str | int):
        return "-" if value is None else str(value)
    if name in ("level", "truth", "null"):
        return f"{value:.10g}" if name != "level" else show(value)
    if name in ("bias", "mse", "median_width", "mean_width"):
        if error is None:
            return show(value, 4)
        return f"{show(value, 4)} ({show(error, 2) if error >= 1e6 else show(float(rounded(error, 2)))})"
    places = 3 if row.used <= 10**4 else 4
    return f"{value:.{places}f}" + ("" if error is None else f" ({error:.{places}f})")


def _longtable(table: Table) -> str:
    def line(cells: list[str]) -> str:
        numbers = (
            cell.replace("inf", r"\infty").replace("e", r"\mathrm{e}") for cell in cells[table.labels :]
        )
        spaced = ("$" + number.replace(" ", r"\,") + "$" for number in numbers)
        guard = "{}" * cells[0].startswith(("[", "*"))  # The row before would read these as its options.
        return guard + " & ".join([*map(latex_escaped, cells[: table.labels]), *spaced]) + r" \\"

    head, body = table.header, table.rows
    columns = "l" * table.labels + "r" * (len(head) - table.labels)
    opening = [
        r"{\scriptsize\tabcolsep=3pt \LTleft=0pt minus 1fill \LTright=0pt plus 1fill minus 1fill",
        rf"\begin{{longtable}}{{{columns}}}",
        r"\toprule",
    ]
    heading = [" & ".join(head) + r" \\", r"\midrule", r"\endhead"]
    return "\n".join([*opening, *heading, *map(line, body), r"\bottomrule", r"\end{longtable}}"])
