"""The report as one HTML page that needs no network and runs no script."""

import re
from functools import partial
from html import escape

from exactlife._base.files import check_page, write_whole
from exactlife._base.numbers import show
from exactlife._base.types import FilePath
from exactlife._base.version import __version__
from exactlife._inference.answers import Job
from exactlife._report.canvas import figure_bytes, new_figure
from exactlife._report.contents import Ahead, Panel, Report
from exactlife._report.panels import brief, is_empty
from exactlife._report.style import STYLE
from exactlife._report.summary import ParameterEntry
from exactlife._report.summary_text import interval_kind, summary_tables
from exactlife._report.tables import list_html, paragraph, table_html
from exactlife._report.wording import figure_guides, figure_titles

_MOST_CARDS = 12


def write_report(report: Report, path: FilePath, ahead: Ahead | None = None) -> None:
    """Write the page, whole or not at all."""
    check_page(path)
    drawings, formulas = _slow_parts(report, ahead)
    summary, titles, guides = report.summary, figure_titles(report), figure_guides(report)
    title = report.model.title
    tables = (f'<div class="wide">{table_html(table)}</div>' for table in summary_tables(summary))
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>',
        f"<h1>{title}</h1>",
        paragraph(" ".join(summary["design"])),
        list_html(report.result.notes),
        _cards(summary["parameters"]),
        list_html([note for note in report.lead_notes if note not in report.result.notes]),
        _section("Results", *tables, list_html(summary["notes"][len(report.lead_notes) :])),
        *(
            _section(titles[kind], _figures(panels, drawings, guides[kind]))
            for kind, panels in report.figures.items()
        ),
        _section("The formulas behind the numbers", *formulas),
        f"<footer>Made with exactlife {__version__}. Times are in the unit of the data.</footer>",
        "</body>\n</html>\n",
    ]
    write_whole(path, "\n".join(filter(None, parts)))


def _slow_parts(report: Report, ahead: Ahead | None) -> tuple[dict[int, str], list[str]]:
    """Return the drawing of each panel, by its `id`, and the blocks of the formulas."""
    drawn: dict[int, list[str]] = {}
    formulas: list[str] = []

    def derive() -> list[str]:
        from exactlife._report.formulas import formulas_html

        return formulas_html(report.result.plan, report.model.formulas_note)

    def draw(place: int) -> tuple[list[Panel], list[str]]:
        panels = report.batch(place)
        return panels, [_drawing(f"{panel.kind}{place}-{i}", panel) for i, panel in enumerate(panels)]

    def keep(place: int, outcome: tuple[list[Panel], list[str]]) -> None:
        report.known[place], drawn[place] = outcome

    places = range(report.batches)
    if ahead:
        ahead(
            [
                Job(2.0, derive, formulas.extend),
                *(Job(1.0, partial(draw, p), partial(keep, p)) for p in places),
            ]
        )
    pairs = (zip(report.batch(p), drawn[p] if p in drawn else draw(p)[1], strict=True) for p in places)
    return {id(panel): drawing for own in pairs for panel, drawing in own}, formulas or derive()


def _section(title: str, *parts: str) -> str:
    return "\n".join([f"<section>\n<h2>{escape(title)}</h2>", *filter(None, parts), "</section>"])


def _cards(parameters: list[ParameterEntry]) -> str:
    """Return each parameter's first interval in large type, unless they are too many to take in."""
    if len(parameters) > _MOST_CARDS:
        return ""
    cards = []
    for parameter in parameters:
        interval = parameter["intervals"][0]
        lower, upper = brief(interval["lower"]), brief(interval["upper"])
        limits = f"{lower} to {upper}"
        if is_empty(interval):
            limits = "empty interval"
        elif interval["side"] == "lower" or (upper == "∞" and interval["lower"]):
            limits = f"at least {lower}"
        elif interval["side"] == "upper":
            limits = f"at most {upper}"
        method = f"{interval['method']}, " * (interval["method"] != "exact") + interval_kind(interval)
        cards.append(
            f'<div class="card"><span>{escape(parameter["name"])}</span><b>{limits}</b>'
            f"<small>{show(100 * interval['level'])}% {method}</small>"
            f"<small>estimate {brief(parameter['estimate'])}</small></div>"
        )
    return '<div class="cards">\n' + "\n".join(cards) + "\n</div>"


def _figures(panels: list[Panel], drawings: dict[int, str], guide: str) -> str:
    """Return the figures of one kind with their guide, and then the reasons for those that are missing."""
    drawn, gaps = [panel for panel in panels if panel.draw], dict[str, list[str]]()
    for panel in panels:
        if not panel.draw:
            gaps.setdefault(panel.remark, []).append(panel.name)
    texts = (f"{'; '.join(names)}. " * (len(names) < len(panels)) + reason for reason, names in gaps.items())
    reasons = [f'<p class="gap">{escape(text)}</p>' for text in texts]
    figures = (_figure(panel, drawings[id(panel)], len(panels) > 1) for panel in drawn)
    grid = [f'<div class="figures{" single" * (len(drawn) == 1)}">', paragraph(guide), *figures, "</div>"]
    return "\n".join(grid * bool(drawn) + reasons)


def _figure(panel: Panel, drawing: str, named: bool) -> str:
    heading = f"<b>{escape(panel.name)}</b>" * named
    caption = f"<figcaption>{escape(panel.remark)}</figcaption>" * bool(panel.remark)
    return f"<figure>{heading}{drawing}{caption}</figure>"


def _drawing(key: str, panel: Panel) -> str:
    """Return a panel as an `svg` element, or nothing if it was left out."""
    if not panel.draw:
        return ""
    with new_figure(width=4.9, height=2.9) as (figure, ((axes,),)):
        panel.draw(axes)
    drawing = figure_bytes(figure, "svg").decode()
    # Inside a page the drawing needs no prologue, and its names must differ from those of the others.
    box = re.findall(r'viewBox="[^"]*"', drawing)[0]
    body = re.sub(r'( id="|url\(#|href="#)', rf"\1{key}-", drawing[drawing.index("<defs>") :])
    label = escape(f"{axes.get_ylabel() or 'limits'} against {axes.get_xlabel()}: {panel.name}")
    body = re.sub(r"\s+", " ", body)
    return f'<svg {box} role="img" aria-label="{label}">{body}'
