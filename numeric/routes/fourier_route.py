"""A parameter's law by Fourier inversion of its transform, in doubles with an error estimate.

The estimate exceeds b where V = exposure - b * failures is positive. The moment generating function of V is
the transform at the weight x exp(-s b) and the rate x - s. Time is measured in units of b.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from exactlife.numeric.arithmetic.balls import best_balls
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.doubles import EPSILON, Array, Estimate
from exactlife.numeric.fourier.inversion import (
    Contour,
    Line,
    alias_error,
    choose_contour,
    difference_weights,
    invert,
    real_value,
)
from exactlife.numeric.routes.double_transform import DoubleTransform, LocalTransform
from exactlife.numeric.routes.mixture_route import MixtureRoute

Value = tuple[float, float]  # A number and its error.
_NO_POINTS = np.zeros(0)


class FourierRoute:
    """The law about one value of the estimate, `unit`."""

    def __init__(self, problem: Problem, unit: Fraction, budget: Budget) -> None:
        self._problem, self._unit, self._budget = problem, unit, budget
        counted = problem if problem.conditional else self._requiring(frozenset({problem.target}))
        self.transform, atoms = DoubleTransform(counted, unit, budget), counted.atoms
        # Atoms would keep the transform from decaying. They are taken out of it, and summed exactly.
        self._atoms = (
            (DoubleTransform(atoms, unit, budget), MixtureRoute(atoms, best_balls())) if atoms else None
        )
        self._whole = None if problem.conditional else DoubleTransform(problem, unit, budget)
        self._spread = math.sqrt(max(problem.typical, 1))
        self._contours: dict[float, list[tuple[float, Contour]]] = {}

    def restart(self, seconds: float) -> None:
        """Begin a question with a fresh budget, and forget whatever could make it depend on earlier ones."""
        self._budget.left, self._contours = seconds, {}
        for transform in filter(None, (self.transform, self._whole, self._atoms[0] if self._atoms else None)):
            transform.restart()

    @np.errstate(all="ignore")
    def chance(self, rate: float, above: bool, accuracy: float, inclusive: bool = False) -> Value:
        """Return the chance that the estimate is above `unit`, or below it. `rate` is per `unit`."""
        upward, self.transform.tolerance = rate > 1, max(accuracy / 10, 1e-14)
        lines = self._lines(rate, rate)
        mass, mass_error = real_value(lines(0.0))
        tail, error = self._tail(lines, rate, mass, accuracy)
        if self._atoms:
            side = (">" if upward else "<") + "=" * (inclusive == (above == upward))
            tail, mass = tail + self._of_atoms(rate, self._unit, side), mass + self._of_atoms(rate)
        if self._whole is None:
            tail, error = tail / mass, (error + abs(tail) * mass_error / mass) / mass
        elif upward:
            none, none_error = self.no_failure(rate)
            tail, error = tail + none, error + none_error
        return (tail, error) if above == upward else (1 - tail, error + EPSILON)

    @np.errstate(all="ignore")
    def no_failure(self, rate: float) -> Value:
        """Return the unconditional chance that the target has no failure."""
        assert self._whole is not None
        found = self._whole.about(0.0, rate)(_NO_POINTS, _NO_POINTS)
        return float(found.value[0].real), float(found.error[0])

    @np.errstate(all="ignore")
    def far_chance_below(self) -> Value:
        """Return the limit of the conditional chance of a lower estimate, as the mean grows without bound.

        Only tests with one failure are left, and they are the first order of the transform in the weight.
        """
        if self._atoms:
            raise UnresolvedError("the law has atoms")
        lines = self._lines(1e-7, 0.0)
        mass, mass_error = real_value(lines(0.0))
        doubled, _ = real_value(self._lines(2e-7, 0.0)(0.0))
        if not 0 < mass < 1:
            raise UnresolvedError("the test can run for ever")
        contour = choose_contour(lines, -1.0, math.inf, mass, 1e-6)
        tail, error = invert(lines(contour.abscissa), contour, *self._frequency_scales(), 1e-6)
        return tail / mass, (error + mass_error) / mass + 30 * abs(doubled / mass - 2)

    @np.errstate(all="ignore")
    def density(self, rate: float, accuracy: float) -> Value:
        """Return the density at `unit`, per `unit`: that of V at 0, with each test weighted by its count."""
        plain = self._lines(rate, rate)
        mass, mass_error = real_value(plain(0.0))
        contour = self._contour(plain, rate, mass, min(accuracy, 1e-10) / 1000)
        abscissa = contour.abscissa
        size, more = (real_value(self._lines(rate * f, rate)(abscissa))[0] for f in (1.0, math.exp(0.01)))
        if not 1e-290 < size < more:
            raise UnresolvedError("the density is too small for doubles")
        step = 0.2 / (300 * math.log(more / size) + 12)  # The logarithm gives the mean count on the contour.
        turns = np.exp(1j * step * np.r_[1:6, -1:-6:-1])[:, None]
        fine, rough = (np.r_[difference_weights(reach)[0], [0] * (5 - reach)] for reach in (5, 4))
        weights, doubts = (np.r_[row, -row][:, None] / (1j * step) for row in (fine, fine - rough))
        local = self._continuous(rate * math.exp(-abscissa), rate - abscissa)

        def counted(heights: Array) -> Estimate:
            s = abscissa + 1j * np.r_[0, heights]
            found = local((rate * np.exp(-s) * turns).ravel(), np.tile(rate - s, len(turns)))
            value, error = (part[1:].reshape(len(turns), -1) for part in (found.value, found.error))
            error = (abs(weights) * error).sum(0) + abs((doubts * value).sum(0))
            return Estimate((weights * value).sum(0) * s * math.copysign(1, abscissa), error * abs(s))

        value, error = invert(counted, contour, *self._frequency_scales(), accuracy)
        error += alias_error(plain, contour, mass) * (1 + abs(abscissa)) / step
        if self._whole is not None:
            return value, error
        mass += self._of_atoms(rate)
        return value / mass, (error + abs(value) * mass_error / mass) / mass

    def _requiring(self, required: frozenset[int]) -> Problem:
        return replace(self._problem, scheme=replace(self._problem.scheme, required=required))

    def _continuous(self, weight: float, rate: float) -> LocalTransform:
        """Return the transform around a real point, without the part that holds the atoms."""
        whole = self.transform.about(weight, rate)
        if not self._atoms:
            return whole
        self._atoms[0].tolerance = self.transform.tolerance
        part = self._atoms[0].about(weight, rate)
        return lambda weights, rates: whole(weights, rates) + part(weights, rates).signed(-1)

    def _of_atoms(self, rate: float, estimate: Fraction = Fraction(0), side: str = ">=") -> float:
        """Return the chance of the part that holds the atoms, on one side of an estimate."""
        if not self._atoms:
            return 0.0
        ball = self._atoms[1].chance(Fraction(rate) / self._unit, estimate, side, Fraction(0), 60)
        return best_balls().floats(ball)[0]

    def _lines(self, weight: float, rate: float) -> Callable[[float], Line]:
        @cache
        def line_at(abscissa: float) -> Line:
            if abscissa < -600:
                raise UnresolvedError("the transform overflows")
            real_weight = weight * math.exp(-abscissa)
            local = self._continuous(real_weight, rate - abscissa)
            real = local(_NO_POINTS, _NO_POINTS)
            return lambda y: (
                local(real_weight * np.exp(-1j * y), rate - abscissa - 1j * y) if len(y) else real
            )

        return line_at

    def _tail(self, lines: Callable[[float], Line], rate: float, mass: float, accuracy: float) -> Value:
        for near, contour in self._contours.setdefault(accuracy, []):
            close = abs(math.log(rate / near)) * (self._spread + abs(contour.abscissa)) < 0.3
            if close and (rate > 1) == (contour.abscissa > 0) and contour.chernoff_point < rate:
                with suppress(UnresolvedError):
                    if (
                        alias_error(lines, contour, mass)
                        < accuracy / 20 * real_value(lines(contour.abscissa))[0]
                    ):
                        break
        else:
            contour = self._contour(lines, rate, mass, accuracy)
            self._contours[accuracy] = [(rate, contour), *self._contours[accuracy][:5]]
        line = lines(contour.abscissa)
        if (bound := sum(map(abs, real_value(line)))) < 1e-290:  # Chernoff's bound
            return 0.0, bound
        tail, error = invert(line, contour, *self._frequency_scales(), accuracy)
        return tail, error + alias_error(lines, contour, mass)

    def _contour(self, lines: Callable[[float], Line], rate: float, mass: float, accuracy: float) -> Contour:
        """Return a contour for the tail that lies away from the mean."""
        if not 1e-280 < mass < 2:
            raise UnresolvedError("the estimates exist with a probability too small for doubles")
        guess = abs(math.log(rate)) * min(rate, 1) ** 0.5 + 1.2 / self._spread
        if rate > 1:
            return choose_contour(lines, min(guess, 0.5 * rate), rate, mass, accuracy)
        return choose_contour(lines, -guess, math.inf, mass, accuracy)

    def _frequency_scales(self) -> tuple[float, float]:
        """Return the greatest distance between peaks of the transform's modulus, and the frequency that
        resolves the exposure of one failure before the last clock time.

        The count makes a lattice of spacing 1, and random numbers of units make finer ones. Several of
        those peak together only after some periods. A sharp stop time can act as a clock, and the spacing
        is then at least the exposure of one unit.
        """
        lattices, width = self._problem.lattices, self._problem.narrowest_feature
        periods = (
            1.0 if not lattices else float(self._unit / min(lattices)) * (1.3 if len(lattices) == 1 else 8)
        )
        if self._problem.random_risk_set:
            periods = max(periods, self._problem.exposed_units / max(self._problem.typical, 1))
        return 2 * math.pi * max(1.0, periods), 10 * float(self._unit / width) if width else 0.0


def fourier_route(problem: Problem, unit: Fraction, seconds: float) -> FourierRoute:
    """Return the route with a fresh budget. Both limits and the moments share what it has prepared."""
    route = _prepared_route(problem, unit)
    route.restart(seconds)
    return route


@lru_cache(maxsize=2)
def _prepared_route(problem: Problem, unit: Fraction) -> FourierRoute:
    return FourierRoute(problem, unit, Budget(0))
