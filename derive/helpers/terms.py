"""Arithmetic on transforms E[w^failures exp(-x exposure)], where exposure is one mean's time on test.

Only w and x stay symbols. So each value is a sum of terms c w^m exp(-a x) / (x + p)^k: m failures, and an
exposure that is a gamma variable of order k shifted by a. The plan's formulas call the methods of `Algebra`.
"""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal, getcontext
from fractions import Fraction
from functools import cache, partial
from itertools import product, repeat
from math import comb, prod
from operator import add, mul

from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import Function, Work

# A term's key is one integer, so keys add as terms multiply. Its digits in base FIELD are, from the lowest:
# k, the index of p in `Algebra.poles` (0 for none), m, and a in ticks.
FIELD = 10**9 + 7  # With an even base, keys would collide in a dict.
FAILURE, TICK = FIELD**2, FIELD**3
Terms = dict[int, Decimal]


class TermSum(Terms):
    """A sum of terms: the coefficient c of each."""

    algebra: "Algebra"  # Each algebra sets this in a subclass of its own.

    def __iadd__(self, other: Number) -> "TermSum":
        if type(other) is not type(self) and isinstance(other, dict):  # A transform in time adds for itself.
            return NotImplemented
        other = self.algebra.terms(other)
        self.update(zip(other, map(add, map(self.get, other, repeat(0)), other.values()), strict=True))
        return self

    def __add__(self, other: Number) -> "TermSum":
        return type(self)(self).__iadd__(other)

    def __sub__(self, other: Number) -> Number:
        return self + -1 * other

    def __rsub__(self, other: Number) -> Number:
        return self * -1 + other

    def __mul__(self, other: Number) -> "TermSum":
        if not isinstance(other, dict):
            return self._times(0, self.algebra.number(other)) if other else self.algebra.terms(0)
        if type(other) is not type(self):
            return NotImplemented
        for one, factor in ((other, self), (self, other)):
            if len(one) == 1:
                [(key, c)] = one.items()
                if key % FIELD < 2:
                    return factor._over_pole(key, c) if key % FIELD else factor._times(key, c)
        return self._in_partial_fractions(other)

    def _times(self, key: int, c: Decimal) -> "TermSum":
        """Return the product with one term that has no pole."""
        if len(self) == 1:  # By far the most frequent product. The loop around it is charged.
            [(other, d)] = self.items()
            return type(self)({key + other: c * d})
        self.algebra.spend(len(self) / 2 + 2)
        return type(self)({key + other: c * d for other, d in self.items()})

    def _over_pole(self, key: int, c: Decimal) -> "TermSum":
        """Return the product with one term that has k = 1, in partial fractions."""
        total: Terms = defaultdict(Decimal)
        place, q = key - key % FAILURE, key // FIELD % FIELD
        self.algebra.spend(sum(2 * (other % FIELD) + 1 for other in self) + 4)
        for other, d in self.items():
            p, d = other // FIELD % FIELD, c * d
            if p == q:
                total[other + place + 1] += d
                continue
            for i in range(other % FIELD):
                d *= self.algebra.inverse_gap(p, q)
                total[other + place - i] += d
                d = self.algebra.negated(d)
            total[other - other % FAILURE + key] += d
        return type(self)(total)

    def _in_partial_fractions(self, other: "TermSum") -> "TermSum":
        """Return a product. At a pole of one factor, the other's terms without it are a Taylor series."""
        total: Terms = defaultdict(Decimal)
        self.algebra.spend(len(self) * len(other))
        for (key, c), (other_key, d) in product(self.items(), other.items()):
            if (p := key // FIELD % FIELD) == other_key // FIELD % FIELD:
                total[key + other_key - p * FIELD] += c * d
        for one, factor in ((self, other), (other, self)):
            rows: dict[int, Terms] = defaultdict(dict)  # The factor's fractions, for each m and a.
            for key, c in factor.items():
                rows[key - key % FAILURE][key % FAILURE] = c
            taylor = cache(partial(self.algebra.taylor, rows))
            self.algebra.spend(len(rows) * sum(key % FIELD for key in one) + 10)
            for key, c in one.items():
                for i in range(key % FIELD):
                    for place, d in taylor(key // FIELD % FIELD, i):
                        total[key + place - i] += c * d
        return type(self)(total)

    def __pow__(self, k: int) -> Number:
        powers = vars(self).setdefault("powers", [1])
        self.algebra.spend(max(k - len(powers), 0) ** 2 // 500)  # All are kept, so this bounds the memory.
        while len(powers) <= k:
            powers.append(self * powers[-1])
        return powers[k]

    __radd__ = __add__
    __rmul__ = __mul__


class Algebra:
    """Makes sums of terms, and charges that to `work`. Unless `signed`, signs are dropped.

    For speed, a shift a is held as the integer a * `ticks`, and a rate s x + c as the one number
    s * `x` + c * `unit`, where `x` is so huge that s can be read off. `scale` is a common denominator of s.
    It numbers its poles as an algebra `like` it does.
    """

    def __init__(
        self, work: Work, unit: int, scale: int, ticks: int, signed: bool, like: "Algebra | None" = None
    ) -> None:
        self.sum_of: type[TermSum] = type("TermSum", (TermSum,), {"algebra": self})
        self.spend, self.upto, self.binomial = work.spend, work.upto, cache(work.binomial)
        self.most = work.most  # Where a sum over failures that has no end is cut off.
        self.unit, self.scale, self.ticks = unit, scale, ticks
        self.signed, self.mp = signed, work.mp
        self.x = scale * unit << 600
        self.poles: list[Fraction] = like.poles if like else [Fraction(0)]
        self._pole_indices = {pole: place for place, pole in enumerate(self.poles) if place}
        self._shared: dict[str, Function] = {}
        self.decay = cache(self._decay)
        self.negated = Decimal.copy_negate if signed else Decimal.copy_abs
        self.inverse_gap = cache(self._inverse_gap)
        self.multinomial = cache(self._multinomial)
        self.power = cache(self._power)
        self.series = cache(lambda p, i: cache(partial(self._series, p, i)))

    def shared(self, equation: Function) -> Function:
        """Cache an equation that has no weight in it, for all the runs of a transform at the same rates."""
        return self._shared.setdefault(equation.__name__, cache(equation))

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

    def _multinomial(self, *parts: int) -> int:
        return prod(self.binomial(sum(parts[place:]), part) for place, part in enumerate(parts[:-1]))

    def span(self, time: Fraction, k: int) -> TermSum:
        """Return time^k."""
        return self.terms(time**k)

    def number(self, value: int | Fraction) -> Decimal:
        """Return a value as a Decimal. Unless `signed` it has no sign, so a sum bounds its cancellation."""
        return Decimal(value.numerator if self.signed else abs(value.numerator)) / value.denominator

    def terms(self, value: Number, key: int = 0) -> TermSum:
        """Return a number as a sum of one term, which by default is a constant."""
        if isinstance(value, TermSum):
            return value
        return self.sum_of({key: self.number(value)} if value else {})

    def _slope_and_constant(self, rate: Number) -> tuple[Fraction, Fraction]:
        """Decode a rate s x + c into s and c."""
        slope = Fraction((2 * rate * self.scale + self.x) // (2 * self.x), self.scale)
        return slope, (rate - slope * self.x) / self.unit

    def _decay(self, rate: Number, time: Fraction) -> TermSum:
        """Return exp(-rate time)."""
        slope, constant = self._slope_and_constant(rate)
        with self.mp.extradps(40):  # Decimal's own exp is slow with thousands of digits.
            c = getcontext().create_decimal(str(self.mp.exp(-constant * time)))
        return self.sum_of({int(slope * time * self.ticks) * TICK: c})

    def _power(self, rate: Number, k: int) -> TermSum:
        """Return rate^k."""
        slope, constant = self._slope_and_constant(rate)
        if k == 0:
            return self.terms(1)
        if slope == 0:
            base = self.terms(constant if k > 0 else 1 / constant)
            return self.sum_of({key: c ** abs(k) for key, c in base.items()})
        pole = constant / slope
        if pole not in self._pole_indices:
            self._pole_indices[pole] = len(self.poles)
            self.poles.append(pole)
        return self.terms(slope**k, self._pole_indices[pole] * FIELD - k)

    def taylor(self, rows: dict[int, Terms], p: int, i: int) -> list[tuple[int, Decimal]]:
        """Return each row's key and coefficient of (x + p)^i, unless that is 0."""
        series = self.series(p, i)
        return [(key, c) for key, row in rows.items() if (c := sum(map(mul, row.values(), map(series, row))))]

    def _series(self, p: int, i: int, key: int) -> Decimal | int:
        """Return the coefficient of (x + p)^i in 1 / (x + q)^k, which has this key; or 0 if q is p."""
        q, k = divmod(key, FIELD)
        if q == p or not k:
            return int(k + i == 0)
        return self.number((-1) ** i * comb(k + i - 1, i)) * self.inverse_gap(p, q) ** (k + i)

    def _inverse_gap(self, p: int, q: int) -> Decimal:
        """Return 1 / (x + q) at x = -p."""
        (a, b), (c, d) = self.poles[q].as_integer_ratio(), self.poles[p].as_integer_ratio()
        return b * d / self.number(a * d - b * c)
