"""Coefficients of y in a product of powers (working + y failed)^size, as sums of terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from exactlife.generated.calculus import binomial_step
from exactlife.numeric.mixture.terms import Coefficient, Sum, TermAlgebra, Terms

_Polynomial = dict[int, Sum[Coefficient]]  # The coefficient of each power of y.


@dataclass(frozen=True)
class TermGroup(Generic[Coefficient]):
    """A signed sum of powers. Each variant is one summand of an inclusion and exclusion.

    It holds the sign, and the transforms of a unit that still works, has failed, and fails just now.
    """

    size: int
    variants: Sequence[tuple[int, Sum[Coefficient], Sum[Coefficient], Sum[Coefficient]]]


class TermPool(Generic[Coefficient]):
    """The product over groups. It is cheapest with the group that depends on x last."""

    def __init__(self, algebra: TermAlgebra[Coefficient], groups: Sequence[TermGroup[Coefficient]]) -> None:
        self._algebra = algebra
        *self._others, self._last = groups

    def failed_by(self, low: int, high: int) -> Terms[Coefficient]:
        """Return the sum of the coefficients of y^low to y^high."""
        algebra, size = self._algebra, self._last.size
        others, _ = self._other_groups(high, derivative=False)
        weights: _Polynomial[Coefficient] = {}
        for count in range(max(0, low - max(others, default=0)), min(high, size) + 1):
            for rest, terms in others.items():
                if low <= count + rest <= high:
                    algebra.add(weights.setdefault(count, {}), terms)
        total: Sum[Coefficient] = {}
        for sign, working, failed, _ in self._last.variants:
            if len(working) > 1 and not self._others and len(weights) > size:
                part = self._times_power({0: algebra.one}, algebra.add(dict(working), failed), size)
            else:
                part = self._weighted(size, working, failed, weights)
            algebra.add(total, part, algebra.field.ratio(sign, 1))
        return Terms(algebra, total)

    def failure_at(self, count: int) -> Terms[Coefficient]:
        """Return the derivative of the coefficient of y^count, as `failed` grows by `failing`."""
        algebra, size = self._algebra, self._last.size
        others, derivatives = self._other_groups(count, derivative=True)
        own_ending = {count - 1 - rest: terms for rest, terms in others.items() if 0 < count - rest <= size}
        other_ending = {count - rest: terms for rest, terms in derivatives.items() if count - rest <= size}
        total: Sum[Coefficient] = {}
        for sign, working, failed, failing in self._last.variants:
            if failing:
                part = algebra.product(self._weighted(size - 1, working, failed, own_ending), failing)
                algebra.add(total, part, algebra.field.ratio(sign * size, 1))
            algebra.add(
                total, self._weighted(size, working, failed, other_ending), algebra.field.ratio(sign, 1)
            )
        return Terms(algebra, total)

    def _other_groups(
        self, high: int, derivative: bool
    ) -> tuple[_Polynomial[Coefficient], _Polynomial[Coefficient]]:
        """Return the product of all groups but the last, up to y^high, and its derivative."""
        algebra = self._algebra
        product: _Polynomial[Coefficient] = {0: {0: algebra.one}}
        slope: _Polynomial[Coefficient] = {}
        for group in self._others:
            own: _Polynomial[Coefficient] = {}
            own_slope: _Polynomial[Coefficient] = {}
            for sign, working, failed, failing in group.variants:
                for count, terms in self._expansion(group.size, working, failed, high):
                    algebra.add(own.setdefault(count, {}), terms, algebra.field.ratio(sign, 1))
                if not derivative:
                    continue
                for count, terms in self._expansion(group.size - 1, working, failed, high - 1):
                    scale = algebra.field.ratio(sign * group.size, 1)
                    algebra.add(own_slope.setdefault(count + 1, {}), algebra.product(terms, failing), scale)
            slope = self._multiplied(self._multiplied({}, slope, own, high), product, own_slope, high)
            product = self._multiplied({}, product, own, high)
        return product, slope

    def _multiplied(
        self,
        total: _Polynomial[Coefficient],
        left: _Polynomial[Coefficient],
        right: _Polynomial[Coefficient],
        high: int,
    ) -> _Polynomial[Coefficient]:
        for i, first in left.items():
            for j, second in right.items():
                if i + j <= high and first and second:
                    self._algebra.add(total.setdefault(i + j, {}), self._algebra.product(first, second))
        return total

    def _expansion(
        self, size: int, working: Sum[Coefficient], failed: Sum[Coefficient], high: int
    ) -> list[tuple[int, Sum[Coefficient]]]:
        powers = self._binomial_powers(size, failed, min(size, high))
        return [
            (count, self._times_power(power, working, size - count)) for count, power in enumerate(powers)
        ]

    def _binomial_powers(self, size: int, failed: Sum[Coefficient], high: int) -> list[Sum[Coefficient]]:
        """Return C(size, d) failed^d for d up to `high`, or until they vanish."""
        algebra = self._algebra
        powers = [{0: algebra.one}]
        for count in range(high):
            factor = algebra.add({}, failed, algebra.field.ratio(*binomial_step(size, count)))
            if not (power := algebra.product(powers[-1], factor)):
                break
            powers.append(power)
        return powers

    def _weighted(
        self,
        size: int,
        working: Sum[Coefficient],
        failed: Sum[Coefficient],
        weights: _Polynomial[Coefficient],
    ) -> Sum[Coefficient]:
        """Return the sum over d of C(size, d) failed^d working^(size - d) weights[d]."""
        algebra = self._algebra
        if not weights or (not working and size not in weights):
            return {}
        total: Sum[Coefficient] = {}
        powers = self._binomial_powers(size, failed, max(weights))
        for count, power in enumerate(powers):
            if len(working) > 1:  # Horner's rule avoids the product of two long sums.
                total = algebra.product(total, working)
            if count in weights:
                spare = 0 if len(working) > 1 else size - count
                algebra.add(total, algebra.product(power, self._times_power(weights[count], working, spare)))
        return self._times_power(total, working, size + 1 - len(powers)) if len(working) > 1 else total

    def _times_power(
        self, terms: Sum[Coefficient], base: Sum[Coefficient], exponent: int
    ) -> Sum[Coefficient]:
        algebra = self._algebra
        while exponent and terms:
            if len(base) > 1 or exponent % 2:
                terms, exponent = algebra.product(terms, base), exponent - 1
            else:
                base, exponent = algebra.product(base, base), exponent // 2
        return terms
