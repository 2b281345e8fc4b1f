"""Moments of the estimates, given that they exist."""

import math
from dataclasses import dataclass
from fractions import Fraction

from exactlife._base.errors import LimitError
from exactlife._base.numbers import rounded
from exactlife.numeric.arithmetic.balls import Ball, ball_of, best_balls, log2_of
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.law.chances import centre
from exactlife.numeric.mixture.truncation import Caps, caps_for
from exactlife.numeric.routes.choice import ball_route, by_cheaper_route, digit_bits
from exactlife.numeric.routes.mixture_route import MOST_BITS, MixtureRoute, expand, first_bits

_LEAST_DOUBLE_DIGITS = 4


@dataclass(frozen=True)
class Figure:
    """A number with a bound or an estimate of its error."""

    value: Fraction
    error: Fraction

    def right_digits(self, most: int) -> int:
        """Return how many significant digits are right, up to `most`."""
        if abs(self.value) <= 2 * self.error:
            return 0
        return int(min(most, (log2_of(self.value) - log2_of(self.error)) * math.log10(2)))

    def trimmed(self, digits: int) -> Fraction:
        """Return the value without any wrong digit among its first `digits`."""
        right = self.right_digits(digits)
        return self.value if right == digits else Fraction(rounded(self.value, right) if right else 0)


def sampling_figures(problem: Problem, mean: Fraction, digits: int) -> dict[str, Figure]:
    """Return the "mean", "bias", "variance", "std" and "mse" of an estimate.

    The mixture gives all the digits asked for. The other routes may give fewer, and the errors say how many.
    """

    def by_mixture(route: MixtureRoute) -> tuple[Figure, Figure]:
        for extra in (10, 100):
            bits = digit_bits(digits) + extra + int(math.log2(problem.typical + 1)) + 2
            first, second = (_figure(route.moment(1 / mean, order, bits)) for order in (1, 2))
            bias = Figure(first.value - 1, first.error)
            square = Figure(second.value - 2 * first.value + 1, second.error + 2 * first.error)
            spread = _variance_figure(bias, square)
            if min(bias.right_digits(digits + 1), spread.right_digits(digits + 1)) > digits:
                break
        return bias, square

    def by_fourier(seconds: float) -> tuple[Figure, Figure]:
        from exactlife.numeric.routes.fourier_moments import deviations
        from exactlife.numeric.routes.fourier_route import fourier_route

        values, errors = deviations(problem, fourier_route(problem, mean, seconds).transform)
        if not all(errors < 10.0**-_LEAST_DOUBLE_DIGITS * min(1.0, values[1])):
            raise UnresolvedError("doubles do not resolve the moments")
        bias, square = map(Figure, map(Fraction, values.tolist()), map(Fraction, errors.tolist()))
        return bias, square

    def by_balls(seconds: float) -> tuple[Figure, Figure]:
        accuracy = 10.0 ** -(digits + 4) / (problem.typical + 1)  # The bias is about 1 / count, or far less.
        bias, square = map(_figure, ball_route(problem, mean, seconds, accuracy).deviations())
        return bias, square

    bias, square = by_cheaper_route(
        problem, 1 / mean, digits, by_mixture, by_fourier, by_balls, inverts=False
    )
    variance = _variance_figure(bias, square)
    scale = 2 ** (digit_bits(digits) + 100)
    root = Fraction(math.isqrt(int(max(variance.value, Fraction(0)) * scale**2)), scale)
    return {
        "mean": Figure(mean * (1 + bias.value), mean * bias.error),
        "bias": Figure(mean * bias.value, mean * bias.error),
        "variance": Figure(mean**2 * variance.value, mean**2 * variance.error),
        "std": Figure(mean * root, mean * (variance.error / root if root else 1)),
        "mse": Figure(mean**2 * square.value, mean**2 * square.error),
    }


def raw_moment(problem: Problem, mean: Fraction, order: int, digits: int) -> Fraction:
    """Return the mean of a power of the estimate."""
    if order <= 2:
        figures = sampling_figures(problem, mean, digits)
        first, variance = figures["mean"], figures["variance"]
        second = Figure(variance.value + first.value**2, variance.error + 2 * first.value * first.error)
        return (Figure(Fraction(1), Fraction(0)), first, second)[order].trimmed(digits)
    bits = digit_bits(digits)
    ball = by_cheaper_route(problem, 1 / mean, digits, lambda route: route.moment(1 / mean, order, bits))
    return centre(ball) * mean**order


def generating_function(
    problem: Problem, mean: Fraction, argument: Fraction, digits: int
) -> Fraction | float:
    """Return the conditional moment generating function, which is infinite beyond its first pole."""
    if max(-argument * mean, argument * max(mean, problem.clocked_exposure)) > 30_000:
        raise LimitError("the moment generating function is out of range there; choose a smaller argument")
    bits = digit_bits(digits)
    ball = by_cheaper_route(problem, 1 / mean, digits, lambda route: route.mgf(1 / mean, argument, bits))
    return math.inf if ball is None else centre(ball)


def pair_covariance(problem: Problem, mean: Fraction, other: int, digits: int) -> Fraction:
    """Return the covariance of the target's estimate and another's; 0 if it is below 1e-30 of their means.

    Exposures enter as derivatives in the rates, taken as central differences so narrow that their error
    lies beyond the last digit.
    """
    if other in problem.scheme.idle:  # It acts in a test of its own.
        return Fraction(0)
    balls, goal = best_balls(), digit_bits(digits) + 100
    caps = Caps(caps_for(problem, float(1 / mean), goal + 80).total)
    bits = 2 * goal + 80 + first_bits(problem, caps)
    try:
        while bits <= MOST_BITS:
            with balls.precision(bits):
                ball = _relative_covariance(problem, 1 / mean, other, caps, goal // 2 + 20, bits)
                radius = balls.log2_sizes(ball)[1]
                if radius < -goal:
                    return centre(ball + balls.spread(-100)) * mean / problem.rates[other]
            bits += int(min(radius + goal + 50, 4 * bits))
        raise UnresolvedError("its terms cancel beyond the precision allowed")
    except UnresolvedError as reason:
        raise LimitError(
            f"this plan is too large for an exact covariance ({reason}); simulate it instead"
        ) from None


def _relative_covariance(
    problem: Problem, rate: Fraction, other: int, caps: Caps, step: int, bits: int
) -> Ball:
    balls, pair = best_balls(), [problem.target, other]
    rates = [rate if j == problem.target else value for j, value in enumerate(problem.rates)]
    weights = [ball_of(balls, rates[j]) for j in pair]
    sums = [balls.number(0)] * 4
    for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        moved = list(rates)
        for j, sign in zip(pair, signs, strict=True):
            moved[j] *= 1 - Fraction(sign, 2**step)
        for (m, n), _, _, _, value in expand(problem, balls, moved, pair, caps, bits)[2]:
            if m and n:
                value = value * weights[0] ** m * weights[1] ** n
                first, second = (
                    balls.number(sign << step) / k for sign, k in zip(signs, (m, n), strict=True)
                )
                factors: tuple[Ball | int, ...] = (1, first, second, first * second)
                sums = [old + value * f for old, f in zip(sums, factors, strict=True)]
    return sums[3] / sums[0] - sums[1] * sums[2] / sums[0] ** 2


def _variance_figure(bias: Figure, square: Figure) -> Figure:
    return Figure(square.value - bias.value**2, square.error + 2 * abs(bias.value) * bias.error)


def _figure(ball: Ball) -> Figure:
    low, high = best_balls().bounds(ball)
    return Figure((low + high) / 2, (high - low) / 2)
