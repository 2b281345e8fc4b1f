"""The arithmetic of a unit's generated formulas in balls, at many values of the target's rate at once.

Rates stay exact, so those that coincide are recognized. Those that are merely near cost only precision.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import prod

import numpy as np
from flint import acb, arb

from exactlife._base.types import Operand
from exactlife.generated.calculus import by_parts, power_integral
from exactlife.numeric.arithmetic.arb_functions import ball

ANY_TIME = object()  # The time that an integral runs over.


@dataclass(frozen=True, order=True)
class Rate:
    """`pace` times the target's rate, plus a `fixed` one."""

    pace: int = 0
    fixed: Fraction = Fraction(0)

    def __add__(self, other: "Rate") -> "Rate":
        return Rate(self.pace + other.pace, self.fixed + other.fixed)

    def __mul__(self, factor: int) -> "Rate":
        return Rate(self.pace * factor, self.fixed * factor)

    __rmul__ = __mul__


Key = tuple[Rate, int]


class Exponentials:
    """A sum of terms c t^power exp(-rate t). Each c is a ball, or an array of one for each point."""

    __array_ufunc__ = None

    def __init__(self, terms: Iterable[tuple[Key, Operand]]) -> None:
        self.terms: dict[Key, Operand] = {}
        for key, value in terms:
            self.terms[key] = self.terms[key] + value if key in self.terms else value

    def __add__(self, other: Operand) -> "Exponentials":
        return Exponentials([*self.terms.items(), *exponentials(other).terms.items()])

    def __mul__(self, factor: Operand) -> "Exponentials":
        if not isinstance(factor, np.ndarray) and factor == 0:
            return Exponentials([])
        return Exponentials((key, value * factor) for key, value in self.terms.items())

    __radd__, __rmul__ = __add__, __mul__


def exponentials(value: Operand) -> Exponentials:
    """Return a function of the time, which may be a constant, as a sum of terms."""
    return value if isinstance(value, Exponentials) else Exponentials([((Rate(), 0), acb(1))]) * value


class BallConvolutions:
    """Convolutions of exponentials where the target has these `rates`, an array of balls."""

    def __init__(self, rates: Operand) -> None:
        self._rates = rates
        self._in_time, self._inverse = cache(self._expanded), cache(lambda rate: 1 / self._value(rate))
        self._at, self._decay = cache(self._evaluated), cache(lambda time: np.exp(rates * -ball(time)))

    def convolved(self, time: Operand, *rates: Rate | int) -> Operand:
        """Return the convolution at `time`: a fraction, `ANY_TIME`, or None for infinity."""
        own = tuple(sorted(rate or Rate() for rate in rates))
        return self._in_time(own) if time is ANY_TIME else self._at(time, own)

    def _evaluated(self, time: Fraction | None, rates: tuple[Rate, ...]) -> Operand:
        if time is None:  # A wait that never ends comes only after a move with no weight.
            return prod(map(self._inverse, rates[1:]), start=acb(rates.count(Rate()) == 1))
        if not time:
            return acb(len(rates) == 1)
        paced: dict[int, Operand] = {}
        for (rate, power), value in self._in_time(rates).terms.items():
            term = value * (ball(time**power) * ball(-rate.fixed * time).exp())
            paced[rate.pace] = paced[rate.pace] + term if rate.pace in paced else term
        return sum(value * self._decay(time * pace) if pace else value for pace, value in paced.items())

    def _expanded(self, rates: tuple[Rate, ...]) -> Exponentials:
        last = rates[-1]
        if len(rates) == 1:
            return Exponentials([((last, 0), acb(1))])
        terms: list[tuple[Key, Operand]] = []
        for (rate, highest), value in self._in_time(rates[:-1]).terms.items():
            if rate == last:
                terms.append(((rate, highest + 1), value * ball(Fraction(*power_integral(highest)))))
                continue
            for power in range(highest, -1, -1):
                boundary, rest = by_parts(power)
                value = value * self._inverse(last + rate * -1)
                terms.append(((rate, power), value if boundary == 1 else value * boundary))
                value = value * (rest if power else -boundary)
            terms.append(((last, 0), value))
        return Exponentials(terms)

    def _value(self, rate: Rate) -> Operand:
        return self._rates * rate.pace + ball(rate.fixed) if rate.pace else acb(ball(rate.fixed))


class FarConvolutions:
    """Bounds on the convolutions' sizes, wherever the target's rate is `height` or more off the axis."""

    def __init__(self, rate: arb, height: float) -> None:
        self._rate, self._height, self._real = rate, height, BallConvolutions(np.array([acb(rate)]))
        self._bound = cache(self._bounded)

    def convolved(self, time: Fraction | None, *rates: Rate | int) -> arb:
        """Return a bound at `time`; None is infinity."""
        return self._bound(time, tuple(sorted(rate or Rate() for rate in rates)))

    def _bounded(self, time: Fraction | None, rates: tuple[Rate, ...]) -> arb:
        """A convolution is a divided difference, so each gap between two paces divides it by the height."""
        if time is None:
            sizes = (
                abs(acb(self._rate * r.pace + ball(r.fixed), self._height * arb(r.pace))) for r in rates[1:]
            )
            return (int(rates.count(Rate()) == 1) / prod(sizes, start=arb(1))).upper()
        on_axis: arb = abs(np.ravel(self._real.convolved(time, *rates))[0]).upper()
        if not (gap := rates[-1].pace - rates[0].pace):
            return on_axis
        parts = self._bound(time, rates[1:]) + self._bound(time, rates[:-1])
        return min(on_axis, (parts / gap / self._height).upper())
