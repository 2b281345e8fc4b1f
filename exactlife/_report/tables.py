"""Tables and notes as HTML, for the page and for notebooks. Every piece of text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from exactlife._base.table import Table


def notebook_html(sentences: Sequence[str], tables: Iterable[Table], notes: Sequence[str]) -> str:
    """Return a paragraph, tables and notes in the notebook's own style."""
    return notebook_block(paragraph(" ".join(sentences)), *map(table_html, tables), list_html(notes))


def notebook_block(*parts: str) -> str:
    """Return pieces of HTML as one output of a notebook, in which dollar signs start no formula."""
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def fold(title: str, *parts: str, opened: bool = False) -> str:
    """Return pieces of HTML that a click on their title shows or hides, with no script."""
    summary = f'<summary style="display:list-item;cursor:pointer">{escape(title)}</summary>'
    return "\n".join([f"<details{' open' * opened}>{summary}", *filter(None, parts), "</details>"])


def wide_table(table: Table) -> str:
    """Return a table that scrolls sideways where it has no room."""
    return f'<div class="wide" style="overflow-x:auto">{table_html(table)}</div>'


def paragraph(text: str) -> str:
    """Return a paragraph, or nothing for no text."""
    return f"<p>{escape(text)}</p>" if text else ""


def list_html(items: Sequence[str]) -> str:
    """Return a bulleted list, or nothing for no items."""
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>" if items else ""


def table_html(table: Table) -> str:
    """Return a table with words to the left and numbers to the right. A repeated first cell is left blank."""
    lines, previous = [], None
    for cells in table.rows:
        again = cells[0] == previous
        lines.append(
            _row(["" if again else cells[0], *cells[1:]], "td", table.labels, ' class="again"' * again)
        )
        previous = cells[0]
    caption = f'<caption style="caption-side:top;text-align:left">{escape(table.title)}</caption>'
    head = _row(table.header, "th", table.labels)
    return "\n".join(
        [
            f"<table>{caption * bool(table.title)}",
            f"<thead>{head}</thead>",
            "<tbody>",
            *lines,
            "</tbody></table>",
        ]
    )


def _row(cells: Sequence[str], tag: str, labels: int, attributes: str = "") -> str:
    parts = (
        f'<{tag} style="text-align:{"left" if place < labels else "right"}">{escape(cell)}</{tag}>'
        for place, cell in enumerate(cells)
    )
    return f"<tr{attributes}>{''.join(parts)}</tr>"
