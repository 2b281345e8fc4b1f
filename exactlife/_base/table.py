"""A table of text cells, and its layout in a fixed-width font."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Cells of text under a title, if any. The first `labels` columns hold words and the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1


def table_text(table: Table) -> str:
    """Return a table with words to the left and numbers to the right, indented if it has a title."""
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if i < table.labels else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n  ".join([table.title, *lines]) if table.title else "\n".join(lines)
