"""Coefficients of y in a product of powers (working + y failed)^size, in complex doubles.

Arrays have the axes (variant, time, point). Only the last group varies from point to point. Each term is
its real value at point 0, found through logarithms, times ratios no larger than 1: nothing overflows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from exactlife.generated.calculus import binomial_step
from exactlife.numeric.budget import Budget
from exactlife.numeric.doubles import EPSILON, NEGLIGIBLE, Array, Estimate

_TINY = 1e-300


@dataclass(frozen=True)
class DoubleGroup:
    """A signed sum of powers. Variant 0 is positive and bounds the others."""

    size: int
    signs: Array
    working: Array
    failed: Array
    failing: Array


@dataclass(frozen=True)
class _Series:
    """Real coefficients (time, power) times exp(scale); `sizes` is what they would be with no cancellation."""

    values: Array
    sizes: Array
    scale: Array


class DoublePool:
    """The product over groups. `used` collects the variants of the last group that are not negligible."""

    def __init__(self, groups: Sequence[DoubleGroup], budget: Budget, used: set[int]) -> None:
        *self._others, self._last = groups
        self._budget, self._used = budget, used
        self._rounding = EPSILON * (20 + 2 * sum(group.size + 10 for group in self._others))

    def census(self, low: int, high: int) -> Estimate:
        """Return the sum of the coefficients of y^low to y^high, at one time."""
        last = self._last
        others, _ = self._other_groups(high, derivative=False)
        rest = others.values.shape[1] - 1
        if low > high:
            return Estimate(np.zeros((1, 1)), np.zeros((1, 1)))
        if not low and high >= last.size + rest:
            whole = _Series(others.values.sum(1)[:, None], others.sizes.sum(1)[:, None], others.scale)
            return self._weighted(last.size, last.working + last.failed, 0 * last.failed, 1, whole, 0)
        first, final = max(0, low - rest), min(high, _likely_most(last))
        box = np.arange(first, final + rest + 1)
        box = ((low <= box) & (box <= high)).astype(float)
        if first > final:
            return Estimate(np.zeros((1, 1)), np.zeros((1, 1)))
        values, sizes = (np.correlate(box, part[0])[None] for part in (others.values, others.sizes))
        return self._weighted(
            last.size, last.working, last.failed, 1, _Series(values, sizes, others.scale), first
        )

    def ending(self, count: int) -> Estimate:
        """Return the derivative of the coefficient of y^count, as `failed` grows by `failing`."""
        last = self._last
        others, slope = self._other_groups(count, derivative=True)
        own = _reversed(others, count - 1, last.size - 1)
        total = self._weighted(last.size - 1, last.working, last.failed, last.size * last.failing, *own)
        if slope is None:
            return total
        return total + self._weighted(
            last.size, last.working, last.failed, 1, *_reversed(slope, count, last.size)
        )

    def _other_groups(self, high: int, derivative: bool) -> tuple[_Series, _Series | None]:
        """Return the product of all groups but the last, up to y^high, and its derivative."""
        product, slope, scale = np.ones((2, 1, 1)), np.zeros((2, 1, 1)), np.zeros(1)
        for group in self._others:
            working, failed, failing = (
                np.real(part[..., 0]) for part in (group.working, group.failed, group.failing)
            )
            most = min(high, _likely_most(group))
            self._budget.spend(
                1e-4 + 4e-9 * (most + 1) * working.shape[1] * (10 * len(working) + product.shape[2])
            )
            base = group.size * np.log(np.maximum(working[0] + failed[0], _TINY))
            terms = np.exp(_log_terms(group.size, working, failed, 0, most) - base[:, None])
            own = _signed(group.signs, terms)
            if derivative:
                terms = np.exp(_log_terms(group.size - 1, working, failed, 0, most - 1) - base[:, None])
                terms = np.pad(terms * (group.size * failing)[..., None], ((0, 0), (0, 0), (1, 0)))
                slope = _convolve(slope, own, high) + _convolve(product, _signed(group.signs, terms), high)
            product, scale = _convolve(product, own, high), scale + base
        changed = _Series(slope[0], slope[1], scale) if derivative and self._others else None
        return _Series(product[0], product[1], scale), changed

    def _weighted(
        self, size: int, working: Array, failed: Array, factor: Array, weights: _Series, first: int
    ) -> Estimate:
        """Return the sum of factor C(size, d) failed^d working^(size - d) weights[d - first]."""
        factor = np.broadcast_to(factor, working.shape)
        real = [np.maximum(np.real(part[..., 0]), _TINY) for part in (working, failed, factor)]
        logs = _log_terms(size, real[0], real[1], first, first + weights.values.shape[1] - 1)
        logs = logs + (weights.scale + np.log(real[2]))[..., None]
        sizes = np.exp(logs + np.log(weights.sizes))
        self._budget.spend(1e-4 + 3e-8 * sizes.size)
        if not sizes.any():
            return Estimate(np.zeros(working.shape[1:]), np.zeros(working.shape[1:]))
        notable = ~(sizes <= NEGLIGIBLE * sizes[0].max(1, keepdims=True))
        kept, counts = np.flatnonzero(notable.any((1, 2))), np.flatnonzero(notable.any((0, 1)))
        self._used.update(kept.tolist())
        window = slice(counts[0], counts[-1] + 1)
        terms = (sizes * (weights.values / np.maximum(weights.sizes, _TINY)))[kept][..., window]
        lasting, failing, factor = (
            part[kept] / scale[kept][..., None]
            for part, scale in zip((working, failed, factor), real, strict=True)
        )
        self._budget.spend(factor.size * (1e-7 + 5e-9 * terms.shape[2]))
        ends = _power(failing, first + counts[0]) * _power(lasting, size - first - counts[-1]) * factor
        parts = _homogeneous(terms, failing, lasting) * ends
        rounding = (self._rounding + EPSILON * terms.shape[2]) * sizes[kept].sum(2)[..., None] * abs(ends)
        error = rounding + EPSILON * size * abs(parts) + 100 * NEGLIGIBLE * sizes[0].sum(1)[:, None]
        return Estimate((self._last.signs[kept][:, None, None] * parts).sum(0), error.sum(0))


def _likely_most(group: DoubleGroup) -> int:
    """Return a count of failures beyond which the group's terms are below 1e-40 of their sum."""
    working, failed = np.real(group.working[0, :, 0]), np.real(group.failed[0, :, 0])
    mean = group.size * float(np.max(np.nan_to_num(failed / np.maximum(working + failed, _TINY), nan=1.0)))
    return int(min(group.size, mean + 15 * abs(mean) ** 0.5 + 70))


@lru_cache(maxsize=64)
def _log_binomials(size: int, most: int) -> Array:
    top, bottom = binomial_step(size, np.arange(most, dtype=np.longdouble))
    return np.concatenate([[0], np.cumsum(np.log(top / bottom))]).astype(float)


def _log_terms(size: int, working: Array, failed: Array, first: int, last: int) -> Array:
    counts = np.arange(first, last + 1)
    lasting, failing = (np.log(np.maximum(part, _TINY))[..., None] for part in (working, failed))
    return _log_binomials(size, max(last, 0))[first : last + 1] + counts * failing + (size - counts) * lasting


def _signed(signs: Array, terms: Array) -> Array:
    return np.stack([(signs[:, None, None] * terms).sum(0), terms.sum(0)])


def _convolve(left: Array, right: Array, high: int) -> Array:
    length = min(left.shape[2] + right.shape[2] - 1, high + 1)
    total = np.zeros((2, max(left.shape[1], right.shape[1]), length))
    if left.shape[2] < right.shape[2]:
        left, right = right, left
    for power in range(min(right.shape[2], length)):
        part = left[..., : length - power]
        total[..., power : power + part.shape[2]] += part * right[..., power, None]
    return total


def _reversed(series: _Series, total: int, most: int) -> tuple[_Series, int]:
    """Index a series by what the last group must add, at most `most`, to reach `total`."""
    window = slice(max(0, total - most), total + 1)
    values, sizes = series.values[:, window][:, ::-1], series.sizes[:, window][:, ::-1]
    return _Series(values, sizes, series.scale), min(total, most) + 1 - values.shape[1]


def _power(base: Array, exponent: int) -> Array:
    result: Array = 1.0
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
    degree = terms.shape[2] - 1
    if np.all(abs(y) ** degree > 1e-200):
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
