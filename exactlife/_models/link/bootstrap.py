"""The parametric bootstrap of a link: the test is run again on the fitted line, and each run is fitted."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from exactlife._inference.answers import Request
from exactlife._inference.methods.bootstrap import TIE
from exactlife._inference.methods.limits import Limits
from exactlife._inference.methods.ranks import corrected_tails, equal_tails, ranked, tally
from exactlife._simulation.lives import Floats
from exactlife.generated import likelihood
from exactlife.generated import link as formulas

_MOST_STEPS, _CLOSE = 200, 1e-12


@dataclass(frozen=True)
class Refits:
    """The resamples of one link that have estimates, a row each. `places` are those of its levels.

    The exposures are in units of the fitted means, so `intercepts` and `slopes` are departures from the fit.
    """

    places: Floats
    failures: Floats
    exposures: Floats
    intercepts: Floats
    slopes: Floats

    def limits(self, method: str, x: float | None, error: float, request: Request) -> Limits:
        """Return limits of the log mean at x, or of the slope, as departures from its estimate.

        `error` is the standard error of that estimate.
        """
        notes, details = tally(request, len(self.slopes))
        weights = (0.0, 1.0) if x is None else (1.0, x)
        values, chances = weights[0] * self.intercepts + weights[1] * self.slopes, equal_tails(request.miss)
        below = np.count_nonzero(values < -TIE * error) + np.count_nonzero(values < TIE * error)
        if not 0 < below < 2 * len(values):
            note = "This method gives no limits here: too few resamples have estimates; ask for more."
            return Limits(-math.inf, math.inf, (note,), details=details)
        if method == "bootstrap-t":
            line = (self.intercepts[:, None], self.slopes[:, None], self.places)
            values = -values * error / np.sqrt(_variances(*line, self.failures, self.exposures, weights))
        elif method == "bootstrap-bca":
            acceleration = self._acceleration(weights)
            chances, bias = corrected_tails(request.miss, below / (2 * len(values)), acceleration)
            details |= {"bias_correction": bias, "acceleration": acceleration}
        found = Limits(*ranked(values, chances, request.side), details=details)
        return replace(found, notes=notes + found.notes)

    def deviances(self) -> Floats:
        """Return each resample's statistic of the link's fit."""
        means = np.exp(self.intercepts[:, None] + self.slopes[:, None] * self.places)
        with np.errstate(divide="ignore", invalid="ignore"):
            seen = likelihood.deviance(np, means, self.failures, self.exposures)
        unseen = likelihood.deviance_without_failures(means, self.exposures)
        return np.asarray(np.sum(np.where(self.failures > 0, seen, unseen), axis=1))

    def _acceleration(self, weights: tuple[float, float]) -> float:
        """Return a sixth of the skewness of the score in the least favourable direction (Efron 1987)."""
        data = (0.0, 0.0, self.places, self.failures, self.exposures)
        m0, m1, m2 = np.sum(formulas.information(np, *data), axis=2).mean(axis=1)
        direction = np.linalg.solve([[m0, m1], [m1, m2]], weights)
        scores = direction @ np.sum(formulas.score(np, *data), axis=2)
        scores -= scores.mean()
        return float((scores**3).mean() / (6 * (scores**2).mean() ** 1.5))


def has_maximum(failures: Floats, exposures: Floats) -> NDArray[np.bool_]:
    """Return which rows have estimates: not all their failures are at one end of the exposed levels."""
    exposed = (exposures > 0).cumsum(axis=1)
    above, below = (
        (failures * (exposed > 1)).any(axis=1),
        (failures * (exposed < exposed[:, -1:])).any(axis=1),
    )
    return np.asarray(above & below)


def refitted(places: Floats, failures: Floats, exposures: Floats, known: bool = False) -> Refits:
    """Fit rows that have estimates by Newton's method on the profile of the slope, inside a bracket.

    A slope that is `known` stays as it is.
    """
    x, reach = places - places.mean(), 2 / np.ptp(places)
    slopes = np.zeros(len(failures))
    low, high = slopes - np.inf, slopes + np.inf
    for _ in range(_MOST_STEPS):
        at_centre = formulas.score(np, 0.0, slopes[:, None], x, 0.0, exposures)[0].sum(axis=1)
        centres = np.log(likelihood.estimate(failures.sum(axis=1), at_centre))
        line = (centres[:, None], slopes[:, None], x, failures, exposures)
        score = formulas.score(np, *line)[1].sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            step = score * abs(_variances(*line, (0, 1)))
            low, high = np.where(score > 0, slopes, low), np.where(score < 0, slopes, high)
            most = np.minimum(reach + abs(slopes) / 2, (high - low) / 2)
        step = np.clip(np.nan_to_num(step), -most, most)
        if known or not (abs(step) > _CLOSE * (reach + abs(slopes))).any():
            break
        slopes = slopes + step
    return Refits(places, failures, exposures, centres - slopes * places.mean(), slopes)


def _variances(
    intercepts: Floats,
    slopes: Floats,
    x: Floats,
    failures: Floats,
    exposures: Floats,
    weights: tuple[float, float],
) -> Floats:
    """Return each row's variance of a weighted sum of its intercept and slope."""
    m0, m1, m2 = np.sum(formulas.information(np, intercepts, slopes, x, failures, exposures), axis=2)
    return np.asarray(formulas.variance(m0, m1, m2, *weights))
