"""The choice between the two inversions of one transform."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from typing import TypeVar

from exactlife._base.errors import LimitError
from exactlife._base.precision import ENGINE_LOCK
from exactlife.numeric.arithmetic.balls import best_balls
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.chain.scheme import BallLaw
from exactlife.numeric.routes.cost import MOST_SECONDS, fourier_cost
from exactlife.numeric.routes.mixture_route import MixtureRoute

MOST_DOUBLE_DIGITS = 12
_NUMPY_SECONDS = 0.02  # Below this the mixture, whose digits are proved, is preferred.
_Answer = TypeVar("_Answer")


@lru_cache(maxsize=4)
def mixture_route(problem: Problem) -> MixtureRoute:
    """Return a problem's mixture. Tests of one plan with one mean share it, whatever their data."""
    return MixtureRoute(problem, best_balls())


def digit_bits(digits: int) -> int:
    """Return the bits that make `digits` significant digits right."""
    return int((digits + 2) * 3.33) + 4


def by_cheaper_route(
    problem: Problem,
    rate: Fraction,
    digits: int,
    by_mixture: Callable[[MixtureRoute], _Answer],
    by_fourier: Callable[[float], _Answer] | None,
    inverts: bool = True,
) -> _Answer:
    """Answer by the route that should be cheaper, and by the other if its error estimate is too large.

    `by_fourier` takes the work that it may spend. The estimates of work are rough, so the first route gives
    way to the other once it has spent more than either should need.
    """
    route = mixture_route(problem)
    cost = route.cost(rate, digit_bits(digits), reuse=inverts)

    def mixture(seconds: float) -> _Answer:
        route.seconds = seconds
        try:
            return by_mixture(route)
        finally:
            route.seconds = 2 * MOST_SECONDS

    def attempts() -> Iterator[Callable[[], _Answer]]:
        doubles = by_fourier if digits <= MOST_DOUBLE_DIGITS else None
        fourier = fourier_cost(problem, inverts).seconds if doubles and cost else math.inf
        if doubles and fourier < MOST_SECONDS:
            if fourier >= cost - _NUMPY_SECONDS:
                yield partial(mixture, 1 + fourier)
            yield partial(doubles, min(max(cost, 2 * fourier), MOST_SECONDS))
        yield partial(mixture, 2 * MOST_SECONDS)
        if doubles and max(cost, fourier_cost(problem, inverts).seconds) < MOST_SECONDS:
            yield partial(doubles, MOST_SECONDS / 4)

    reasons = []
    for attempt in attempts():
        try:
            with ENGINE_LOCK:  # The routes keep state.
                return attempt()
        except UnresolvedError as reason:
            reasons.append(str(reason))
    way_out = (
        "ask for at most 10 digits" if digits > 10 else "use an approximate method, such as likelihood-ratio"
    )
    raise LimitError(
        f"this plan is past the limit of the exact computation to {digits} digits "
        f"({'; '.join(dict.fromkeys(reasons))}); {way_out}"
    )


def ball_route(problem: Problem, unit: Fraction, seconds: float, accuracy: float, must_prove: bool = False) -> BallLaw:
    """Return the Fourier inversion in balls, which the choice has found to serve this problem."""
    assert problem.scheme.formulas.ball_route is not None
    return problem.scheme.formulas.ball_route(problem, unit, seconds, accuracy, must_prove)
