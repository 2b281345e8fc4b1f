"""The law of a sum of independent uniform variables on (0, 1), with full relative accuracy in its tail."""

import math
from fractions import Fraction
from itertools import count

import mpmath
from mpmath import mpc, mpf

from exactlife._base.numbers import real
from exactlife._base.precision import mpmath_bits
from exactlife.numeric.roots.bracketing import rising_root

_MOST_TERMS = 300


def uniform_sum_below(terms: int, point: Fraction) -> mpf:
    """Return P(sum <= point) at the working precision, for a point that is not above the middle."""
    if point <= 0:
        return mpmath.mpf(0)
    short = point <= _MOST_TERMS + 2 * mpmath.mp.dps
    return by_alternating_sum(terms, point) if short else by_inversion(terms, point)


def by_alternating_sum(terms: int, point: Fraction) -> mpf:
    """Add the Irwin-Hall series, with as many more bits as it is seen to lose."""
    extra = 64
    while True:
        with mpmath_bits(extra + terms.bit_length(), extra=True):
            parts = [
                (-1) ** j * math.comb(terms, j) * real(point - j) ** terms for j in range(int(point) + 1)
            ]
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
    total = peak / 2
    for height in (step * k for k in count(1)):
        # No later value of the integrand is above this share of its peak.
        swell = 1 + (mpmath.sin(min(height, mpmath.pi) / 2) / mpmath.sinh(tilt / 2)) ** 2
        if (swell / (1 + (height / tilt) ** 2)) ** (terms // 2) < negligible:
            break
        total += integrand(mpmath.mpc(tilt, height)).real
    return total * step / mpmath.pi
