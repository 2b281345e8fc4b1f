"""Numbers that carry a proved error bound: python-flint's balls, or mpmath's intervals without it."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cache
from operator import mul
from typing import TYPE_CHECKING, Generic, Protocol, Self, TypeVar, cast

from exactlife._base.precision import context_bits

if TYPE_CHECKING:
    from flint import arb, fmpz
    from mpmath.ctx_iv import ivmpf

_HUGE = 10**300
_LEAST_EXPONENT = -100_000  # Anything smaller is rounded outward, which keeps fractions short.


class Ball(Protocol):
    """A midpoint with a radius. The result of each operation encloses the true value."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __rtruediv__(self, other: int, /) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...
    def __neg__(self) -> Self: ...


BallT = TypeVar("BallT", bound=Ball)


class BallArithmetic(Protocol[BallT]):
    """What one library does with its own balls, beyond their operators."""

    slowdown: int  # Its time for one operation, over python-flint's.

    @property
    def number(self) -> Callable[[float], BallT]: ...
    def precision(self, bits: int) -> AbstractContextManager[object]: ...
    def exp(self, ball: BallT) -> BallT: ...
    def log(self, ball: BallT) -> BallT: ...
    def convolve(self, left: list[BallT], right: list[BallT]) -> list[BallT]: ...
    def floats(self, ball: BallT) -> tuple[float, float]: ...
    def log2_sizes(self, ball: BallT) -> tuple[float, float]: ...
    def spread(self, power: int) -> BallT: ...
    def bounds(self, ball: BallT) -> tuple[Fraction, Fraction]: ...


# Either library's arithmetic. It must be given only balls that it made.
Balls = BallArithmetic[Ball]


class FlintBalls:
    """Arb's midpoint-radius arithmetic."""

    slowdown = 1

    def __init__(self) -> None:
        import flint

        self._context = flint.ctx
        self.number = flint.arb
        self._polynomial = flint.arb_poly

    def precision(self, bits: int) -> AbstractContextManager[object]:
        """Work with `bits` bits inside a `with` block."""
        return context_bits(self._context, bits)

    def exp(self, ball: "arb") -> "arb":
        return ball.exp()

    def log(self, ball: "arb") -> "arb":
        return ball.log()

    def convolve(self, left: list["arb"], right: list["arb"]) -> list["arb"]:
        """Return as many coefficients of the product of two series as the first has."""
        product = self._polynomial(left) * self._polynomial(right)
        return [product[power] for power in range(len(left))]

    def floats(self, ball: "arb") -> tuple[float, float]:
        """Return the midpoint and the radius, rounded."""
        return float(ball), float(ball.rad())

    def log2_sizes(self, ball: "arb") -> tuple[float, float]:
        """Return log2 of the midpoint's size and of the radius, each to within 1."""
        if not ball.is_finite():
            return 0.0, math.inf
        (middle, power), (radius, radius_power) = ball.mid().man_exp(), ball.rad().man_exp()
        return _log2_size(middle, power), _log2_size(radius, radius_power)

    def spread(self, power: int) -> "arb":
        """Return 0 plus or minus 2^power."""
        return self.number(0, (1, power))

    def bounds(self, ball: "arb") -> tuple[Fraction, Fraction]:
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

    def precision(self, bits: int) -> AbstractContextManager[object]:
        """Work with `bits` bits inside a `with` block."""
        return context_bits(self._context, bits)

    def exp(self, ball: "ivmpf") -> "ivmpf":
        return self._context.exp(ball)

    def log(self, ball: "ivmpf") -> "ivmpf":
        return self._context.log(ball)

    def convolve(self, left: list["ivmpf"], right: list["ivmpf"]) -> list["ivmpf"]:
        """Return as many coefficients of the product of two series as the first has."""
        return [sum(map(mul, right, left[power::-1])) for power in range(len(left))]

    def floats(self, ball: "ivmpf") -> tuple[float, float]:
        """Return the midpoint and the radius, rounded."""
        return float(ball.mid.a), float(ball.delta.b) / 2

    def log2_sizes(self, ball: "ivmpf") -> tuple[float, float]:
        """Return log2 of the midpoint's size and of the radius, each to within 1."""
        if any(not digits and power for _, digits, power, _ in ball._mpi_):
            return 0.0, math.inf
        return _log2_size(*ball.mid._mpi_[0][1:3]), _log2_size(*ball.delta._mpi_[1][1:3])

    def spread(self, power: int) -> "ivmpf":
        """Return 0 plus or minus 2^power."""
        return self.number([-1, 1]) * self.number(2) ** power

    def bounds(self, ball: "ivmpf") -> tuple[Fraction, Fraction]:
        """Return two numbers that are proved to enclose the value."""
        ends = [_dyadic((-1) ** sign * int(digits), int(power)) for sign, digits, power, _ in ball._mpi_]
        return ends[0][0] - ends[0][1], ends[1][0] + ends[1][1]


@cache
def best_balls() -> Balls:
    """Return the fastest arithmetic that is installed."""
    try:
        return cast(Balls, FlintBalls())
    except ImportError:
        return MpmathIntervals()


def ball_of(balls: BallArithmetic[BallT], value: Fraction | float) -> BallT:
    """Enclose an exact number."""
    if isinstance(value, float):
        return balls.number(value)
    return balls.number(value.numerator) / value.denominator


def log2_of(value: Fraction | float) -> float:
    """Return log2 |value|, also outside the range of doubles."""
    top, bottom = value.as_integer_ratio()
    return math.log2(abs(top)) - math.log2(bottom) if top else -math.inf


def _log2_size(digits: "int | fmpz", power: "int | fmpz") -> float:
    return float(max(-_HUGE, min(_HUGE, int(digits.bit_length() + power)))) if digits else -math.inf


def _dyadic(digits: int, power: int) -> tuple[Fraction, Fraction]:
    """Return digits * 2^power, and the error of that."""
    if power + digits.bit_length() < _LEAST_EXPONENT:
        return Fraction(0), Fraction(1, 1 << -_LEAST_EXPONENT)
    return (Fraction(digits << power) if power >= 0 else Fraction(digits, 1 << -power)), Fraction(0)


class BallField(Generic[BallT]):
    """The scalars of `TermAlgebra` as balls. Rates and times are whole multiples of 1 / their scale."""

    def __init__(self, balls: BallArithmetic[BallT], rate_scale: int, time_scale: int) -> None:
        self._balls, self._rate_scale, self._time_scale = balls, rate_scale, time_scale

    def ratio(self, top: int, bottom: int) -> BallT:
        return self._balls.number(top) / bottom

    def rate(self, rate: int) -> BallT:
        return self.ratio(rate, self._rate_scale)

    def reciprocal(self, rate: int) -> BallT:
        return self.ratio(self._rate_scale, rate)

    def time(self, time: int) -> BallT:
        return self.ratio(time, self._time_scale)

    def decay(self, rate: int, time: int) -> BallT:
        return self._balls.exp(self.ratio(-rate * time, self._rate_scale * self._time_scale))
