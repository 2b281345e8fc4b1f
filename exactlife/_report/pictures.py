"""A report's figures as HTML, each with its title and how to read it."""

import re
from collections.abc import Mapping, Sequence
from html import escape
from itertools import groupby

from exactlife._report.canvas import figure_bytes, new_figure
from exactlife._report.contents import Panel, Report
from exactlife._report.tables import paragraph
from exactlife._report.wording import figure_guides, figure_titles


class Pictures:
    """The panels of a report. `drawings` holds the `svg_of` each, by its `id`."""

    def __init__(self, report: Report, drawings: Mapping[int, str]) -> None:
        self._figures, self._drawings = report.figures, drawings
        self._titles, self._guides = figure_titles(report), figure_guides(report)

    def drawn(self, kinds: Sequence[str]) -> list[str]:
        """Return those kinds that have something to show."""
        return [kind for kind in kinds if any(panel.draw for panel in self._figures.get(kind, ()))]

    def html(self, kinds: Sequence[str]) -> str:
        """Return the figures of some kinds. Those that are alone of their kind stand side by side."""
        parts = []
        for alone, run in groupby(self.drawn(kinds), lambda kind: len(self._figures[kind]) == 1):
            blocks = list(map(self._lone if alone else self._set, run))
            parts += [_grid("figures lone", blocks)] if alone else blocks
        return "\n".join(parts)

    def gaps(self, kinds: Sequence[str]) -> str:
        """Return the reasons for the figures that are missing, each once."""
        missing: dict[str, list[str]] = {}
        for kind in kinds:
            panels, names = self._figures.get(kind, []), dict[str, list[str]]()
            for panel in (panel for panel in panels if not panel.draw):
                names.setdefault(panel.remark, []).append(panel.name)
            for reason, own in names.items():
                which = f" ({'; '.join(own)})" * (len(own) < len(panels))
                missing.setdefault(reason, []).append(f"{self._titles[kind]}{which}.")
        return "\n".join(
            f'<p class="gap">{escape(" ".join([*own, why]))}</p>' for why, own in missing.items()
        )

    def _lone(self, kind: str) -> str:
        (panel,) = self._figures[kind]
        caption = escape(f"{self._guides[kind]} {panel.remark}".strip())
        title, drawing = escape(self._titles[kind]), self._drawings[id(panel)]
        return f"<figure><h2>{title}</h2>{drawing}<figcaption>{caption}</figcaption></figure>"

    def _set(self, kind: str) -> str:
        figures = [self._named(panel) for panel in self._figures[kind] if panel.draw]
        opening = f"<h2>{escape(self._titles[kind])}</h2>\n{paragraph(self._guides[kind])}"
        return f'<section class="set">\n{opening}\n{_grid("figures", figures)}\n</section>'

    def _named(self, panel: Panel) -> str:
        caption = f"<figcaption>{escape(panel.remark)}</figcaption>" * bool(panel.remark)
        return f"<figure><b>{escape(panel.name)}</b>{self._drawings[id(panel)]}{caption}</figure>"


def svg_of(key: str, panel: Panel) -> str:
    """Return a panel as an `svg` element, or nothing if it was left out."""
    if not panel.draw:
        return ""
    with new_figure(width=4.9, height=panel.height) as (figure, ((axes,),)):
        panel.draw(axes)
    drawing = figure_bytes(figure, "svg").decode()
    # Inside a page the drawing needs no prologue, and its names must differ from those of the others.
    box = re.findall(r'viewBox="[^"]*"', drawing)[0]
    body = re.sub(r'( id="|url\(#|href="#)', rf"\1{key}-", drawing[drawing.index("<defs>") :])
    label = escape(f"{axes.get_ylabel() or 'limits'} against {axes.get_xlabel()}: {panel.name}")
    body = re.sub(r"\s+", " ", body)
    return f'<svg {box} role="img" aria-label="{label}">{body}'


def _grid(style: str, figures: Sequence[str]) -> str:
    return "\n".join([f'<div class="{style}">', *figures, "</div>"])
