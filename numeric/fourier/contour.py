"""The line along which a moment generating function M(s) = E[exp(s V)] is inverted, and its nodes' spacing.

V is the exposure less the count, and M(s) is the transform at the weight x exp(-s) and the rate x - s.
A line is named by that rate, since the saddle point then hardly moves with x.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from exactlife.numeric.arithmetic.budget import UnresolvedError

Size = Callable[[float], float]  # A bound on M at the real point that has this rate.
_FIRST_RATE = 1.0012345  # The estimate's own, but off the round values where poles coincide.


@dataclass(frozen=True)
class Contour:
    """The line at `rate`, with nodes `step` apart.

    The trapezoid rule folds in V from 2 pi / step away. M at the rates `low` and `high` bounds how much.
    """

    rate: float
    step: float
    low: float
    high: float

    def chernoff_rates(self, rate: float) -> tuple[float, float]:
        """Return the two rates for the bound. They must lie on either side of the true `rate`."""
        return min(self.low, rate), max(self.high, rate)

    def aliases(self, size: Size, rate: float) -> float:
        """Return Chernoff's bound on all that the rule folds in."""
        period = 2 * math.pi / self.step
        exponents = {own: abs(own - self.rate) * period for own in self.chernoff_rates(rate)}
        return 1.01 * sum(size(own) * math.exp(-x) / -math.expm1(-x) for own, x in exponents.items())

    def refitted(self, size: Size, rate: float, accuracy: float) -> "Contour":
        """Return the same line, with the step that another true rate calls for."""
        needed = _needed(accuracy) - math.log(max(size(self.rate), 1e-300))
        periods = (
            max(needed + math.log(max(size(own), 1e-300)), 1.0) / abs(own - self.rate)
            for own in self.chernoff_rates(rate)
        )
        return replace(self, step=_step(max(periods)))


def choose_contour(size: Size, rate: float, spread: float, bounded: bool, accuracy: float) -> Contour:
    """Return a contour near the saddle, where a small tail keeps its relative accuracy.

    `spread` guesses the standard deviation of V. M is finite at rates below zero if V is `bounded`.
    """

    def height(own: float) -> float:
        try:
            found = size(own)
        except UnresolvedError:
            return math.inf
        return math.log(max(found, 1e-300)) if math.isfinite(found) else math.inf

    def lowered(start: float, distance: float) -> float:
        return start - distance if bounded else start * math.exp(-min(distance / start, 8))

    line, level = _near_saddle(height, lowered, min(0.5, 1 / spread))
    needed = _needed(accuracy)
    first, excess = math.sqrt(2 * needed) / spread, lambda own: height(own) - level
    low, above = _period(excess, lambda by: min(lowered(line, by), rate), line, min(first, 2), needed)
    high, below = _period(excess, lambda by: max(line + by, rate), line, min(first, 3), needed)
    return Contour(line, _step(max(above, below)), low, high)


def _needed(accuracy: float) -> float:
    """Return the logarithm of how far the aliases must lie below M, which exceeds the tail."""
    return 6 - math.log(accuracy)


def _step(period: float) -> float:
    """Return a step with few digits, so that its multiples are exact."""
    share, exponent = math.frexp(2 * math.pi / period)
    return math.ldexp(math.floor(share * 256), exponent - 8)


def _near_saddle(
    height: Callable[[float], float], lowered: Callable[[float, float], float], stride: float
) -> tuple[float, float]:
    """Return a rate at which log M is nearly least, and that height. Nodes crowd at low rates."""
    line, level = _FIRST_RATE, height(_FIRST_RATE)
    for upward in (True, False):
        distance = stride
        for _ in range(60):
            other = line + distance if upward else lowered(line, distance)
            found = height(other)
            if found < level - (0.5 if upward else 2) or found == level == math.inf:
                line, level, distance = other, found, 1.5 * distance
            elif distance > 2 * stride:
                distance /= 3
            else:
                break
            if level < -680 or abs(line) > 600:
                break
        if level < math.inf and line != _FIRST_RATE:
            break
        line = _FIRST_RATE
    if level == math.inf:
        raise UnresolvedError("the transform overflows")
    return line, level


def _period(
    excess: Callable[[float], float], moved: Callable[[float], float], line: float, by: float, needed: float
) -> tuple[float, float]:
    """Return the rate that gives nearly the best Chernoff bound on one side, and the period that it allows.

    For a normal law, log M has risen by `needed` at the best one.
    """
    best, period = line, math.inf
    for _ in range(12):
        other = moved(by)
        rise = excess(other)
        found = max(needed + rise, 1.0) / max(abs(other - line), 1e-300)
        gain = found / period if found < math.inf else 0.0
        if found < period:
            best, period = other, found
        if gain > 0.85 or 0.3 < rise / needed < 3 or (found == math.inf and period < math.inf):
            break
        by *= min(max(math.sqrt(needed / max(rise, 1e-9)), 0.3), 2)
    if period == math.inf:
        raise UnresolvedError("the transform overflows")
    return best, period
