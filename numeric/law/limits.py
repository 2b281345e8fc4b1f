"""Confidence limits: the means at which the observed estimate leaves a given probability beyond it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import NormalDist

from exactlife._base.errors import LimitError
from exactlife._base.numbers import rounded
from exactlife.numeric.arithmetic.balls import best_balls
from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.chain.problem import COMPLEMENT, Problem
from exactlife.numeric.chain.scheme import BallLaw
from exactlife.numeric.roots.secant import Root, find_root, pin_root, polish_root
from exactlife.numeric.routes.choice import (
    PROOF_SECONDS,
    ball_route,
    by_cheaper_route,
    digit_bits,
    prefers_mixture,
    refusal,
    route_costs,
)
from exactlife.numeric.routes.cost import MOST_SECONDS, ball_cost
from exactlife.numeric.routes.mixture_route import MixtureRoute

_Gap = Callable[[Fraction, int], tuple[Fraction, Fraction]]  # At a mean, encloses the tail less its target.
_NORMAL = NormalDist()
_PROVED_WIDTH = 1e-11  # A tenth of the last of ten digits, or less.
_LEAST_MISS = Fraction(1, 10**100)


@dataclass(frozen=True)
class Limit:
    """A limit, which is 0 or infinite if its equation has no solution.

    `error` estimates its relative error. `rising` is False if the tail fell between two means tried.
    The tail is proved to cross its target inside `enclosure`; with no solution, it has one open end.
    Unless its error is only `estimated`, it is proved to within 0.15 in the last digit asked for.
    """

    value: Fraction | float
    error: float = 0.0
    rising: bool = True
    enclosure: tuple[Fraction | float, Fraction | float] | None = None
    estimated: bool = False


def confidence_limit(
    problem: Problem,
    estimate: Fraction | None,
    lower: bool,
    miss: Fraction,
    digits: int,
    certify: bool = False,
) -> Limit:
    """Solve P(estimate >= observed) = miss for a lower limit, or P(estimate <= observed) = miss for an upper.

    An `estimate` of None is an infinite one.
    """
    if not _LEAST_MISS <= miss <= 1 - _LEAST_MISS:
        raise LimitError("the level is within 1e-100 of 0 or 1; choose a less extreme one")
    if estimate is None and not lower:
        return Limit(math.inf)
    equation = Equation(problem, estimate, ">=" if lower else "<=", miss)
    return by_cheaper_route(
        problem,
        equation.likely_rate,
        digits,
        lambda route: equation.by_mixture(route, digits, certify),
        lambda seconds: equation.proved_if_cheap(equation.by_fourier(seconds, digits), digits),
        lambda seconds: equation.by_balls(seconds, digits, certify),
        limits=True,
        certify=certify,
    )


def limit_work(
    problem: Problem, estimate: Fraction | None, miss: Fraction, digits: int, certify: bool
) -> tuple[float, bool]:
    """Return the nominal seconds that both limits should take, and whether the mixture serves both.

    Refuse if no route can afford them.
    """
    rate = Equation(problem, estimate, "<=", min(max(miss, _LEAST_MISS), 1 - _LEAST_MISS)).likely_rate
    costs = route_costs(problem, rate, digits, True, certify)
    if not (seconds := min(costs.values())) < MOST_SECONDS:
        raise refusal(digits, [], limits=True, certify=certify)
    return seconds, prefers_mixture(costs)


class Equation:
    """One limit's equation, on the scales where it is nearly a line: log mean against normal quantile."""

    def __init__(self, problem: Problem, estimate: Fraction | None, side: str, miss: Fraction) -> None:
        if 2 * miss > 1:
            side, miss = COMPLEMENT[side], 1 - miss
        self._problem, self._estimate, self._side, self._miss = problem, estimate, side, miss
        self._sign, self._target = 1 if side[0] == ">" else -1, float(miss)
        self._quantile = _NORMAL.inv_cdf(self._target)
        self.unit = estimate or problem.longest_exposure
        count = max(problem.typical, 1)
        self._slope = math.sqrt(count)
        # Wilson and Hilferty's chi-square quantile, kept off round values where poles coincide.
        cube = 1 - 1 / (9 * count) - self._sign * self._quantile / (3 * self._slope)
        self.start = -3 * math.log(max(cube, 0.25)) + 1e-3 / (count + math.pi)
        self._rough: Limit | None = None  # What doubles found, even if it has too few digits.
        self.likely_rate = 1 / (self.unit * Fraction(math.exp(min(self.start, 0))))

    def by_fourier(self, seconds: float, digits: int) -> Limit:
        """Solve in doubles: roughly, which is cheap, and then with two or three accurate steps."""
        from exactlife.numeric.routes.fourier_route import PILOT_ACCURACY, fourier_route

        tolerance, above = 0.3 * 10.0**-digits, self._sign > 0
        route = fourier_route(self._problem, self.unit, seconds, min(1e-7, tolerance / 30))

        def function(position: float, accuracy: float) -> tuple[float, float]:
            if self._estimate is None:
                chance, error = route.no_failure(math.exp(-position))
                chance = chance if above else 1 - chance
            else:
                chance, error = route.chance(math.exp(-position), above, accuracy, self._side[-1] == "=")
            if not error < 1e-2 * max(abs(chance - self._target), self._target):
                raise UnresolvedError("doubles cannot resolve the tail")
            return self._score(chance - self._target, chance, error)

        def never_reached() -> bool:
            if self._estimate is None:
                return False
            try:
                below, error = route.far_chance_below()
            except UnresolvedError:
                return False
            gap = below - (1 - self._target if above else self._target)
            return gap > 3 * error

        root = self._search(lambda position: function(position, PILOT_ACCURACY), 1e-4, never_reached)
        if math.isfinite(root.position):
            rough, accuracy = root, min(1e-7, tolerance / 8 * root.slope / (1 + abs(self._quantile) / 4))
            root = find_root(
                lambda at: function(at, accuracy), rough.position, rough.slope, tolerance, lambda _: False
            )
            root = replace(root, rising=root.rising and rough.rising)
        if self._estimate is not None and root.position == -math.inf:
            raise UnresolvedError("doubles cannot show that the limit is 0")
        self._slope = root.slope
        self._rough = Limit(self._mean(root.position), root.error, root.rising, estimated=True)
        if root.error > tolerance:
            raise UnresolvedError(f"doubles hold fewer than {digits} digits of the limit")
        return self._rough

    def proved_if_cheap(self, limit: Limit, digits: int) -> Limit:
        """Return a limit of doubles with an enclosure, if balls prove one with little work."""
        if (
            isinstance(limit.value, Fraction)
            and self._estimate
            and ball_cost(self._problem, digits) < math.inf
        ):
            with suppress(UnresolvedError):
                if not self._problem.scheme.integrates:
                    gap, _ = self._in_balls(PROOF_SECONDS, digits, True)
                    if ends := self._enclosure(gap, limit.value, digits + 1):
                        return replace(limit, enclosure=ends, estimated=False)
        return limit

    def by_balls(self, seconds: float, digits: int, certify: bool) -> Limit:
        """Refine the root of doubles by Fourier inversion in balls."""
        if self._estimate is None:
            raise UnresolvedError("with no failure there is nothing to invert")
        try:
            rough = self._rough or self.by_fourier(seconds, 11)
        except UnresolvedError:
            if self._rough is None:
                raise
            rough = self._rough
        if rough.error > 1e-7:
            raise UnresolvedError("doubles hold too few digits of the limit to start from")
        if isinstance(rough.value, float):
            if certify:
                raise UnresolvedError("Fourier inversion cannot prove that a limit does not exist")
            return rough
        places = digits + 1 + certify
        gap, route = self._in_balls(seconds, places - 1, certify)
        widths: list[Fraction] = []

        def measured(mean: Fraction, bits: int) -> tuple[Fraction, Fraction]:
            low, high = gap(mean, bits)
            widths.append((high - low) / self._miss / 2)
            return low, high

        slope = self._sign * self._target / self._leverage
        mean = polish_root(measured, rough.value, int(3.33 * places) + 1, slope)
        error = float(widths[-1]) * self._leverage
        if route.proved and (ends := self._enclosure(gap, mean, places)):
            return Limit(mean, error, rough.rising, ends)
        if certify or not error < 0.3 * 10.0**-digits:
            raise UnresolvedError(f"the inversion holds fewer than {digits} digits of the limit")
        return Limit(mean, error, rough.rising, estimated=True)

    @property
    def _leverage(self) -> float:
        """How far a relative change in the tail moves the root."""
        return self._target / _NORMAL.pdf(self._quantile) / self._slope

    def _in_balls(self, seconds: float, digits: int, must_prove: bool) -> tuple[_Gap, BallLaw]:
        accuracy = min(0.01 / self._leverage, 0.1) * 10.0**-digits
        route = ball_route(self._problem, self.unit, seconds, accuracy, must_prove)

        def gap(mean: Fraction, _: int) -> tuple[Fraction, Fraction]:
            low, high = best_balls().bounds(route.chance(mean, self._sign > 0))
            return low - self._miss, high - self._miss

        return gap, route

    def by_mixture(self, route: MixtureRoute, digits: int, certify: bool) -> Limit:
        """Solve in ball arithmetic."""
        balls, unit, bits = best_balls(), float(self.unit), 50

        def function(position: float) -> tuple[float, float]:
            rate = math.exp(-position) / unit
            gap, error = balls.floats(route.chance(rate, self._estimate, self._side, self._miss, bits))
            return self._score(gap, gap + self._target, error)

        plain = digits <= 10 and not certify
        root = self._search(function, 1e-8 if plain else 1e-13, lambda: self._far_sign(route) <= 0)
        if plain and math.isfinite(root.position):
            if pinned := pin_root(function, root, _PROVED_WIDTH):
                return Limit(self._mean(pinned.position), pinned.error, root.rising)
            root = self._search(function, 1e-13, lambda: self._far_sign(route) <= 0)
        while root.error > 1e-12 and bits < 600:  # The tail is nearly flat.
            bits += 100
            root = self._search(function, 1e-13, lambda: self._far_sign(route) <= 0)
        if root.error > 1e-12:
            raise UnresolvedError("the tail is too flat to invert")
        mean = self._mean(root.position)
        if isinstance(mean, float):
            try:
                return Limit(mean, 0.0, root.rising, self._open_enclosure(route, mean))
            except UnresolvedError:
                if certify:
                    raise
                return Limit(mean, 0.0, root.rising, estimated=True)
        return self._proved(route, mean, digits, bits - 40, root.rising)

    def _proved(self, route: MixtureRoute, mean: Fraction, digits: int, guard: int, rising: bool) -> Limit:
        """Refine a root, and prove that the tail crosses its target between two decimals beside it."""
        bits = digit_bits(digits + 1)
        for extra in (guard, guard + 150):

            def enclose(position: Fraction, wanted: int, extra: int = extra) -> tuple[Fraction, Fraction]:
                ball = route.chance(
                    1 / position, self._estimate, self._side, self._miss, wanted + extra, True
                )
                return best_balls().bounds(ball)

            mean = polish_root(enclose, mean, bits + 4)
            if ends := self._enclosure(enclose, mean, digits + 2):
                return Limit(mean, 2.0**-bits, rising, ends)
        raise UnresolvedError("the tail cannot be proved to cross its target")

    def _enclosure(self, gap: _Gap, mean: Fraction, places: int) -> tuple[Fraction, Fraction] | None:
        """Return the decimals on either side of a root so rounded, if the tail is proved to cross there."""
        decimal = rounded(mean, places)
        last_place = Fraction(10) ** (decimal.adjusted() - places + 1)
        ends = (Fraction(decimal) - last_place, Fraction(decimal) + last_place)
        (_, below), (above, _) = (gap(end, digit_bits(places - 1) + 14) for end in ends[:: self._sign])
        return ends if below < 0 < above else None

    def _search(
        self,
        function: Callable[[float], tuple[float, float]],
        tolerance: float,
        never_reached: Callable[[], bool],
    ) -> Root:
        # Unconditionally, the tail beyond a finite estimate rises to 1.
        asked = not self._problem.conditional and self._estimate is not None

        def gives_up(position: float) -> bool:
            nonlocal asked
            if position > 500:
                raise UnresolvedError("the limit is beyond 1e200 times the estimate")
            if position > max(4.5, self.start + 0.5) and not asked:
                asked = True
                return never_reached()
            return position < -120

        return find_root(function, self.start, self._slope, tolerance, gives_up)

    def _score(self, gap: float, chance: float, error: float) -> tuple[float, float]:
        """Return the distance from the target in normal quantiles, signed to rise with the mean."""
        if abs(gap) < 1e-5 * self._target:
            height = _NORMAL.pdf(self._quantile)
            return self._sign * gap / height * (1 + self._quantile * gap / height / 2), error / height
        quantile = _NORMAL.inv_cdf(min(max(chance, 1e-300, self._target * 1e-14), 1 - 1e-16))
        error += 2e-16 * max(chance, self._target)
        return self._sign * (quantile - self._quantile), error / _NORMAL.pdf(quantile)

    def _mean(self, position: float) -> Fraction | float:
        return self.unit * Fraction(math.exp(position)) if math.isfinite(position) else math.exp(position)

    def _far_mean(self) -> Fraction:
        longest = max(self.unit, self._problem.longest_exposure)
        return Fraction(rounded(longest * 10**40 / self._miss, 1))

    def _far_sign(self, route: MixtureRoute) -> int:
        """Return the sign of the equation where the mean is so long that the tail has reached its limit."""
        for bits in (30, 170):  # The second tells a limit that equals the target from one just beside it.
            ball = route.chance(1 / self._far_mean(), self._estimate, self._side, self._miss, bits)
            low, high = best_balls().bounds(ball)
            if low > 0 or high < 0:
                break
        return self._sign * ((low > 0) - (high < 0))

    def _open_enclosure(self, route: MixtureRoute, mean: float) -> tuple[Fraction | float, Fraction | float]:
        """Return the stretch beyond a mean at which the tail is proved not to have reached its target."""
        if mean:
            proved, ends = self._far_sign(route) < 0, (self._far_mean(), math.inf)
        else:
            near = Fraction(rounded(self.unit / 10**25, 1))
            low, high = best_balls().bounds(
                route.chance(1 / near, self._estimate, self._side, self._miss, 60)
            )
            proved, ends = (low > 0 if self._sign > 0 else high < 0), (0.0, near)  # type: ignore[assignment]
        if not proved:
            raise UnresolvedError("the tail cannot be proved to miss its target")
        return ends
