"""The law of a sum of independent uniform variables on (0, 1), with full relative accuracy in its tail."""

import math
from bisect import bisect_left
from fractions import Fraction

import mpmath
from mpmath import mpc, mpf

from exactlife._base.errors import LimitError
from exactlife._base.numbers import real
from exactlife._base.precision import mpmath_bits
from exactlife.numeric.roots.bracketing import rising_root
from exactlife.numeric.routes.cost import MOST_SECONDS

_MOST_TERMS = 300
_NODE_SECONDS = 2e-4  # Nominal, for one value of the integrand at a low precision.


def uniform_sum_below(terms: int, point: Fraction) -> mpf:
    """Return P(sum <= point) at the working precision, for a point that is not above the middle."""
    if point <= 0:
        return mpmath.mpf(0)
    short = min(point, 4 * _second_term(terms, point)) <= _MOST_TERMS + 2 * mpmath.mp.dps
    return by_alternating_sum(terms, point) if short else by_inversion(terms, point)


def _second_term(terms: int, point: Fraction) -> float:
    """Return c such that term j of the Irwin-Hall series is at most c^j / j! of the first."""
    return terms * math.exp(-terms / max(float(point), 1.0))


def by_alternating_sum(terms: int, point: Fraction) -> mpf:
    """Add the Irwin-Hall series, with as many more bits as it is seen to lose.

    It is a sum by inclusion and exclusion, so the error of stopping is below the first term left out.
    """
    extra = 64 + int(5 * _second_term(terms, point))
    while True:
        with mpmath_bits(extra + terms.bit_length(), extra=True):
            series = (
                (-1) ** j * math.comb(terms, j) * real(point - j) ** terms for j in range(int(point) + 1)
            )
            parts = [next(series)]
            for part in series:
                if abs(part) < mpmath.eps * parts[0]:
                    break
                parts.append(part)
            total = mpmath.fsum(parts)
            if mpmath.fsum(parts, absolute=True) < mpmath.ldexp(total, extra):
                return total / mpmath.factorial(terms)
        extra *= 2


def by_inversion(terms: int, point: Fraction) -> mpf:
    """Invert the Laplace transform by the trapezoidal rule, on a line through the saddle point.

    The rule adds copies of the distribution function, a period apart and damped. Those on the left vanish
    once the period exceeds the point, and the period is made long enough to damp those on the right.
    """
    x, negligible = real(point), mpmath.eps / terms

    def integrand(s: mpf | mpc) -> mpf | mpc:
        return mpmath.exp(terms * mpmath.log(-mpmath.expm1(-s) / s) + s * x) / s

    def off_saddle(logarithm: mpf) -> mpf:
        s = mpmath.exp(logarithm)
        return x - terms * (1 / s - 1 / mpmath.expm1(s)) - 1 / s

    tilt = mpmath.exp(rising_root(off_saddle, mpmath.mpf(0), 1))
    peak = integrand(tilt)
    step = 2 * mpmath.pi / max(x, -mpmath.log(negligible * peak * tilt) / tilt)

    def is_past_the_end(node: int) -> bool:
        """Whether this value of the integrand and all later ones are a negligible share of its peak."""
        height = step * node
        swell = 1 + (mpmath.sin(min(height, mpmath.pi) / 2) / mpmath.sinh(tilt / 2)) ** 2
        return bool((swell / (1 + (height / tilt) ** 2)) ** (terms // 2) < negligible)

    most = int(MOST_SECONDS / (_NODE_SECONDS * (1 + (mpmath.mp.prec / 600) ** 1.8)))
    if not is_past_the_end(most):
        raise LimitError(
            f"the exact law of the Gini statistic for {terms + 1} spacings needs more work than the limit "
            "allows at these digits; ask for fewer, or judge by the probability plot of the report"
        )
    nodes = range(1, bisect_left(range(most), True, key=is_past_the_end))
    total = sum((integrand(mpmath.mpc(tilt, step * node)).real for node in nodes), peak / 2)
    return total * step / mpmath.pi
