"""The `Presenter` of every result. Each function loads only what it needs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from exactlife._base.files import check_output, check_page
from exactlife._base.types import FilePath
from exactlife._inference.answers import Interval, Levels, MethodsOptions
from exactlife._inference.results import Result

if TYPE_CHECKING:
    import pandas


def text(result: Result) -> str:
    """Return the tables that the command prints."""
    from exactlife._report.summary import full_summary
    from exactlife._report.summary_text import summary_text

    return summary_text(full_summary(result, 0.95, {}), result.notes)


def html(result: Result) -> str:
    """Return the head of the report, for a notebook."""
    from exactlife._report.notebook import result_html

    return result_html(result)


def frame(result: Result, intervals: Sequence[Interval]) -> "pandas.DataFrame":
    """Return a row for each interval."""
    from exactlife._report.frame import result_frame

    return result_frame(result, intervals)


def formulas(result: Result) -> list[str]:
    """Return the blocks of the page's derivation, which needs a plan and nothing of the data."""
    if result.plan is None:
        return []
    from exactlife._report.formulas import formulas_html

    return formulas_html(result.plan)


def report(result: Result, path: FilePath, level: Levels, options: MethodsOptions) -> None:
    """Write the page."""
    from exactlife._report.contents import Report
    from exactlife._report.page import write_report

    check_page(path)
    check_output(path)
    write_report(Report(result, level, options), path, lambda: formulas(result))


def plot(result: Result, path: FilePath, level: Levels, options: MethodsOptions) -> None:
    """Write the figures."""
    from exactlife._report.canvas import figure_format
    from exactlife._report.contents import Report
    from exactlife._report.plot import write_plot

    figure_format(path)
    write_plot(Report(result, level, options), path)
