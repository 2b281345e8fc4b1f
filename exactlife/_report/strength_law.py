"""The tail and the density of an estimated stress-strength reliability."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from exactlife._base.errors import ExactlifeError
from exactlife._models.stress_strength.result import StrengthResult
from exactlife._report.curves import Density, Tail, smooth_chances

_NEAREST = 1e-12  # A figure cannot tell a reliability that is nearer to 1 from 1.
_FLOOR = -600.0


class StrengthLaw:
    """The same curves as `LifeLaw` gives."""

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
