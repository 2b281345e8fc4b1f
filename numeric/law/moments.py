"""Moments of the estimates, given that they exist."""

import math
from dataclasses import dataclass
from fractions import Fraction

from exactlife._base.errors import LimitError
from exactlife._base.numbers import rounded, show
from exactlife._base.precision import ENGINE_LOCK
from exactlife.numeric.arithmetic.balls import Ball, ball_of, best_balls, log2_of
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.law.chances import centre
from exactlife.numeric.mixture.truncation import Caps, caps_for, log2_left_out
from exactlife.numeric.routes.choice import ball_route, by_cheaper_route, digit_bits
from exactlife.numeric.routes.mixture_route import MOST_BITS, UNDERFLOW, MixtureRoute, expand, first_bits

_LEAST_DOUBLE_DIGITS = 4
_CHEAP_SECONDS = 0.5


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
    """Return the "mean", "bias", "variance", "std", "mse" and "mean square" of an estimate.

    Some may have fewer digits than were asked for, and their errors say how many.
    """

    def by_mixture(route: MixtureRoute) -> dict[str, Figure]:
        figures = _mixture_figures(route, problem, mean, digits, 10)
        if all(figure.right_digits(digits + 1) > digits for figure in figures.values()):
            return figures
        return _mixture_figures(route, problem, mean, digits, 100)

    def by_fourier(seconds: float) -> dict[str, Figure]:
        from exactlife.numeric.routes.fourier_moments import deviations
        from exactlife.numeric.routes.fourier_route import fourier_route

        values, errors = deviations(problem, fourier_route(problem, mean, seconds).transform)
        if not all(errors < 10.0**-_LEAST_DOUBLE_DIGITS * min(1.0, values[1])):
            raise UnresolvedError("doubles do not resolve the moments")
        bias, square = map(Figure, map(Fraction, values.tolist()), map(Fraction, errors.tolist()))
        return _figures_from(mean, bias, square, digits)

    def by_balls(seconds: float) -> dict[str, Figure]:
        accuracy = 10.0 ** -(digits + 4) / (problem.typical + 1)  # The bias is about 1 / count, or far less.
        bias, square = map(_figure, ball_route(problem, mean, seconds, accuracy).deviations())
        return _figures_from(mean, bias, square, digits)

    return by_cheaper_route(problem, 1 / mean, digits, by_mixture, by_fourier, by_balls, inverts=False)


def resolved_figure(problem: Problem, mean: Fraction, name: str, figure: Figure, digits: int) -> Fraction:
    """Return one of the `sampling_figures` with all its digits, or with those it has if more are dear.

    A bias may be exactly 0, which no precision shows. So it is 0 once it is far below any double.
    """
    if figure.right_digits(digits) == digits:
        return figure.value
    route = MixtureRoute(problem, best_balls())
    if figure.right_digits(digits) and route.cost(1 / mean, digit_bits(digits)) > _CHEAP_SECONDS:
        return figure.trimmed(digits)
    extra = 200
    try:
        while figure.right_digits(digits) < digits:
            if name == "bias" and log2_of(abs(figure.value) + figure.error) < UNDERFLOW:
                return Fraction(0)
            figure = _mixture_figures(route, problem, mean, digits, extra)[name]
            extra *= 3
    except UnresolvedError as reason:
        raise LimitError(
            f"this plan is too large for the digits of its {name} at these means ({reason}); "
            f"its size is below {show(2 * (abs(figure.value) + figure.error), 1)}"
        ) from None
    return figure.value


def raw_moment(problem: Problem, mean: Fraction, order: int, digits: int) -> Fraction:
    """Return the mean of a power of the estimate, from the mixture."""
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
    """Return the covariance of the target's estimate and another's; 0 if it is far below any double."""
    if other in problem.scheme.idle:  # It acts in a test of its own.
        return Fraction(0)
    scale = mean / problem.rates[other]
    negligible = digit_bits(digits) + math.ceil(log2_of(scale) - UNDERFLOW)
    try:
        for goal in (digit_bits(digits) + 100, negligible):
            figure = _covariance_within(problem, 1 / mean, other, goal)
            if figure.right_digits(digits) == digits:
                return figure.value * scale
    except UnresolvedError as reason:
        raise LimitError(
            f"this plan is too large for an exact covariance ({reason}); simulate it instead"
        ) from None
    return Fraction(0)


def _covariance_within(problem: Problem, rate: Fraction, other: int, goal: int) -> Figure:
    """Return the covariance over the two means, with an error of about 2^-goal."""
    balls, cap_bits, bits = best_balls(), goal + 80.0, 0
    while bits <= MOST_BITS:
        caps = Caps(caps_for(problem, float(rate), cap_bits).total)
        bits = max(bits, 2 * goal + 80 + first_bits(problem, caps))
        with balls.precision(bits):
            ball, existence = _relative_covariance(problem, rate, other, caps, goal // 2 + 20, bits)
            radius = balls.log2_sizes(ball)[1]
            # What the caps leave out must be small beside the chance that the estimates exist.
            likelihood = max(balls.log2_sizes(existence)[0], -2 * cap_bits)
            if log2_left_out(problem, caps, float(rate)) - likelihood > -goal - 60:
                cap_bits = max(goal + 80 - likelihood, cap_bits + 20)
                bits += 20
            elif radius < -goal:
                return _figure(ball + balls.spread(-goal))
            else:
                bits += int(min(radius + goal + 50, 4 * bits))
    raise UnresolvedError("its terms cancel beyond the precision allowed")


def _relative_covariance(
    problem: Problem, rate: Fraction, other: int, caps: Caps, step: int, bits: int
) -> tuple[Ball, Ball]:
    """Return the covariance over the two means, and four times the chance that the estimates exist.

    Exposures enter as derivatives in the rates, taken as central differences of relative width 2^-step.
    """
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
    return sums[3] / sums[0] - sums[1] * sums[2] / sums[0] ** 2, sums[0]


def _mixture_figures(
    route: MixtureRoute, problem: Problem, mean: Fraction, digits: int, extra_bits: int
) -> dict[str, Figure]:
    bits = digit_bits(digits) + extra_bits + int(math.log2(problem.typical + 1)) + 2
    with ENGINE_LOCK:
        first, second = (_figure(route.moment(1 / mean, order, bits)) for order in (1, 2))
    bias = Figure(first.value - 1, first.error)
    square = Figure(second.value - 2 * first.value + 1, second.error + 2 * first.error)
    return _figures_from(mean, bias, square, digits)


def _figures_from(mean: Fraction, bias: Figure, square: Figure, digits: int) -> dict[str, Figure]:
    """Return all the figures, given the mean and the mean square of estimate / mean - 1."""
    spread_error = square.error + (2 * abs(bias.value) + bias.error) * bias.error
    variance = Figure(square.value - bias.value**2, spread_error)
    root = _square_root(max(variance.value, variance.error), digit_bits(digits) + 100)
    return {
        "mean": Figure(mean * (1 + bias.value), mean * bias.error),
        "bias": Figure(mean * bias.value, mean * bias.error),
        "variance": Figure(mean**2 * variance.value, mean**2 * variance.error),
        "std": Figure(mean * root, mean * variance.error / root),
        "mse": Figure(mean**2 * square.value, mean**2 * square.error),
        "mean square": Figure(
            mean**2 * (square.value + 2 * bias.value + 1), mean**2 * (square.error + 2 * bias.error)
        ),
    }


def _square_root(value: Fraction, bits: int) -> Fraction:
    return Fraction(math.isqrt(value.numerator * value.denominator << 2 * bits), value.denominator << bits)


def _figure(ball: Ball) -> Figure:
    low, high = best_balls().bounds(ball)
    return Figure((low + high) / 2, (high - low) / 2)
