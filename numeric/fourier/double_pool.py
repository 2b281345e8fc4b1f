"""Coefficients of y in a product of powers (working + y failed)^size, in complex doubles.

Only the last group varies from point to point. Each of its terms is its greatest size at any point, found
through logarithms, times ratios no larger than 1, so nothing overflows at any size.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.fourier.double_series import DoubleGroup, Series, check_counts, log_terms
from exactlife.numeric.fourier.doubles import EPSILON, NEGLIGIBLE, TINY, Array, Estimate

# Takes the highest power and whether the derivative is wanted; returns what `group_product` does.
OtherGroups = Callable[[int, bool], tuple[Series, Series | None]]
_MANY_COUNTS = 10_000  # From here on it pays to look for counts that are too low to matter.


class DoublePool:
    """The product over groups. Terms that add up to less than `floor` are left out.

    `used` gathers the variants of the last group that matter.
    """

    def __init__(
        self,
        others: OtherGroups,
        last: Callable[[], DoubleGroup],
        budget: Budget,
        floor: float,
        used: set[int],
    ) -> None:
        self._others, self._make_last, self._budget = others, last, budget
        self._floor, self._used = floor, used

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
        if not rest and final > _MANY_COUNTS:
            first = max(first, last.likely_least(final))
        check_counts(final, len(last.signs) * (final - first + 1))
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
        cells = working, failed, np.broadcast_to(factor, working.shape)
        most = [abs(part).max(2) + TINY for part in cells]
        logs = log_terms(size, most[0], most[1], first, first + weights.values.shape[1] - 1)
        logs += (weights.scale + np.log(most[2]))[..., None] + np.log(weights.sizes)
        sizes = np.exp(np.where(logs < -690, -np.inf, logs))
        self._budget.spend(1.5e-4 + 2e-8 * sizes.size)
        if not np.isfinite(sizes.sum()):
            raise UnresolvedError("the transform overflows")
        notable = sizes > np.maximum(
            NEGLIGIBLE * sizes[0].max(1, keepdims=True), self._floor / sizes[:, 0].size
        )
        left_out = (sizes * ~notable).sum((0, 2))[:, None] + np.zeros(working.shape[1:])
        if not notable.any():
            return Estimate(np.zeros(working.shape[1:]), left_out)
        kept, counts = np.flatnonzero(notable.any((1, 2))), np.flatnonzero(notable.any((0, 1)))
        self._used.update(kept.tolist())
        low, high = int(counts[0]), int(counts[-1])
        parts = (sizes * (weights.values / np.maximum(weights.sizes, TINY)))[kept, :, low : high + 1]
        pairs = zip(cells, most, strict=True)
        surviving, failing, factor = (part[kept] * (1 / scale[kept][..., None]) for part, scale in pairs)
        ends: Array | float = 1.0
        if working.shape[2] == 1 and not np.iscomplexobj(working):
            parts = parts.sum(2)[..., None]
        else:
            self._budget.spend(factor.size * (6e-8 + 2e-9 * (high - low)))
            ends = _power(failing, first + low) * _power(surviving, size - first - high) * factor
            parts = _homogeneous(parts, failing, surviving) * ends
        rounding = (weights.rounding + EPSILON * len(counts)) * sizes[kept].sum(2)[..., None] * abs(ends)
        error = (rounding + EPSILON * size * abs(parts)).sum(0) + left_out
        return Estimate((self._last.signs[kept][:, None, None] * parts).sum(0), error)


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
