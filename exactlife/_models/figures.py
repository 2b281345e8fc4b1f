"""What a model gives a report to draw, as plain numbers and words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._inference.answers import Request
from exactlife._inference.results import Result
from exactlife._models.curves import Density, Tail
from exactlife._simulation.lives import Floats

_MOST_POINTS = 400


@dataclass(frozen=True)
class Hazard:
    """The estimate at each failure, and the model's cumulative hazard with its standard error on a grid."""

    clock: str
    times: Floats
    observed: Floats
    grid: Floats
    fitted: Floats
    error: Floats | None = None


@dataclass(frozen=True)
class Relation:
    """A `quantity` against the stress, on the axis on which its logarithm is a straight line.

    `curve` has the rows place, estimate, lower limit and upper limit. `marks` gives the place of each stress,
    the one of use first. `points` has the rows place and the estimate from that stress alone; where nothing
    `failed`, that is the estimate which one failure would give.
    """

    quantity: str
    axis: str
    marks: list[tuple[float, str]]
    curve: Floats
    points: Floats
    failed: list[bool]


class Curves(Protocol):
    """The exact law of one estimate. A curve that does not exist raises an `ExactlifeError`."""

    def tail(self, lower: float, upper: float) -> Tail: ...
    def density(self) -> Density: ...


class Figures:
    """A model's part of a report. By default it has none, and the report shows the intervals alone.

    The notes and `hazard_guide` go into the paragraphs that explain the figures and the formulas.
    """

    title, quantity, normal_method = "Life test report", "mean", "Wald"
    exact = True  # Whether the curves are.
    tail_note = density_condition = density_note = hazard_guide = formulas_note = ""

    def __init__(self, result: Result) -> None:
        self._reason = result._unavailable("exact") or "this model has no exact distribution to draw"

    def quantity_of(self, index: int) -> str:
        """Return the word for one parameter on an axis."""
        return self.quantity

    def relations(self, request: Request) -> list[tuple[str, Callable[[], Relation]]]:
        """Return the name of each plot of life against stress, and the function that computes it."""
        return []

    def curves(self, index: int) -> Curves:
        """Return the curves of one parameter."""
        raise ExactlifeError(self._reason)

    def hazards(self) -> list[tuple[str, Callable[[], Hazard]]]:
        """Return the name of each probability plot, and the function that computes it."""
        return []

    def resample_size(self) -> int:
        """Return about how many lives one resample of a bootstrap simulates."""
        return 0


def thinned(times: Floats, hazards: Floats) -> tuple[Floats, Floats]:
    """Drop the points that others would hide, so that a large sample makes a small figure."""
    cells = np.round([_MOST_POINTS / 2 * values / (values.max() or 1) for values in (times, hazards)])
    kept = np.unique(cells, axis=1, return_index=True)[1] if len(times) > _MOST_POINTS else slice(None)
    return times[kept], hazards[kept]
