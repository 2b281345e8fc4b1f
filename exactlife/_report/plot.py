"""A report's figures in one image, for PNG, SVG or PDF."""

import textwrap
from functools import partial
from typing import TYPE_CHECKING

from exactlife._base.types import FilePath
from exactlife._inference.answers import Job
from exactlife._report.canvas import INK, MUTED, new_figure, save_figure
from exactlife._report.contents import Ahead, Panel, Report
from exactlife._report.wording import figure_titles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def write_plot(report: Report, path: FilePath, ahead: Ahead | None = None) -> None:
    """Draw a row of panels for each parameter. If there is only one, or the rows are ragged, pack them."""
    if ahead:
        places = (place for place in range(report.batches) if place not in report.known)
        ahead(
            [
                Job(0.5, partial(report.batch, place), partial(report.known.__setitem__, place))
                for place in places
            ]
        )
    titles = figure_titles(report)
    kinds = {kind: panels for kind, panels in report.figures.items() if any(panel.draw for panel in panels)}
    kinds.pop("means", None)  # It belongs to no row.
    rows = max(map(len, kinds.values()))
    cells = [
        (titles[kind], panels[row]) if row < len(panels) else None
        for row in range(rows)
        for kind, panels in kinds.items()
    ]
    columns = len(kinds)
    if len(report.result.parameters) == 1 or 3 * cells.count(None) > len(cells):
        cells = [(titles[kind], panel) for kind, panels in kinds.items() for panel in panels]
        columns = 2 if len(cells) == 4 else min(len(cells), 3)
    with new_figure(-(-len(cells) // columns), columns, width=4.4, height=3.2) as (figure, grid):
        for place, axes in enumerate(axes for line in grid for axes in line):
            if place < len(cells) and (cell := cells[place]):
                _fill(axes, *cell)
            else:
                axes.set_axis_off()
    save_figure(figure, path)


def _fill(axes: "Axes", title: str, panel: Panel) -> None:
    name = textwrap.fill(panel.name, 40, max_lines=2, placeholder="…")
    axes.set_title(f"{title}\n{name}", fontsize=10, color=INK, loc="left")
    if panel.draw:
        panel.draw(axes)
    else:
        axes.set_axis_off()
        axes.text(0, 0.9, textwrap.fill(panel.remark, 44), fontsize=9, color=MUTED, va="top")
