"""Numbers that carry a proved error bound: python-flint's balls, or mpmath's intervals without it."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from functools import cache
from operator import mul
from typing import Any

_LEAST_EXPONENT = -100_000  # Anything smaller is rounded outward, which keeps fractions short.


class FlintBalls:
    """Arb's midpoint-radius arithmetic."""

    slowdown = 1

    def __init__(self) -> None:
        import flint

        self._context: Any = flint.ctx
        self.number: Any = flint.arb
        self._polynomial: Any = flint.arb_poly

    def precision(self, bits: int) -> AbstractContextManager[Any]:
        """Work with `bits` bits inside a `with` block."""
        manager: AbstractContextManager[Any] = self._context.workprec(bits)
        return manager

    def exp(self, ball: Any) -> Any:
        return ball.exp()

    def convolve(self, left: list[Any], right: list[Any]) -> list[Any]:
        """Return as many coefficients of the product of two series as the first has."""
        product = self._polynomial(left) * self._polynomial(right)
        return [product[power] for power in range(len(left))]

    def floats(self, ball: Any) -> tuple[float, float]:
        """Return the midpoint and the radius, rounded."""
        return float(ball), float(ball.rad())

    def log2_sizes(self, ball: Any) -> tuple[float, float]:
        """Return log2 of the midpoint's size and of the radius, each to within 1."""
        if not ball.is_finite():
            return 0.0, math.inf
        (middle, power), (radius, radius_power) = ball.mid().man_exp(), ball.rad().man_exp()
        return _log2_size(middle, power), _log2_size(radius, radius_power)

    def spread(self, power: int) -> Any:
        """Return 0 plus or minus 2^power."""
        return self.number(0, (1, power))

    def bounds(self, ball: Any) -> tuple[Fraction, Fraction]:
        """Return two numbers that are proved to enclose the value."""
        (middle, slack), (radius, more) = (_dyadic(*map(int, x.man_exp())) for x in (ball.mid(), ball.rad()))
        return middle - radius - slack - more, middle + radius + slack + more


class MpmathIntervals:
    """The same operations on mpmath's intervals."""

    slowdown = 15

    def __init__(self) -> None:
        from mpmath.ctx_iv import MPIntervalContext

        self._context = MPIntervalContext()
        self.number = self._context.mpf

    @contextmanager
    def precision(self, bits: int) -> Iterator[None]:
        """Work with `bits` bits inside a `with` block."""
        before, self._context.prec = self._context.prec, bits
        try:
            yield
        finally:
            self._context.prec = before

    def exp(self, ball: Any) -> Any:
        return self._context.exp(ball)

    def convolve(self, left: list[Any], right: list[Any]) -> list[Any]:
        """Return as many coefficients of the product of two series as the first has."""
        return [sum(map(mul, right, left[power::-1])) for power in range(len(left))]

    def floats(self, ball: Any) -> tuple[float, float]:
        """Return the midpoint and the radius, rounded."""
        return float(ball.mid.a), float(ball.delta.b) / 2

    def log2_sizes(self, ball: Any) -> tuple[float, float]:
        """Return log2 of the midpoint's size and of the radius, each to within 1."""
        if any(not digits and power for _, digits, power, _ in ball._mpi_):
            return 0.0, math.inf
        return _log2_size(*ball.mid._mpi_[0][1:3]), _log2_size(*ball.delta._mpi_[1][1:3])

    def spread(self, power: int) -> Any:
        """Return 0 plus or minus 2^power."""
        return self.number([-1, 1]) * self.number(2) ** power

    def bounds(self, ball: Any) -> tuple[Fraction, Fraction]:
        """Return two numbers that are proved to enclose the value."""
        ends = [_dyadic((-1) ** sign * int(digits), int(power)) for sign, digits, power, _ in ball._mpi_]
        return ends[0][0] - ends[0][1], ends[1][0] + ends[1][1]


Balls = FlintBalls | MpmathIntervals


@cache
def best_balls() -> Balls:
    """Return the fastest arithmetic that is installed."""
    try:
        return FlintBalls()
    except ImportError:
        return MpmathIntervals()


def ball_of(balls: Balls, value: Fraction | float) -> Any:
    """Enclose an exact number."""
    if isinstance(value, float):
        return balls.number(value)
    return balls.number(value.numerator) / value.denominator


def log2_of(value: Fraction | float) -> float:
    """Return log2 |value|, also outside the range of doubles."""
    top, bottom = value.as_integer_ratio()
    return math.log2(abs(top)) - math.log2(bottom) if top else -math.inf


def _log2_size(digits: Any, power: Any) -> float:
    return float(max(-(10**300), min(10**300, int(digits.bit_length() + power)))) if digits else -math.inf


def _dyadic(digits: int, power: int) -> tuple[Fraction, Fraction]:
    """Return digits * 2^power, and the error of that."""
    if power + digits.bit_length() < _LEAST_EXPONENT:
        return Fraction(0), Fraction(1, 1 << -_LEAST_EXPONENT)
    return (Fraction(digits << power) if power >= 0 else Fraction(digits, 1 << -power)), Fraction(0)


class BallField:
    """The scalars of `TermAlgebra` as balls. Rates and times are whole multiples of 1 / their scale."""

    def __init__(self, balls: Balls, rate_scale: int, time_scale: int) -> None:
        self._balls, self._rate_scale, self._time_scale = balls, rate_scale, time_scale

    def ratio(self, top: int, bottom: int) -> Any:
        return self._balls.number(top) / bottom

    def reciprocal(self, rate: int) -> Any:
        return self.ratio(self._rate_scale, rate)

    def time(self, time: int) -> Any:
        return self.ratio(time, self._time_scale)

    def decay(self, rate: int, time: int) -> Any:
        return self._balls.exp(self.ratio(-rate * time, self._rate_scale * self._time_scale))
