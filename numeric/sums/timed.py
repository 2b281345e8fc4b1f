"""Laplace transforms in time, for the recurrence over states: sums of terms C / (sigma + h)^j."""

from fractions import Fraction
from math import factorial

from exactlife._base.types import Operand
from exactlife.numeric.sums.terms import Algebra, TermSum


class Timed(dict[tuple[Operand, int], Operand]):
    """The coefficient C, a sum of terms, of each pole h and order j."""

    def __add__(self, other: Operand) -> "Timed":
        total = Timed(self)
        for key, c in other.items() if isinstance(other, Timed) else [((0, 0), other)] * bool(other):
            total[key] = total[key] + c if key in total else c
        return total

    def __mul__(self, other: Operand) -> "Timed":
        return Timed({key: c * other for key, c in self.items()})

    __radd__, __rmul__ = __add__, __mul__


class TimedAlgebra(Algebra):
    """It also divides by sigma + h, with the rule of partial fractions, and undoes the transform."""

    def lapse(self, value: Operand, rate: Operand) -> Timed:
        total = Timed()
        for (h, j), c in (Timed() + value).items():
            for order in range(j * (h != rate), 0, -1):
                c = self.power(rate - h, -1) * c
                total[h, order], c = total.get((h, order), 0) + c, c * -1
            key = (rate, j * (h == rate) + 1)
            total[key] = total.get(key, 0) + c
        return total

    def inverted(self, value: Operand, time: Fraction) -> TermSum:
        total = self.terms(0)
        for (h, j), c in (Timed() + value).items():
            total += self.decay(h, time) * (Fraction(time) ** (j - 1) / factorial(j - 1)) * c
        return total
