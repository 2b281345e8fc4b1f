"""Gamma and normal laws at any precision and any size.

Work is done with twice the digits that are wanted, and roots are found to half the working digits.
That leaves room for a root of a function that is flat, as a likelihood is at its maximum.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, wraps
from typing import Any

import mpmath

from exactlife._base.numbers import DEFAULT_DIGITS, real
from exactlife.numeric.roots.bracketing import rising_root

_GUARD = 10
_MOST_TERMS = 10**7


def precision(digits: int | None) -> Any:
    """Return the context in which results with `digits` significant digits are computed."""
    return mpmath.workdps(2 * ((digits or DEFAULT_DIGITS) + _GUARD))


def remembered(function: Callable[..., Any]) -> Callable[..., Any]:
    """Cache a function of exact arguments for each working precision. A study asks for few values often."""

    @lru_cache(maxsize=4096)
    def cached(_bits: int, *arguments: Any) -> Any:
        return function(*arguments)

    return wraps(function)(lambda *arguments: cached(mpmath.mp.prec, *arguments))


def gamma_below(shape: Any, x: Any) -> Any:
    """Return P(X <= x) for a gamma law of scale 1."""
    if _is_far(shape, x):
        return 1 - gamma_above(shape, x)
    return _series_below(shape, x)


def gamma_above(shape: Any, x: Any) -> Any:
    """Return P(X > x) for a gamma law of scale 1, with full relative accuracy."""
    if _is_far(shape, x):
        return mpmath.exp(_log_weight(shape, x)) * mpmath.hyp2f0(1, 1 - shape, -1 / x) / x
    lost = mpmath.log(x + 1) - _log_weight(shape, max(x, shape))
    with mpmath.extraprec(20 + 2 * max(int(lost), 0)):
        return 1 - _series_below(shape, x)


@remembered
def gamma_quantile(shape: Fraction, below: Fraction) -> Any:
    """Return the point of a gamma law of scale 1 that has the probability `below` under it."""
    size = real(shape)
    tail, sign = (gamma_below, 1) if 2 * below < 1 else (gamma_above, -1)
    target = real(min(below, 1 - below))

    def gap(logarithm: Any) -> Any:
        return sign * mpmath.log(tail(size, mpmath.exp(logarithm)) / target)

    return mpmath.exp(rising_root(gap, mpmath.log(size), 1 / mpmath.sqrt(size + 1)))


def normal_above(miss: Fraction) -> Any:
    """Return the point of the standard normal law that has the probability `miss` over it."""
    if 2 * miss == 1:
        return mpmath.mpf(0)
    size = mpmath.sqrt(2 * gamma_quantile(Fraction(1, 2), abs(1 - 2 * miss)))
    return size if 2 * miss < 1 else -size


def _is_far(shape: Any, x: Any) -> bool:
    """Whether the asymptotic series of the upper tail reaches the working precision."""
    return bool(x > 2 * shape + 2 * mpmath.mp.prec)


def _series_below(shape: Any, x: Any) -> Any:
    series = mpmath.hyp1f1(1, shape + 1, x, maxterms=_MOST_TERMS, force_series=True)
    return mpmath.exp(_log_weight(shape, x)) * series / shape


def _log_weight(shape: Any, x: Any) -> Any:
    return shape * mpmath.log(x) - x - mpmath.loggamma(shape)
