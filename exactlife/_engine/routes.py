"""The choice between the two inversions of one transform."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from exactlife._engine.cost import MOST_SECONDS, fourier_cost
from exactlife._engine.mixture_route import MixtureRoute
from exactlife._engine.problem import Problem
from exactlife._errors import LimitError
from exactlife.numeric.balls import best_balls
from exactlife.numeric.budget import Budget, UnresolvedError

MOST_DOUBLE_DIGITS = 12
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
    by_fourier: Callable[[Budget], _Answer] | None,
    share: float = 1.0,
) -> _Answer:
    """Answer by the route that should be cheaper, and by the other if its error estimate is too large.

    `share` is the Fourier work of this question against that of an interval.
    """
    route = mixture_route(problem)
    cost = route.cost(rate, digit_bits(digits))
    attempts: list[Callable[[], _Answer]] = [lambda: by_mixture(route)]
    if by_fourier and digits <= MOST_DOUBLE_DIGITS and cost > 0.02:
        fourier = fourier_cost(problem).seconds * share
        if fourier < MOST_SECONDS:
            attempts.append(lambda: by_fourier(Budget(MOST_SECONDS)))
        if fourier < min(cost, MOST_SECONDS):
            attempts[:] = [
                lambda: by_fourier(Budget(min(2 * cost, MOST_SECONDS))),
                *attempts[: 1 + (cost < MOST_SECONDS / 2)],
            ]
    reasons = []
    for attempt in attempts:
        try:
            return attempt()
        except UnresolvedError as reason:
            reasons.append(str(reason))
    way_out = (
        "leave out --certify and ask for at most 10 digits" if digits > 10 else "use an approximate method"
    )
    raise LimitError(
        f"this plan is past the limit of the exact computation to {digits} digits "
        f"({'; '.join(dict.fromkeys(reasons))}); {way_out}"
    )
