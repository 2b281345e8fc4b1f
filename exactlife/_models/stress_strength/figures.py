"""The figures of a stress-strength study."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from exactlife._base.errors import ExactlifeError
from exactlife._models.curves import Density, Tail, smooth_chances
from exactlife._models.figures import Curves, Figures, Hazard, thinned
from exactlife._models.stress_strength.result import StrengthResult
from exactlife._models.stress_strength.sample import ROLES

_NEAREST = 1e-12  # A figure cannot tell a reliability that is nearer to 1 from 1.
_FLOOR = -600.0
_FITTED = " The fitted scale is treated as known, so this is not exact."
_STRENGTH_HAZARD = (
    "Each point sets a failure's Nelson–Aalen cumulative hazard, within its own sample, against that of the "
    "fitted family. If the family suits the data, the points scatter about the diagonal."
)


class StrengthFigures(Figures):
    """The law of the estimated reliability, and a probability plot for each role."""

    title, quantity, normal_method = "Stress-strength report", "reliability", "Delta"
    hazard_guide = _STRENGTH_HAZARD

    def __init__(self, result: StrengthResult) -> None:
        self._result, self.exact = result, not result._fitted
        self.tail_note = self.density_note = _FITTED * result._fitted

    def curves(self, index: int) -> Curves:
        return StrengthLaw(self._result)

    def hazards(self) -> list[tuple[str, Callable[[], Hazard]]]:
        return [(name, partial(strength_hazard, self._result, i)) for i, name in enumerate(ROLES)]

    def resample_size(self) -> int:
        """Only a fitted scale makes a resample slow: each then searches for its own."""
        sample = self._result._sample
        return 200 * sum(len(one.times) for one in (*sample.strength, *sample.stress)) * self._result._fitted


def strength_hazard(result: StrengthResult, role: int) -> Hazard:
    """Return the cumulative hazard of each sample of one role, against that of the fitted family."""
    own = [entry for entry in result._transformed() if entry[0].split()[0] == ROLES[role]]
    times, observed = (np.concatenate([entry[part] for entry in own]) for part in (2, 1))
    grid = np.array([0, max(*times, *observed)])
    return Hazard("fitted cumulative hazard", *thinned(times, observed), grid, grid)


class StrengthLaw:
    """The tail and the density of the estimated reliability."""

    def __init__(self, result: StrengthResult) -> None:
        self._result = result

    def tail(self, lower: float, upper: float) -> Tail:
        """Return the tail that the exact interval inverts, over values that reach past its limits."""
        marks = [float(logit(limit)) for limit in (lower, upper) if 0 < limit < 1]
        ends = [*self._span(0.001), *marks]
        positions, chances = smooth_chances(self._chance, min(ends), max(ends), 30)
        return Tail(expit(positions), chances)

    def density(self) -> Density:
        """Return the density of the estimate if the reliability has its fitted value."""
        low, high = expit(self._span(0.00001))
        places = np.linspace(low, high, 151)
        return Density("curve", places, np.array([self._result._density(at) for at in places.tolist()]))

    def _chance(self, position: float) -> float:
        return self._result._tail(float(expit(position)))

    def _span(self, outside: float) -> list[float]:
        """Return the log odds at which the tail is `outside` and 1 less that."""
        estimate, ceiling = float(self._result.estimates[0]), -math.log(_NEAREST)
        if not expit(_FLOOR) < estimate < 1 - 1000 * _NEAREST:
            raise ExactlifeError(f"the estimate is too near {round(estimate)} to draw")
        least, most = self._chance(_FLOOR), self._chance(ceiling)
        return [
            brentq(lambda at, share=share: self._chance(at) - share, _FLOOR, ceiling, xtol=1e-6)
            for share in (max(outside, least), min(1 - outside, most))
        ]
