"""Coefficients of y in a product of powers (working + y failed)^size, in complex doubles.

Only the last group varies from point to point. Each of its terms is the real value at point 0, found through
logarithms, times ratios no larger than 1, so nothing overflows at any size.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.fourier.double_series import TINY, DoubleGroup, Series, log_terms
from exactlife.numeric.fourier.doubles import EPSILON, NEGLIGIBLE, Array, Estimate

# Takes the highest power and whether the derivative is wanted; returns what `group_product` does.
OtherGroups = Callable[[int, bool], tuple[Series, Series | None]]


class DoublePool:
    """The product over groups. `note` learns which variants and powers of the last group matter."""

    def __init__(
        self,
        others: OtherGroups,
        last: Callable[[], DoubleGroup],
        budget: Budget,
        note: Callable[[list[int], int], None],
    ) -> None:
        self._others, self._make_last, self._budget, self._note = others, last, budget, note

    @cached_property
    def _last(self) -> DoubleGroup:
        return self._make_last()

    def failed_by(self, low: int, high: int) -> Estimate:
        """Return the sum of the coefficients of y^low to y^high, at one time."""
        if low > high:
            return Estimate(np.zeros((1, 1)), np.zeros((1, 1)))
        last = self._last
        others, _ = self._others(high, False)
        rest = others.values.shape[1] - 1
        if not low and high >= last.size + rest:
            whole = replace(others, values=others.values.sum(1)[:, None], sizes=others.sizes.sum(1)[:, None])
            return self._weighted(last.size, last.working + last.failed, 0 * last.failed, 1, whole, 0)
        first, final = max(0, low - rest), min(high, last.likely_most)
        if first > final:
            return Estimate(np.zeros((1, 1)), np.zeros((1, 1)))
        totals = np.arange(first, final + rest + 1)
        box = ((low <= totals) & (totals <= high)).astype(float)
        values, sizes = (np.correlate(box, part[0])[None] for part in (others.values, others.sizes))
        return self._weighted(
            last.size, last.working, last.failed, 1, replace(others, values=values, sizes=sizes), first
        )

    def failure_at(self, count: int) -> Estimate:
        """Return the derivative of the coefficient of y^count, as `failed` grows by `failing`."""
        size, working, failed = self._last.size, self._last.working, self._last.failed
        others, slope = self._others(count, True)
        own = others.reversed(count - 1, size - 1)
        total = self._weighted(size - 1, working, failed, size * self._last.failing, *own)
        return (
            total
            if slope is None
            else total + self._weighted(size, working, failed, 1, *slope.reversed(count, size))
        )

    def _weighted(
        self, size: int, working: Array, failed: Array, factor: Array | int, weights: Series, first: int
    ) -> Estimate:
        """Return the sum of factor C(size, d) failed^d working^(size - d) weights[d - first]."""
        factor = np.broadcast_to(factor, working.shape)
        real = [np.maximum(np.real(part[..., 0]), TINY) for part in (working, failed, factor)]
        logs = log_terms(size, real[0], real[1], first, first + weights.values.shape[1] - 1)
        logs += (weights.scale + np.log(real[2]))[..., None] + np.log(weights.sizes)
        sizes = np.exp(np.maximum(logs, -690)) * ~(logs < -690)
        self._budget.spend(1.5e-4 + 2e-8 * sizes.size)
        if not np.isfinite(sizes.sum()):
            raise UnresolvedError("the transform overflows")
        if not sizes.any():
            return Estimate(np.zeros(working.shape[1:]), np.zeros(working.shape[1:]))
        peaks = sizes[0].max(1, keepdims=True)
        notable = sizes > NEGLIGIBLE * peaks
        kept, counts = np.flatnonzero(notable.any((1, 2))), np.flatnonzero(notable.any((0, 1)))
        self._note(kept.tolist(), first + int(counts[-1]))
        parts = (sizes * (weights.values / np.maximum(weights.sizes, TINY)))[kept]
        ends: Array | float = 1.0
        if working.shape[2] == 1:
            parts = parts.sum(2)[..., None]
        else:
            pairs = zip((working, failed, factor), real, strict=True)
            surviving, failing, factor = (part[kept] * (1 / scale[kept][..., None]) for part, scale in pairs)
            low, high = (
                int(counts[0]),
                _last_notable(sizes[kept] / np.maximum(peaks, TINY), failing, first, counts),
            )
            self._budget.spend(factor.size * (1.2e-7 + 3e-9 * (high - low)))
            ends = _power(failing, first + low) * _power(surviving, size - first - high) * factor
            parts = _homogeneous(parts[..., low : high + 1], failing, surviving) * ends
        rounding = (weights.rounding + EPSILON * len(counts)) * sizes[kept].sum(2)[..., None] * abs(ends)
        error = (rounding + EPSILON * size * abs(parts)).sum(0) + 100 * NEGLIGIBLE * sizes[0].sum(1)[:, None]
        return Estimate((self._last.signs[kept][:, None, None] * parts).sum(0), error)


def _last_notable(shares: Array, failing: Array, first: int, counts: Array) -> int:
    """Return the last of `counts` that matters at the complex points, where `failing` damps high powers.

    Point 0 comes out short of the rest; its value is known from the real pass.
    """
    if len(counts) == 1:
        return int(counts[0])
    damping = abs(failing[..., 1:]).max(2, keepdims=True) ** (first + counts)
    return int(counts[(shares[..., counts] * damping > NEGLIGIBLE).any((0, 1))].max(initial=counts[0]))


def _power(base: Array, exponent: int) -> Array | float:
    result: Array | float = 1.0
    while exponent:
        if exponent % 2:
            result = result * base
        exponent //= 2
        base = base * base if exponent else base
    return result


def _homogeneous(terms: Array, x: Array, y: Array) -> Array:
    """Return the sum over i of terms[i] x^i y^(n - i), by Horner's rule."""
    if terms.shape[2] == 1:
        return terms
    degree, terms = terms.shape[2] - 1, terms.astype(complex)
    if abs(y).min() ** degree > 1e-200:
        ratio, total = x / y, np.zeros_like(x)
        for i in range(degree, -1, -1):
            total *= ratio
            total += terms[..., i, None]
        return total * _power(y, degree)
    total, power = np.zeros_like(x), np.ones_like(y)
    for i in range(degree, -1, -1):
        total *= x
        total += terms[..., i, None] * power
        power *= y
    return total
