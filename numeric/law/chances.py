"""Probabilities, densities and quantiles of an estimate at a given mean, each to the digits asked for."""

import math
from fractions import Fraction
from statistics import NormalDist

from exactlife._base.errors import LimitError
from exactlife.numeric.arithmetic.balls import Ball, best_balls
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.chain.problem import COMPLEMENT, Problem
from exactlife.numeric.roots.secant import find_root, polish_root
from exactlife.numeric.routes.choice import ball_route, by_cheaper_route, digit_bits
from exactlife.numeric.routes.mixture_route import MixtureRoute


def centre(ball: Ball) -> Fraction:
    """Return the middle of a ball, or 0 if it may be 0."""
    low, high = best_balls().bounds(ball)
    return Fraction(0) if low <= 0 <= high else (low + high) / 2


def chance(problem: Problem, mean: Fraction, side: str, estimate: Fraction | None, digits: int) -> Fraction:
    """Return P(estimate `side` the given one). None is an infinite estimate."""
    if estimate is None and (problem.conditional or side in (">", "<=")):
        return Fraction(side[0] == "<")
    if estimate is not None and estimate <= 0:  # A failure has exposure before it.
        return Fraction(side[0] == ">")
    if problem.conditional and _beyond_reach(problem, estimate):
        return Fraction(side[0] == "<")

    def by_mixture(route: MixtureRoute) -> Fraction:
        return min(
            centre(route.chance(1 / mean, estimate, side, Fraction(0), digit_bits(digits))), Fraction(1)
        )

    def by_fourier(seconds: float) -> Fraction:
        from exactlife.numeric.routes.fourier_route import fourier_route

        route = fourier_route(problem, estimate or mean, seconds)
        if estimate is not None:
            found = route.chance(float(estimate / mean), side[0] == ">", 10.0**-digits / 20, side[-1] == "=")
            return _accepted(*found, digits)
        none, error = route.no_failure(1.0)
        return _accepted(none if side == ">=" else 1 - none, error, digits)

    def by_balls(seconds: float) -> Fraction:
        assert estimate is not None
        ball = ball_route(problem, estimate, seconds, 10.0**-digits / 20).chance(mean, side[0] == ">")
        _accepted(*best_balls().floats(ball), digits)
        return min(centre(ball), Fraction(1))

    return by_cheaper_route(problem, 1 / mean, digits, by_mixture, by_fourier, by_balls if estimate else None)


def atom_near(problem: Problem, estimate: Fraction, tolerance: Fraction) -> Fraction | None:
    """Return the value that the estimate takes with a positive probability, if one is relatively so near.

    Such a value is a fixed exposure, which lies on the grid of the clock times, over a count.
    """
    experiment = problem.scheme.experiment
    if not (problem.clocked_exposure and (experiment.replacement or problem.atoms)):
        return None
    grid = experiment.time_scale
    inverse = (1 / (estimate * grid)).limit_denominator(math.ceil(problem.clocked_exposure * grid))
    if not inverse or abs(inverse * estimate * grid - 1) > tolerance:
        return None
    atom = 1 / (inverse * grid)
    with_it, without = (chance(problem, atom, side, atom, 10) for side in (">=", ">"))
    return atom if with_it - without > with_it / 10**9 else None


def density(problem: Problem, mean: Fraction, estimate: Fraction, digits: int) -> Fraction:
    """Return the density of the estimate's continuous part."""
    if estimate < 0 or _beyond_reach(problem, estimate):
        return Fraction(0)

    def by_mixture(route: MixtureRoute) -> Fraction:
        return centre(route.density(1 / mean, estimate, digit_bits(digits)))

    def by_fourier(seconds: float) -> Fraction:
        from exactlife.numeric.routes.fourier_route import fourier_route

        found = fourier_route(problem, estimate, seconds).density(float(estimate / mean), 10.0**-digits / 20)
        return _accepted(*found, digits) / estimate

    return by_cheaper_route(problem, 1 / mean, digits, by_mixture, by_fourier if estimate else None)


def quantile(problem: Problem, mean: Fraction, side: str, share: Fraction, digits: int) -> Fraction | float:
    """Return the estimate that has the probability `share` on one `side`, "<=" or ">"."""
    if 2 * share > 1:
        side, share = COMPLEMENT[side], 1 - share
    sign, normal = -1 if side == ">" else 1, NormalDist()
    goal, slope = normal.inv_cdf(float(share)), math.sqrt(max(problem.typical, 1))
    rough = min(digits, 10)

    def score(position: float) -> tuple[float, float]:
        found = float(chance(problem, mean, side, mean * Fraction(math.exp(position)), rough))
        return sign * (normal.inv_cdf(min(max(found, 1e-300), 1 - 1e-16)) - goal), 0.1 * 10.0**-rough

    def gap(estimate: Fraction, _: int) -> tuple[Fraction, Fraction]:
        value = chance(problem, mean, side, estimate, digits + 12) - share
        return value, value

    try:
        root = find_root(
            score, sign * goal / slope + 1e-3, slope, 10.0**-rough / 10, lambda at: abs(at) > 500
        )
        if not math.isfinite(root.position):
            return math.exp(root.position)
        found = mean * Fraction(math.exp(root.position))
        return (
            polish_root(gap, found, digit_bits(digits))
            if digits > 10 or root.error > 10.0**-digits
            else found
        )
    except UnresolvedError:
        raise LimitError(
            f"this quantile cannot be found to {digits} digits, as the distribution is flat or jumps there; "
            "ask for fewer digits"
        ) from None


def _beyond_reach(problem: Problem, estimate: Fraction | None) -> bool:
    return estimate is not None and problem.reach is not None and estimate > problem.reach


def _accepted(value: float, error: float, digits: int) -> Fraction:
    if not error <= max(0.5 * 10.0**-digits * value, 1e-280):
        raise UnresolvedError(f"Fourier inversion holds fewer than {digits} digits of it")
    return Fraction(max(value, 0.0))
