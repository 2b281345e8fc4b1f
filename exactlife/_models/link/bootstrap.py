"""The parametric bootstrap of a link: the test is run again on the fitted lines, and each run is fitted.

An *owner* is a cause or a group with a line of its own, and a *level* is what it saw at one stress. Arrays
have a row for each resample and a column for each level. The `design` has a row for each level: the weights
of the intercept and the slopes in its log mean. Exposures are in units of the fitted means, so a resample's
*coefficients* are its departures from the fitted line. A *deviance* is the likelihood-ratio statistic of a
line against free means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import mpmath
import numpy as np
from numpy.typing import NDArray

from exactlife._data.sample import Sample
from exactlife._inference.answers import Limits, Request
from exactlife._inference.methods.bootstrap import TIE, bootstrap_limits, resampling_details, share_below
from exactlife._inference.methods.quantiles import precision
from exactlife._inference.methods.resamples import resampled
from exactlife._models.link.levels import Level, covariates, obstacle
from exactlife._models.link.line import Line
from exactlife._plan.link import Link
from exactlife._plan.plan import Plan
from exactlife._simulation.lives import Floats
from exactlife.generated import likelihood
from exactlife.generated import link as formulas

_MOST_STEPS = 200
_CONVERGED = 1e-10  # A step that changes no log mean by as much ends the search.
_LONGEST_STEP = 1  # In a log mean.


class Resamples:
    """A test repeated on its owners' lines. An owner with no line is simulated at each level's estimate."""

    def __init__(
        self,
        test: Plan,
        sample: Sample,
        link: Link,
        owners: list[list[Level]],
        lines: list[Line | None],
        count: int,
        seed: int,
    ) -> None:
        self._link, self._levels = link, owners[0]
        self._owners_with_lines = [owner for owner, line in enumerate(lines) if line]
        self._refits: dict[int, Refits] = {}
        means = np.zeros(len(sample.names))
        with precision(None):
            self._design = np.array([[1, *covariates(link, level.stress)] for level in owners[0]], float)
            for levels, line in zip(owners, lines, strict=True):
                for level in levels:
                    free = level.exposure / level.failures if level.failures else math.inf
                    means[list(level.cells)] = float(
                        mpmath.exp(line.estimate(line.weights_at(level.stress))) if line else free
                    )
        failures, exposures = resampled(test, sample, tuple(means.tolist()), count, seed)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._failures = [_by_level(failures.astype(float), levels) for levels in owners]
            self._exposures = [_by_level(exposures / means, levels) for levels in owners]

    def refits(self, owner: int) -> "Refits":
        """Return the fits of the resamples in which one owner has estimates."""
        if owner not in self._refits:
            kept = self._has_estimates(owner)
            failures, exposures = self._failures[owner][kept], self._exposures[owner][kept]
            design = self._design[:, :1] if self._link.energy else self._design
            self._refits[owner] = refitted(design, failures, exposures)
        return self._refits[owner]

    def chance_of(self, deviance: float) -> tuple[float, int]:
        """Return the p-value of the owners' total deviance, and how many resamples it rests on.

        Those are the ones in which every line can be fitted again.
        """
        totals = np.zeros(len(self._failures[0]))
        for owner in self._owners_with_lines:
            kept = self._has_estimates(owner)
            totals[kept] += self.refits(owner).deviances()
            totals[~kept] = np.nan
        count = int(np.count_nonzero(~np.isnan(totals)))
        reached = int(np.count_nonzero(totals >= deviance - TIE * (1 + deviance)))
        return (reached + 1) / (count + 1), count

    def _has_estimates(self, owner: int) -> NDArray[np.bool_]:
        """Return, for each resample, whether this owner's line can be fitted to it."""
        if self._link.energy:
            return np.asarray(self._failures[owner].any(axis=1))
        return has_maximum(self._link, self._levels, self._failures[owner], self._exposures[owner])


def _by_level(by_cell: Floats, levels: list[Level]) -> Floats:
    """Turn a column for each of the sample's means into one for each level, by adding up its `cells`."""
    return np.column_stack([by_cell[:, list(level.cells)].sum(axis=1) for level in levels])


@dataclass(frozen=True)
class Refits:
    """Some resamples of one owner, and a line through each."""

    design: Floats
    failures: Floats
    exposures: Floats
    coefficients: Floats

    def limits(self, method: str, weights: Sequence[float], error: float, request: Request) -> Limits:
        """Return limits of a weighted sum of the coefficients, as departures from its estimate.

        `error` is the standard error of that estimate.
        """
        estimates = self.coefficients @ weights
        below = share_below(estimates, 0, TIE * error)
        if not 0 < below < 1:
            note = "This method gives no limits here: too few resamples have estimates; ask for more."
            return Limits(-math.inf, math.inf, (note,), details=resampling_details(request, len(estimates)))
        return bootstrap_limits(
            method,
            request,
            estimates,
            below,
            acceleration=lambda: self._acceleration(weights),
            studentized=lambda: -estimates * error / np.sqrt(self._variances(weights)),
        )

    def deviances(self) -> Floats:
        """Return each resample's deviance."""
        means = np.exp(self.coefficients @ self.design.T)
        with np.errstate(divide="ignore", invalid="ignore"):
            seen = likelihood.deviance(np, means, self.failures, self.exposures)
        unseen = likelihood.deviance_without_failures(means, self.exposures)
        return np.asarray(np.sum(np.where(self.failures > 0, seen, unseen), axis=1))

    def derivatives(self) -> tuple[Floats, Floats]:
        """Return each resample's score, and its matrix of information."""
        log_means = self.coefficients @ self.design.T
        _, scores, curvatures = formulas.at_stress(np, log_means, self.failures, self.exposures)
        return scores @ self.design, np.einsum("rl,li,lj->rij", curvatures, self.design, self.design)

    def _variances(self, weights: Sequence[float]) -> Floats:
        """Return each resample's variance of a weighted sum of its coefficients."""
        return np.asarray(np.linalg.inv(self.derivatives()[1]) @ weights @ weights)

    def _acceleration(self, weights: Sequence[float]) -> float:
        """Return BCa's acceleration for a weighted sum of the coefficients.

        It is a sixth of the skewness of the score in the least favourable direction (Efron 1987).
        """
        at_fitted_line = replace(self, coefficients=np.zeros_like(self.coefficients))
        scores, information = at_fitted_line.derivatives()
        scores = scores @ np.linalg.solve(information.mean(axis=0), weights)
        scores -= scores.mean()
        return float((scores**3).mean() / (6 * (scores**2).mean() ** 1.5))


def has_maximum(
    link: Link, levels: Sequence[Level], failures: Floats, exposures: Floats
) -> NDArray[np.bool_]:
    """Return which rows have estimates. That depends only on where they have failures and exposure."""
    patterns, which = np.unique(np.stack([failures, exposures], axis=2) > 0, axis=0, return_inverse=True)

    def has_estimates(pattern: list[list[bool]]) -> bool:
        pairs = zip(levels, pattern, strict=True)
        return not obstacle(
            link, [Level(level.stress, (), failed, Fraction(ran)) for level, (failed, ran) in pairs]
        )

    return np.array(list(map(has_estimates, patterns.tolist())))[which.ravel()]


def refitted(design: Floats, failures: Floats, exposures: Floats) -> Refits:
    """Fit a line to each row, all of which have estimates, by Newton's method with short steps."""
    basis, triangle = np.linalg.qr(design)  # In orthogonal columns, the information is well conditioned.
    found = np.zeros((len(failures), design.shape[1]))
    moving = np.arange(len(failures))
    for _ in range(_MOST_STEPS):
        score, information = Refits(basis, failures[moving], exposures[moving], found[moving]).derivatives()
        ridge = 1e-14 * np.trace(information, axis1=1, axis2=2)[:, None, None] * np.eye(design.shape[1])
        step = np.linalg.solve(information + ridge, score[:, :, None])[:, :, 0]
        size = np.abs(step @ basis.T).max(axis=1)
        found[moving] += step / np.maximum(size / _LONGEST_STEP, 1)[:, None]
        moving = moving[size > _CONVERGED]
        if not len(moving):
            break
    return Refits(design, failures, exposures, np.linalg.solve(triangle, found.T).T)
