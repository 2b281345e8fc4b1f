"""A summary for reading: the tables that it fills, between the design and the notes."""

import textwrap
from collections.abc import Mapping, Sequence
from decimal import Decimal

from exactlife._base.numbers import show
from exactlife._base.table import Table, table_text
from exactlife._report.summary import IntervalEntry, QuantityEntry, Summary, number_text

_WIDTH = 100
_BASICS = ("name", "failures", "exposure", "estimate")
_LIMITS = ("lower", "upper", "lower_error", "upper_error")
_HEADINGS = {
    "name": "parameter",
    "mse": "MSE",
    "umvue": "UMVUE",
    "p_value": "p-value",
    "chi_square_p_value": "chi-square p-value",
    "two_sided": "two-sided",
}


def summary_tables(summary: Summary) -> list[Table]:
    """Return the tables that a summary fills, in reading order."""
    parameters = summary["parameters"]
    further = [key for p in parameters for key in p if key not in (*_BASICS, "intervals", "p_values")]
    intervals: list[QuantityEntry] = [{"name": p["name"], **i} for p in parameters for i in p["intervals"]]
    tests = [{"name": p["name"], **test} for p in parameters for test in p.get("p_values", ())]
    tables = [
        _table("Estimates", parameters, _BASICS),
        _limits_table(intervals),
        _enclosure_table(intervals),
        _quantity_table(summary.get("quantities", ())),
        _table(
            "Exact moments of the estimate, if the true means are the estimated ones"
            if "mse" in further
            else "Further figures",
            parameters if further else (),
            ["name", *further],
        ),
        _p_value_table(tests),
        _table(
            "Tests",
            summary.get("tests", ()),
            ["name", "statistic", "p_value", "chi_square_p_value"],
            "null hypothesis",
        ),
        _covariance_table([p["name"] for p in parameters], summary.get("covariance", ())),
        _table("Relative risks", summary.get("relative_risks", ()), ["name", "meaning", "value"], "risk", 2),
        _bayes_table(summary.get("bayes_estimates", {})),
    ]
    return [table for table in tables if table.rows]


def summary_text(summary: Summary, of_reading: Sequence[str]) -> str:
    """Return the design in words with the notes `of_reading` the data, the tables, and the other notes."""
    first = (_bullet(note) for note in of_reading if note in summary["notes"])
    design = "\n".join([textwrap.fill(" ".join(summary["design"]), _WIDTH), *first])
    notes = "\n".join(_bullet(note) for note in summary["notes"] if note not in of_reading)
    return "\n\n".join(filter(None, [design, *map(table_text, summary_tables(summary)), notes]))


def _bullet(note: str) -> str:
    return textwrap.fill(note, _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def interval_kind(interval: IntervalEntry) -> str:
    """Return how far an interval is exact, and what it is conditional on, in a few words."""
    given = interval.get("conditional_on")
    return _exactness(interval) + (f", given {given}" if given else "")


def _exactness(interval: IntervalEntry) -> str:
    if interval["method"] == "anytime":
        return "guaranteed"
    if not interval["exact"]:
        simulated = "simulated" if "lower_error" in interval else "approximate"
        return "credible" if interval["method"].startswith("bayes") else simulated
    return "exact law, plug-in" if interval.get("coverage") == "approximate" else "exact"


def _table(
    title: str,
    entries: Sequence[Mapping[str, object]],
    keys: Sequence[str],
    first: str | None = None,
    labels: int = 1,
) -> Table:
    keys = [key for key in dict.fromkeys(keys) if any(key in entry for entry in entries)]
    header = [_HEADINGS.get(key, key.replace("_", " ")) for key in keys]
    rows = [[_cell(entry.get(key, ""), key) for key in keys] for entry in entries]
    return Table(title, [first, *header[1:]] if first else header, rows, labels)


def _limits_table(intervals: Sequence[QuantityEntry]) -> Table:
    """An interval of a parameter has an estimate of its own only if it is a Bayes one."""
    bayes = ["posterior_mean"] * any("estimate" in interval for interval in intervals)
    side = "".join(first["side"] for first in intervals[:1])
    return _leveled(f"{side} limits", intervals, [*_LIMITS, *bayes], "parameter")


def _quantity_table(intervals: Sequence[QuantityEntry]) -> Table:
    return _leveled("limits of further quantities", intervals, ["estimate", *_LIMITS], "quantity")


def _leveled(title: str, intervals: Sequence[QuantityEntry], numbers: Sequence[str], first: str) -> Table:
    """Return a table of intervals. One level stands in the title, and several have a column."""
    entries = [
        {
            **interval,
            **interval["outward"],
            "kind": interval_kind(interval),
            "level": f"{show(100 * interval['level'])}%",
            "posterior_mean": interval.get("estimate", ""),
            "prior": ", ".join(map(show, interval.get("prior", ()))),
        }
        for interval in intervals
    ]
    levels = list(dict.fromkeys(str(entry["level"]) for entry in entries))
    words = ["name", *["level"] * (len(levels) > 1), "method", "kind"]
    words += ["prior"] * any("prior" in interval for interval in intervals)
    heading = f"{levels[0]} {title}" if len(levels) == 1 else title.capitalize()
    return _table(heading, entries, [*words, *numbers], first, len(words))


def _p_value_table(tests: Sequence[Mapping[str, object]]) -> Table:
    """A test that names no method is the exact one."""
    numbers = ["null", "two_sided", "greater", "less"]
    if not any("method" in test for test in tests):
        return _table("Exact p-values", tests, ["name", *numbers])
    return _table(
        "P-values", [{"method": "exact", **test} for test in tests], ["name", "method", *numbers], labels=2
    )


def _enclosure_table(intervals: Sequence[QuantityEntry]) -> Table:
    several = len({interval["level"] for interval in intervals}) > 1
    entries = [
        {
            "name": interval["name"],
            "limit": f"{show(100 * interval['level'])}% " * several + key.replace("_", " "),
            "from": ends[0],
            "to": ends[1],
        }
        for interval in intervals
        for key, ends in interval.get("enclosures", {}).items()
    ]
    return _table("Proved enclosures", entries, ["name", "limit", "from", "to"], labels=2)


def _covariance_table(names: Sequence[str], matrix: Sequence[Sequence[Decimal | None]]) -> Table:
    entries = [
        dict(zip(names, row, strict=True), name=name) for name, row in zip(names, matrix, strict=False)
    ]
    return _table("Covariance of the estimates", entries, ["name", *names])


def _bayes_table(losses: Mapping[str, Mapping[str, Decimal | None]]) -> Table:
    entries = [{"name": loss.replace("_", " "), **values} for loss, values in losses.items()]
    return _table("Bayes estimates", entries, [key for entry in entries for key in entry], "loss")


def _cell(value: object, key: str) -> str:
    if not isinstance(value, Decimal):
        return "not available" if value is None else str(value)
    return (
        show(value, None)
        if key in ("exposure", "null") and len(value.as_tuple().digits) < 16
        else number_text(value)
    )
