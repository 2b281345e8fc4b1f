"""A summary's tables, sorted by where a report shows them."""

from dataclasses import dataclass
from typing import cast

from exactlife._base.table import Table
from exactlife._report.summary import IntervalEntry, ParameterEntry, Summary
from exactlife._report.summary_text import summary_tables


@dataclass(frozen=True)
class Sections:
    """The `estimates` with their moments, the `limits` by every method, and the `further` results."""

    estimates: list[Table]
    limits: list[Table]
    further: list[Table]


def sections_of(summary: Summary) -> Sections:
    """Tell the tables apart by the part of the summary that fills them."""
    parameters = [cast(ParameterEntry, _without(own, "p_values")) for own in summary["parameters"]]
    bare = cast(Summary, {"parameters": [own | {"intervals": []} for own in parameters]})
    unproved = [
        own
        | {"intervals": [cast(IntervalEntry, _without(entry, "enclosures")) for entry in own["intervals"]]}
        for own in parameters
    ]
    estimates = summary_tables(bare)
    basic = summary_tables(bare | {"parameters": unproved, "quantities": summary.get("quantities", [])})
    return Sections(
        estimates,
        [table for table in basic if table not in estimates],
        [table for table in summary_tables(summary) if table not in basic],
    )


def _without(entry: ParameterEntry | IntervalEntry, key: str) -> dict[str, object]:
    return {name: value for name, value in entry.items() if name != key}
