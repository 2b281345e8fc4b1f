"""The arithmetic of the sums."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import comb, prod

from exactlife._base.types import Operand
from exactlife.numeric.sums.given import demand

_Key = tuple[int, int, int, int]


class TermSum(dict[_Key, Decimal]):
    """A sum of terms c w^m exp(-a x) / (x + p)^k. It holds c by (m, a in ticks, the number of p, k)."""

    def __init__(self, algebra: "Algebra", terms: Iterable[tuple[_Key, Decimal]] = ()) -> None:
        self.algebra = algebra
        self.update(terms)

    def __iadd__(self, other: Operand) -> "TermSum":
        self.update([(key, self.get(key, 0) + c) for key, c in self.algebra.terms(other).items()])
        return self

    def __add__(self, other: Operand) -> "TermSum":
        return TermSum(self.algebra, self.items()).__iadd__(other)

    def __sub__(self, other: Operand) -> Operand:
        return self + -1 * other

    def __rsub__(self, other: Operand) -> Operand:
        return self * -1 + other

    def __mul__(self, other: Operand) -> "TermSum":
        total, (few, many) = TermSum(self.algebra), sorted((self, self.algebra.terms(other)), key=len)
        for (m, a, p, k), c in few.items():
            self.algebra.spend(len(many) * (k + 1))
            for (n, b, q, h), d in many.items():
                for pole, order, e in self.algebra.fractions(p, k, q, h) if k and h else [(p + q, k + h, 0)]:
                    key = m + n, a + b, pole, order
                    total[key] = total.get(key, 0) + (c * d * e if e else c * d)
        return total

    def __pow__(self, k: int) -> Operand:
        powers = vars(self).setdefault("powers", [1])
        self.algebra.spend(max(k - len(powers), 0) ** 2 // 500)  # All are kept, so this bounds the memory.
        powers.extend(self * powers[-1] for _ in range(len(powers), k + 1))
        return powers[k]

    __radd__, __rmul__ = __add__, __mul__


class Algebra:
    """Makes sums of terms. A rate s x + c is held as s `x` + c `unit`, where `x` is so huge that s shows."""

    def __init__(self, digits: int, unit: int, grain: int, ticks: int, most: int, work: float) -> None:
        self.digits, self.unit, self.grain, self.ticks, self.most = digits, unit, grain, ticks, most
        self.work, self.x = work / (1 + (digits / 300) ** 1.7), grain * unit << 600
        self.poles, self.places = [Fraction(0)], {Fraction(0): 0}
        self.decay, self.power, self.fractions = (
            cache(self._decay),
            cache(self._power),
            cache(self._fractions),
        )

    def spend(self, work: float) -> None:
        self.work -= work + 4
        demand(
            self.work > 0, "the sums have too many terms at these sizes; use exactlife, or its full module"
        )

    def upto(self, first: int, last: int) -> Iterator[int]:
        """Yield first to last. The middle comes first, and its work shows whether all are in reach."""
        for place in range(size := last - first + 1):
            before = self.work
            yield first + (place + size // 2) % size
            self.spend(before * (not place and (before - self.work + 4) * size > 3 * before))

    def splits(self, total: int, parts: int) -> Iterator[tuple[int, ...]]:
        for first in self.upto(0, total) if parts > 1 else [total]:
            yield from (
                (first, *rest) for rest in (self.splits(total - first, parts - 1) if parts > 1 else [()])
            )

    def binomial(self, n: int, k: int) -> int:
        self.spend(min(k, n - k) ** 2 // 500)
        return comb(n, k)

    def multinomial(self, *parts: int) -> int:
        return prod(self.binomial(sum(parts[place:]), part) for place, part in enumerate(parts[:-1]))

    def span(self, time: Fraction, k: int) -> TermSum:
        return self.terms(time**k)

    def number(self, value: int | Fraction) -> Decimal:
        """Every sign comes in here. Without signs, a sum bounds all that cancels in it."""
        return Decimal(value.numerator if self.digits else abs(value.numerator)) / value.denominator

    def terms(self, value: Operand, key: _Key = (0, 0, 0, 0)) -> TermSum:
        return (
            value if isinstance(value, TermSum) else TermSum(self, [(key, self.number(value))] * bool(value))
        )

    def _parted(self, rate: Operand) -> tuple[Fraction, Fraction]:
        slope = Fraction((2 * rate * self.grain + self.x) // (2 * self.x), self.grain)
        return slope, (rate - slope * self.x) / self.unit

    def _decay(self, rate: Operand, time: Fraction) -> TermSum:
        slope, constant = self._parted(rate)
        return TermSum(self, [((0, int(slope * time * self.ticks), 0, 0), exponential(-constant * time))])

    def _power(self, rate: Operand, k: int) -> TermSum:
        slope, constant = self._parted(rate)
        if not (slope and k):
            return self.terms(self.terms(constant if k > 0 else 1 / constant if k else 1) ** abs(k))
        self.poles += [constant / slope] * (constant / slope not in self.places)
        return self.terms(slope**k, (0, 0, self.places.setdefault(constant / slope, len(self.places)), -k))

    def _fractions(self, p: int, k: int, q: int, h: int) -> list[tuple[int, int, Decimal | int]]:
        """Return the partial fractions of 1 / ((x + p)^k (x + q)^h), by the lemma."""
        gap, sides = self.poles[q] - self.poles[p], ((p, k, h, 1), (q, h, k, -1))
        return [
            (p, k - i, self.number((-1) ** i * comb(h + i - 1, i)) / self.number(sign * gap) ** (h + i))
            for p, k, h, sign in sides
            for i in range(k * bool(gap))
        ] or [(p, k + h, 0)]


def exponential(value: Fraction) -> Decimal:
    return (Decimal(value.numerator) / value.denominator).exp()
