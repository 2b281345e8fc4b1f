"""P-values of equal means from laws that do not involve the common mean.

Poisson counts are multinomial given their sum, and with fixed counts the exposures have gamma laws. The
`pools` here hold only means that were exposed, and each has two or more of them and a failure.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

import mpmath
import numpy as np
from flint import arb
from mpmath import mpf

from exactlife._base.errors import LimitError
from exactlife._base.numbers import real
from exactlife._base.precision import flint_bits
from exactlife._data.sample import Sample
from exactlife._inference.methods.quantiles import chi_square_above
from exactlife._inference.methods.resamples import MOST_NUMBERS
from exactlife._simulation.lives import Counts, Floats
from exactlife.numeric.arithmetic.arb_functions import ball
from exactlife.numeric.law.gamma_ratio import RatioLaw
from exactlife.numeric.roots.bracketing import rising_root

_MOST_CELLS = 300_000  # The tables that are enumerated, times the means in one.
_MOST_DRAWN = 10**15  # The failures that doubles still count one by one.
_TIE = 1e-9  # Statistics that differ by less than this share are equal but for rounding.


def against_the_rest(sample: Sample, pool: Sequence[int], index: int, fixed_counts: bool) -> mpf:
    """Compare one mean with the rest of its pool, by twice the smaller tail of the F law or the binomial.

    For two means, this is the test that the ratio's limits invert.
    """

    def tail(longer: int, shorter: int, exposure_ratio: Fraction) -> mpf:
        if not shorter:
            return mpmath.mpf(1)
        law = RatioLaw(Fraction(longer if fixed_counts else longer + 1), Fraction(shorter), arb(1))
        return mpmath.mpf(law.above(ball(exposure_ratio)))

    count, exposure = sample.failures[index], sample.exposures[index]
    others = _total(sample, pool) - count
    ratio = exposure / (sum(sample.exposures[place] for place in pool) - exposure)
    with flint_bits(mpmath.mp.prec + 64):
        return min(2 * tail(count, others, ratio), 2 * tail(others, count, 1 / ratio), mpmath.mpf(1))


def by_scores(sample: Sample, pools: Sequence[Sequence[int]]) -> mpf:
    """Return the p-value of Pearson's statistic, with each residual found from its binomial p-value.

    Its size holds when a failure cuts its own group's exposure short, and the multinomial's does not.
    """
    statistic = mpmath.fsum(
        real(1 - share) * _score(against_the_rest(sample, pool, index, False)) ** 2
        for pool in pools
        for index, share in zip(pool, _shares(sample, pool), strict=True)
    )
    return mpmath.mpf(chi_square_above(sum(len(pool) - 1 for pool in pools), statistic))


def _score(p_value: mpf) -> mpf:
    """Return the size of the normal deviate that has this two-sided p-value."""
    if p_value == 1:
        return mpmath.mpf(0)

    def gap(score: mpf) -> mpf:
        return mpmath.log(p_value / mpmath.erfc(score / mpmath.sqrt(2)))

    return rising_root(gap, mpmath.sqrt(-2 * mpmath.log(p_value)), 1)


def can_enumerate(sample: Sample, pools: Sequence[Sequence[int]]) -> bool:
    """Whether there are few enough ways to share each pool's failures among its means."""
    tables = math.prod(math.comb(_total(sample, pool) + len(pool) - 1, len(pool) - 1) for pool in pools)
    return tables * sum(map(len, pools)) <= _MOST_CELLS


def enumerated(sample: Sample, pools: Sequence[Sequence[int]]) -> mpf:
    """Return the multinomial chance of a likelihood-ratio statistic at least as large as the one observed."""
    statistics, chances = np.zeros(1), np.array([arb(1)])
    with flint_bits(mpmath.mp.prec):
        for pool in pools:
            total, shares = _total(sample, pool), _shares(sample, pool)
            tables = _tables(total, len(pool))
            weights = np.array([arb.fac_ui(total)])
            for share, counts in zip(map(ball, shares), tables.T, strict=True):
                terms = np.array([share**count / arb.fac_ui(count) for count in range(total + 1)])
                weights = terms[counts] * weights
            statistics = np.add.outer(statistics, _deviances(tables, _expected(sample, pool))).ravel()
            chances = np.multiply.outer(chances, weights).ravel()
        return min(mpmath.mpf(chances[_reach(statistics, sample, pools)].sum()), mpmath.mpf(1))


def simulated(
    sample: Sample, pools: Sequence[Sequence[int]], fixed_counts: bool, resamples: int, seed: int
) -> int:
    """Return how many of `resamples` tests with equal means reach the observed statistic."""
    if resamples > (most := MOST_NUMBERS // max(map(len, pools))):
        raise LimitError(f"resamples ({resamples}) is above the limit for these data; ask for at most {most}")
    if sum(sample.failures) > _MOST_DRAWN:
        raise LimitError(f"a test of more than {_MOST_DRAWN:.0e} failures can compare only two means")
    rng, statistics = np.random.default_rng(seed), np.zeros(resamples)
    for pool in pools:
        total, counts = _total(sample, pool), np.array([sample.failures[index] for index in pool])
        if fixed_counts:
            statistics += _deviances(counts, total * rng.dirichlet(counts, resamples))
        else:
            expected = _expected(sample, pool)
            statistics += _deviances(rng.multinomial(total, expected / total, resamples), expected)
    return int(np.count_nonzero(_reach(statistics, sample, pools)))


def _reach(statistics: Floats, sample: Sample, pools: Sequence[Sequence[int]]) -> Counts:
    """Return which of these statistics are at least the observed one."""
    observed = sum(
        float(_deviances(np.array([sample.failures[index] for index in pool]), _expected(sample, pool)))
        for pool in pools
    )
    return np.asarray(statistics >= observed - _TIE * (1 + observed))


def _deviances(counts: Counts, expected: Floats) -> Floats:
    """Return the statistic of each row. It is written in the excess, so that large counts do not cancel."""
    excess = counts - expected
    logarithms = np.log1p(np.where(counts > 0, excess / expected, 0))
    return np.asarray(2 * (counts * logarithms - excess).sum(axis=-1))


def _tables(total: int, means: int) -> Counts:
    """Return every way to share `total` failures, by putting bars between them."""
    places = total + means - 1
    bars = np.array(list(combinations(range(places), means - 1)))
    return np.asarray(np.diff(bars, prepend=-1, append=places) - 1)


def _total(sample: Sample, pool: Sequence[int]) -> int:
    return sum(sample.failures[index] for index in pool)


def _shares(sample: Sample, pool: Sequence[int]) -> list[Fraction]:
    exposure = sum(sample.exposures[index] for index in pool)
    return [sample.exposures[index] / exposure for index in pool]


def _expected(sample: Sample, pool: Sequence[int]) -> Floats:
    total = _total(sample, pool)
    return np.array([float(total * share) for share in _shares(sample, pool)])
