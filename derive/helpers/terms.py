"""Arithmetic on transforms E[w^failures exp(-x exposure)], where exposure is one mean's time on test.

Only w and x stay symbols. So each value is a sum of terms c w^m exp(-a x) / (x + p)^k: m failures, and an
exposure that is a gamma variable of order k shifted by a. The plan's formulas call the methods of `Algebra`.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal, getcontext
from fractions import Fraction
from functools import cache
from math import comb, prod

from mpmath.libmp import from_rational, mpf_exp

from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import Work

Key = tuple[int, int, int, int]  # A term's m, its a in ticks, the index of its p in `Algebra.poles`, its k.


class TermSum(dict[Key, Decimal]):
    """A sum of terms: the coefficient c of each."""

    def __init__(self, algebra: "Algebra", terms: Iterable[tuple[Key, Decimal]] = ()) -> None:
        super().__init__(terms)
        self.algebra = algebra

    def __iadd__(self, other: Number) -> "TermSum":
        if _is_in_time(other):
            return NotImplemented
        self.update([(key, self.get(key, 0) + c) for key, c in self.algebra.terms(other).items()])
        return self

    def __add__(self, other: Number) -> "TermSum":
        return TermSum(self.algebra, self.items()).__iadd__(other)

    def __sub__(self, other: Number) -> Number:
        return self + -1 * other

    def __rsub__(self, other: Number) -> Number:
        return self * -1 + other

    def __mul__(self, other: Number) -> "TermSum":
        if _is_in_time(other):
            return NotImplemented
        few, many = sorted((self, self.algebra.terms(other)), key=len)
        total = TermSum(self.algebra)
        for (m, a, p, k), c in few.items():
            self.algebra.spend(len(many) * (k + 1) + 4)
            for (n, b, q, h), d in many.items():
                if k and h:
                    for pole, order, share in self.algebra.partial_fractions(p, k, q, h):
                        key = m + n, a + b, pole, order
                        total[key] = total.get(key, 0) + c * d * share
                else:  # A term with no pole has 0 for both p and k.
                    key = m + n, a + b, p + q, k + h
                    total[key] = total.get(key, 0) + c * d
        return total

    def __pow__(self, k: int) -> Number:
        powers = vars(self).setdefault("powers", [1])
        self.algebra.spend(max(k - len(powers), 0) ** 2 // 500)  # All are kept, so this bounds the memory.
        while len(powers) <= k:
            powers.append(self * powers[-1])
        return powers[k]

    __radd__ = __add__
    __rmul__ = __mul__


def _is_in_time(value: Number) -> bool:
    """Whether a value is also a Laplace transform in time. Its own class then adds and multiplies."""
    return type(value) is not TermSum and isinstance(value, dict)


class Algebra:
    """Makes sums of terms, and charges that to `work`. Unless `signed`, signs are dropped.

    For speed, a shift a is held as the integer a * `ticks`, and a rate s x + c as the one number
    s * `x` + c * `unit`, where `x` is so huge that s can be read off. `scale` is a common denominator of s.
    It numbers its poles as an algebra `like` it does.
    """

    def __init__(
        self, work: Work, unit: int, scale: int, ticks: int, signed: bool, like: "Algebra | None" = None
    ) -> None:
        self.spend, self.upto, self.binomial = work.spend, work.upto, work.binomial
        self.most = work.most  # Where a sum over failures that has no end is cut off.
        self.unit, self.scale, self.ticks = unit, scale, ticks
        self.signed = signed
        self.x = scale * unit << 600
        self.poles: list[Fraction] = like.poles if like else [Fraction(0)]
        self._pole_indices = {pole: place for place, pole in enumerate(self.poles)}
        self.decay = cache(self._decay)
        self.power = cache(self._power)
        self.partial_fractions = cache(self._partial_fractions)

    def rate(self, value: Fraction) -> int:
        """Return a constant rate in its encoding."""
        return int(value * self.unit)

    def splits(self, total: int, parts: int) -> Iterator[tuple[int, ...]]:
        """Yield every way to write a total as so many whole parts."""
        if parts == 1:
            yield (total,)
            return
        for first in self.upto(0, total):
            for rest in self.splits(total - first, parts - 1):
                yield first, *rest

    def multinomial(self, *parts: int) -> int:
        return prod(self.binomial(sum(parts[place:]), part) for place, part in enumerate(parts[:-1]))

    def span(self, time: Fraction, k: int) -> TermSum:
        """Return time^k."""
        return self.terms(time**k)

    def number(self, value: int | Fraction) -> Decimal:
        """Return a value as a Decimal. Unless `signed` it has no sign, so a sum bounds its cancellation."""
        return Decimal(value.numerator if self.signed else abs(value.numerator)) / value.denominator

    def terms(self, value: Number, key: Key = (0, 0, 0, 0)) -> TermSum:
        """Return a number as a sum of one term, which by default is a constant."""
        if isinstance(value, TermSum):
            return value
        return TermSum(self, [(key, self.number(value))] if value else [])

    def _slope_and_constant(self, rate: Number) -> tuple[Fraction, Fraction]:
        """Decode a rate s x + c into s and c."""
        slope = Fraction((2 * rate * self.scale + self.x) // (2 * self.x), self.scale)
        return slope, (rate - slope * self.x) / self.unit

    def _decay(self, rate: Number, time: Fraction) -> TermSum:
        """Return exp(-rate time)."""
        slope, constant = self._slope_and_constant(rate)
        return TermSum(self, [((0, int(slope * time * self.ticks), 0, 0), exponential(-constant * time))])

    def _power(self, rate: Number, k: int) -> TermSum:
        """Return rate^k."""
        slope, constant = self._slope_and_constant(rate)
        if k == 0:
            return self.terms(1)
        if slope == 0:
            base = self.terms(constant if k > 0 else 1 / constant)
            return TermSum(self, ((key, c ** abs(k)) for key, c in base.items()))
        pole = constant / slope
        if pole not in self._pole_indices:
            self._pole_indices[pole] = len(self.poles)
            self.poles.append(pole)
        return self.terms(slope**k, (0, 0, self._pole_indices[pole], -k))

    def _partial_fractions(self, p: int, k: int, q: int, h: int) -> list[tuple[int, int, Decimal | int]]:
        """Return the pole, order and coefficient of each fraction of 1 / ((x + p)^k (x + q)^h)."""
        if p == q:
            return [(p, k + h, 1)]
        fractions: list[tuple[int, int, Decimal | int]] = []
        for pole, order, other, other_order in ((p, k, q, h), (q, h, p, k)):
            gap = self.number(self.poles[other] - self.poles[pole])
            for i in range(order):
                ways = self.number((-1) ** i * comb(other_order + i - 1, i))
                fractions.append((pole, order - i, ways / gap ** (other_order + i)))
        return fractions


def exponential(value: Fraction) -> Decimal:
    """Return exp(value) at the current precision. Decimal's own exp is slow with thousands of digits."""
    bits = 4 * getcontext().prec
    _, mantissa, exponent, _ = mpf_exp(from_rational(value.numerator, value.denominator, bits), bits)
    return int(mantissa) * Decimal(2) ** int(exponent)
