"""What a study returns."""

import json
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from exactlife._base.types import FilePath
from exactlife._report.frame import frame_of
from exactlife._study import tables
from exactlife._study.rows import Row

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Study:
    """The figures of a Monte Carlo study.

    `rows` holds a `Row` for each design, parameter, method and level. `notes` say which replicates are left
    out, or doubtful.
    """

    rows: tuple[Row, ...]
    notes: tuple[str, ...]
    _settings: dict[str, object] = field(hash=False)

    def to_csv(self) -> str:
        """Return every figure as CSV, a line for each row."""
        return tables.csv_text(self.rows)

    def to_latex(self) -> str:
        """Return the printed tables as LaTeX, for the packages booktabs and longtable."""
        return tables.latex_text(self.rows, self._heading(), self.notes)

    def to_json(self) -> str:
        """Return the settings, the designs and every figure as JSON. Infinity is "inf"."""
        rows = [
            {key: "inf" if value == math.inf else value for key, value in vars(row).items()}
            for row in self.rows
        ]
        return json.dumps({"format": 1, **self._settings, "rows": rows, "notes": self.notes}, indent=2) + "\n"

    def to_frame(self) -> "pandas.DataFrame":
        """Return the rows as a pandas data frame."""
        rows = [
            {key: math.nan if value is None else value for key, value in vars(row).items()}
            for row in self.rows
        ]
        return frame_of(rows)

    def plot(self, path: FilePath) -> None:
        """Draw each method's coverage with its simulation error, as PNG, SVG or PDF."""
        from exactlife._study.figure import write_figure

        write_figure(self.rows, path)

    def __str__(self) -> str:
        return tables.plain_text(self.rows, self._heading(), self.notes)

    def __repr__(self) -> str:
        return f"<exactlife study: {len(self.rows)} rows from {self._settings['replicates']} replicates>"

    def _repr_html_(self) -> str:
        return tables.html_text(self.rows, self._heading(), self.notes)

    def _heading(self) -> str:
        settings = self._settings
        resampled = any("bootstrap" in row.method for row in self.rows)
        return (
            f"{settings['replicates']} replicates, seed {settings['seed']}, {settings['side']} limits"
            + f", {settings['resamples']} resamples" * resampled
            + ("" if settings["unconditional"] else ", conditional")
            + ". Standard errors of simulation are in brackets."
        )
