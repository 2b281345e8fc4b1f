"""The choice between the two inversions of one transform."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from threading import RLock
from typing import TypeVar

from exactlife._base.errors import LimitError
from exactlife.numeric.arithmetic.balls import best_balls
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.routes.cost import MOST_SECONDS, fourier_cost
from exactlife.numeric.routes.mixture_route import MixtureRoute

MOST_DOUBLE_DIGITS = 12
_NUMPY_SECONDS = 0.02  # Below this the mixture, whose digits are proved, is preferred.
ENGINE_LOCK = RLock()  # The routes keep state, and python-flint's precision is global.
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

    `by_fourier` takes the work that it may spend. If it `inverts` the transform, its work is hard to foresee,
    so it gives way to the mixture once it has spent what that should cost.
    """
    route = mixture_route(problem)
    cost = route.cost(rate, digit_bits(digits), reuse=inverts)

    def attempts() -> Iterator[Callable[[], _Answer]]:
        doubles = by_fourier if digits <= MOST_DOUBLE_DIGITS else None
        if doubles and cost > _NUMPY_SECONDS:
            fourier = fourier_cost(problem, inverts).seconds
            if fourier < min(cost - _NUMPY_SECONDS, MOST_SECONDS):
                yield partial(doubles, min(max(cost, 2 * fourier), MOST_SECONDS))
        yield partial(by_mixture, route)
        if doubles and max(cost, fourier_cost(problem, inverts).seconds) < MOST_SECONDS:
            yield partial(doubles, MOST_SECONDS / 4)

    reasons = []
    for attempt in attempts():
        try:
            with ENGINE_LOCK:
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
