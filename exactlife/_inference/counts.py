"""Exact limits from a count of failures: Poisson over an exposure, or binomial at one inspection."""

import math
from fractions import Fraction

import mpmath
from mpmath import mpf

from exactlife._base.numbers import real
from exactlife._inference.methods.quantiles import gamma_above, gamma_below
from exactlife.numeric.roots.bracketing import rising_root


def poisson_chance(failures: int, expected: mpf, at_most: bool) -> mpf:
    """Return the chance of at most, or else at least, so many failures."""
    if at_most:
        return gamma_above(mpmath.mpf(failures + 1), expected)
    return gamma_below(mpmath.mpf(failures), expected) if failures else mpmath.mpf(1)


def binomial_chance(failures: int, units: int, hazard: mpf, at_most: bool) -> mpf:
    """Return the same for units that each survive with the chance exp(-hazard)."""
    failing, surviving = -mpmath.expm1(-hazard), mpmath.exp(-hazard)
    if at_most:
        return _at_most(failures, units, failing, surviving)
    return _at_most(units - failures, units, surviving, failing)


def binomial_limits(failures: int, units: int, time: Fraction, miss: Fraction) -> tuple[mpf, mpf]:
    """Return Clopper and Pearson's limits of the share that fails by a time, as limits of the mean."""
    start = mpmath.log(-mpmath.log1p(-mpmath.mpf(2 * failures + 1) / (2 * units + 2)))
    step = 1 / mpmath.sqrt(failures + 1)

    def limit(at_most: bool) -> mpf:
        def gap(logarithm: mpf) -> mpf:
            chance = binomial_chance(failures, units, mpmath.exp(logarithm), at_most)
            return mpmath.log(chance / real(miss)) * (-1 if at_most else 1)

        return real(time) / mpmath.exp(rising_root(gap, start, step))

    return limit(True) if failures < units else mpmath.mpf(0), limit(False) if failures else mpmath.mpf(
        math.inf
    )


def _at_most(count: int, trials: int, chance: mpf, rest: mpf) -> mpf:
    """Add the terms on the far side of the mean, which are positive and fall."""
    if count >= trials:
        return mpmath.mpf(1)
    if count > trials * chance + 1:
        return 1 - _at_most(trials - count - 1, trials, rest, chance)
    term = total = mpmath.binomial(trials, count) * chance**count * rest ** (trials - count)
    odds = rest / chance
    for below in range(count, 0, -1):
        term *= odds * below / (trials - below + 1)
        total += term
        if term * below < total * mpmath.eps:
            break
    return total
