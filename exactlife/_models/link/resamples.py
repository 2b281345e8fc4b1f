"""A test repeated on its fitted links."""

import math

import mpmath
import numpy as np
from numpy.typing import NDArray

from exactlife._data.sample import Sample
from exactlife._inference.methods.bootstrap import TIE
from exactlife._inference.methods.quantiles import precision
from exactlife._inference.methods.resamples import resampled
from exactlife._models.link.bootstrap import Refits, has_maximum, refitted
from exactlife._models.link.line import Level, Line, place
from exactlife._plan.lifetime import Link
from exactlife._plan.plan import Plan


class Resamples:
    """An owner with no line is simulated at the estimate of each of its levels."""

    def __init__(
        self,
        test: Plan,
        sample: Sample,
        link: Link,
        levels: list[list[Level]],
        lines: list[Line | None],
        count: int,
        seed: int,
    ) -> None:
        means, self._levels, self._refits = np.zeros(len(sample.names)), levels, dict[int, Refits]()
        self._known = link.energy is not None
        self._fitted = [owner for owner, line in enumerate(lines) if line]
        with precision(None):
            self._places = np.array([float(place(link, level.stress)) for level in levels[0]])
            for own, line in zip(levels, lines, strict=True):
                for level, x in zip(own, self._places.tolist(), strict=True):
                    free = level.exposure / level.failures if level.failures else math.inf
                    means[list(level.cells)] = float(mpmath.exp(line.estimate(x)) if line else free)
        failures, exposures = resampled(test, sample, tuple(means.tolist()), count, seed)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._data = [
                [
                    np.column_stack([drawn[:, list(level.cells)].sum(axis=1) for level in own])
                    for drawn in scaled
                ]
                for scaled in [(failures.astype(float), exposures / means)]
                for own in levels
            ]

    def refits(self, owner: int) -> Refits:
        """Return the fits of the resamples in which one owner has estimates."""
        if owner not in self._refits:
            failures, exposures = self._data[owner]
            kept = self._kept(owner)
            self._refits[owner] = refitted(self._places, failures[kept], exposures[kept], self._known)
        return self._refits[owner]

    def chance_of(self, deviance: float) -> tuple[float, int]:
        """Return the p-value of a deviance, and how many resamples have all the estimates that it needs."""
        total = np.zeros(len(self._data[0][0]))
        for owner in self._fitted:
            kept = self._kept(owner)
            total[kept] += self.refits(owner).deviances()
            total[~kept] = np.nan
        count = int(np.count_nonzero(~np.isnan(total)))
        return (int(np.count_nonzero(total >= deviance - TIE * (1 + deviance))) + 1) / (count + 1), count

    def _kept(self, owner: int) -> NDArray[np.bool_]:
        failures, exposures = self._data[owner]
        return np.asarray(failures.any(axis=1)) if self._known else has_maximum(failures, exposures)
