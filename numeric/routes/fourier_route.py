"""A parameter's law by Fourier inversion of its transform, in doubles with an error estimate.

The estimate exceeds b where V = exposure - b * failures is positive. The moment generating function of V is
the transform at the weight x exp(-s b) and the rate x - s. Time is measured in units of b.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial

import numpy as np

from exactlife.numeric.arithmetic.balls import best_balls
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.contour import Contour, choose_contour
from exactlife.numeric.fourier.doubles import EPSILON, Array, Estimate
from exactlife.numeric.fourier.inversion import Features, Trapezoid
from exactlife.numeric.routes.double_transform import DoubleTransform, LocalTransform
from exactlife.numeric.routes.mixture_route import MixtureRoute

Value = tuple[float, float]  # A number and its error.
PILOT_ACCURACY = 1e-4
_NO_POINTS = np.zeros(0)


@dataclass(frozen=True)
class _Line:
    """A contour that was chosen for this `rate` and `accuracy`, with its aliases then, and its sums."""

    rate: float
    accuracy: float
    contour: Contour
    aliases: float
    trapezoid: Trapezoid


class FourierRoute:
    """The law about one value of the estimate, `unit`."""

    def __init__(self, problem: Problem, unit: Fraction, budget: Budget) -> None:
        self._problem, self._unit, self._budget = problem, unit, budget
        counted = problem.counted
        self.transform, atoms = DoubleTransform(counted, unit, budget), counted.atoms
        # Atoms would keep the transform from decaying. They are taken out of it, and summed exactly.
        self._atoms = (
            (DoubleTransform(atoms, unit, budget), MixtureRoute(atoms, best_balls())) if atoms else None
        )
        self._whole = None if problem.conditional else DoubleTransform(problem, unit, budget)
        self._unexposed = DoubleTransform(problem.unexposed, unit, budget) if problem.unexposed else None
        self._spread, self._features = math.sqrt(max(problem.typical, 1)), features_of(problem, unit)
        self.restart(budget.left)

    def restart(self, seconds: float, finest: float = 1.0) -> None:
        """Begin a question with a fresh budget, and forget whatever could make it depend on earlier ones.

        Its contours will suit the `finest` accuracy that it is going to ask for. If that is finer than
        `PILOT_ACCURACY`, chances at that accuracy only guide the search.
        """
        self._budget.left, self._finest = seconds, finest
        self._lines: list[_Line] = []
        self._about = lru_cache(8)(self._continuous)
        atoms = self._atoms[0] if self._atoms else None
        for transform in filter(None, (self.transform, self._whole, self._unexposed, atoms)):
            transform.restart()

    @np.errstate(all="ignore")
    def chance(self, rate: float, above: bool, accuracy: float, inclusive: bool = False) -> Value:
        """Return the chance that the estimate is above `unit`, or below it. `rate` is per `unit`."""
        mass, mass_error = self.real(rate, rate)
        if not 1e-280 < mass < 2:
            raise UnresolvedError("the estimates exist with a probability too small for doubles")
        upward, tail, error = self._small_tail(rate, rate, (mass, mass_error), accuracy)
        if self._atoms:
            side = (">" if upward else "<") + "=" * (inclusive == (above == upward))
            tail, mass = tail + self._of_atoms(rate, self._unit, side), mass + self._of_atoms(rate)
        if self._whole is None:
            tail, error = tail / mass, (error + abs(tail) * mass_error / mass) / mass
        else:
            tail, error = self._given_exposure(tail, error)
            if upward:
                none, none_error = self.no_failure(rate)
                tail, error = tail + none, error + none_error
        return (tail, error) if above == upward else (1 - tail, error + EPSILON)

    @np.errstate(all="ignore")
    def no_failure(self, rate: float) -> Value:
        """Return the unconditional chance that the target has no failure."""
        assert self._whole is not None
        none, error = _real_value(self._whole.about(0.0, rate))
        unexposed, unexposed_error = self._unexposed_chance
        return self._given_exposure(none - unexposed, error + unexposed_error)

    @np.errstate(all="ignore")
    def far_chance_below(self) -> Value:
        """Return the limit of the conditional chance of a lower estimate, as the mean grows without bound.

        Only tests with one failure are left, and they are the first order of the transform in the weight.
        """
        if self._atoms:
            raise UnresolvedError("the law has atoms")
        (mass, mass_error), (doubled, _) = (self.real(weight, 0.0) for weight in (1e-7, 2e-7))
        if not 0 < mass < 1:
            raise UnresolvedError("the test can run for ever")
        upward, tail, error = self._small_tail(1e-7, 0.0, (mass, mass_error), 1e-6)
        below = 1 - tail / mass if upward else tail / mass
        return below, (error + mass_error) / mass + 30 * abs(doubled / mass - 2)

    @np.errstate(all="ignore")
    def density(self, rate: float, accuracy: float) -> Value:
        """Return the density at `unit`, per `unit`: that of V at 0, with each test weighted by its count."""
        mass, mass_error = self.real(rate, rate)
        contour = self.contour(rate, accuracy / 1000)
        weight = rate * math.exp(contour.rate - rate)
        size, more = (self.real(weight * f, contour.rate)[0] for f in (1.0, math.exp(0.01)))
        if not (1e-290 < size < more and mass > 1e-280):
            raise UnresolvedError("the density is too small for doubles")
        step = 0.2 / (300 * math.log(more / size) + 12)  # The logarithm gives the mean count on the contour.
        reach = 2 + int(-math.log10(accuracy) / 3.5)
        turns = np.exp(1j * step * np.r_[1 : reach + 1, -1 : -reach - 1 : -1])[:, None]
        fine, rough = _difference_weights(reach), np.r_[_difference_weights(reach - 1), 0]
        weights, doubts = (np.r_[row, -row][:, None] / (1j * step) for row in (fine, fine - rough))
        local = self._about(weight, contour.rate)

        def counted(_: float, nodes: range, tolerance: float) -> Estimate:
            heights = _heights(nodes, contour.step)
            rates = np.tile(contour.rate - 1j * heights, len(turns))
            found = local((weight * np.exp(-1j * heights) * turns).ravel(), rates, tolerance * step)
            value, error = (part[1:].reshape(len(turns), -1) for part in (found.value, found.error))
            error = (abs(weights) * error).sum(0) + abs((doubts * value).sum(0))
            return Estimate((weights * value).sum(0), error)

        value, error = Trapezoid(counted, contour.step, self._features).sum(
            weight, lambda nodes: np.full(len(nodes), contour.step / math.pi), 0.0, accuracy
        )
        error += self.aliases(contour, rate, rate) * (1 + abs(rate - contour.rate)) / step
        if self._whole is not None:
            return value, error
        mass += self._of_atoms(rate)
        return value / mass, (error + abs(value) * mass_error / mass) / mass

    def contour(self, rate: float, accuracy: float, weight: float | None = None) -> Contour:
        """Return a contour for a true rate, which is the weight too. The accuracy may be beyond doubles."""
        size, bounded = partial(self._size, weight or rate, rate), self._problem.reach is not None
        return choose_contour(size, rate, self._spread, bounded, accuracy)

    def aliases(self, contour: Contour, weight: float, rate: float) -> float:
        """Return a bound on what the trapezoid rule folds in."""
        return contour.aliases(partial(self._size, weight, rate), rate)

    @np.errstate(all="ignore")
    def real(self, weight: float, rate: float) -> Value:
        """Return the transform at a real point."""
        return _real_value(self._about(weight, rate))

    @cached_property
    def _unexposed_chance(self) -> Value:
        """The chance of the tests that are left out for lack of exposure. Any rate gives the same."""
        return _real_value(self._unexposed.about(0.0, 1.0)) if self._unexposed else (0.0, 0.0)

    def _given_exposure(self, chance: float, error: float) -> Value:
        """Divide a chance by that of the tests which are not left out."""
        unexposed, unexposed_error = self._unexposed_chance
        exposed = 1 - unexposed
        if not exposed > 10 * unexposed_error:
            raise UnresolvedError("the mean has exposure with a probability too small for doubles")
        return chance / exposed, (error + abs(chance) * unexposed_error / exposed) / exposed

    def _continuous(self, weight: float, rate: float) -> LocalTransform:
        """Return the transform around a real point, without the part that holds the atoms."""
        whole = self.transform.about(weight, rate)
        if not self._atoms:
            return whole
        part = self._atoms[0].about(weight, rate)
        return lambda weights, rates, tolerance=0.0: (
            whole(weights, rates, tolerance) + part(weights, rates, tolerance).signed(-1)
        )

    def _of_atoms(self, rate: float, estimate: Fraction = Fraction(0), side: str = ">=") -> float:
        """Return the chance of the part that holds the atoms, on one side of an estimate."""
        if not self._atoms:
            return 0.0
        ball = self._atoms[1].chance(Fraction(rate) / self._unit, estimate, side, Fraction(0), 60)
        return best_balls().floats(ball)[0]

    def _small_tail(
        self, weight: float, rate: float, mass: Value, accuracy: float
    ) -> tuple[bool, float, float]:
        """Return whether the saddle lies on the side of high estimates, the tail there, and its error."""
        line = self._line(weight, rate, min(accuracy, self._finest))
        step, shift = line.contour.step, rate - line.contour.rate
        own, sign = weight * math.exp(-shift), 1 if shift > 0 else -1
        if (size := sum(map(abs, self.real(own, line.contour.rate)))) < 1e-290:  # Chernoff's bound
            return shift > 0, 0.0, size
        pole = 1 / (1 + math.exp(min(2 * math.pi * abs(shift) / step, 700)))
        tail, error = line.trapezoid.sum(
            own,
            lambda nodes: sign * step / math.pi / (shift + 1j * _heights(nodes, step)),
            mass[0] * pole,
            accuracy,
            pilot=accuracy >= PILOT_ACCURACY > self._finest,
        )
        aliases = line.aliases * math.exp(self._drift(line, rate))
        if aliases > accuracy * abs(tail) / 4:
            aliases = self.aliases(line.contour, weight, rate)
        return shift > 0, float(tail), error + mass[1] * pole + aliases

    def _line(self, weight: float, rate: float, accuracy: float) -> _Line:
        """Return the line that served a nearby rate, with a finer step if need be, or else a new one."""
        size, contour = partial(self._size, weight, rate), None
        near = [line for line in self._lines if line.accuracy <= accuracy and self._drift(line, rate) < 25]
        for line in near[:1]:
            if self._drift(line, rate) < 1:
                return line
            with suppress(UnresolvedError):
                aliases = line.contour.aliases(size, rate)
                if aliases < accuracy / 30 * size(line.contour.rate):
                    self._lines.insert(0, replace(line, rate=rate, aliases=aliases))
                    return self._lines[0]
                if (finer := line.contour.refitted(size, rate, accuracy)).step > 0.75 * line.contour.step:
                    contour = finer
        contour = contour or self.contour(rate, accuracy, weight)
        trapezoid = Trapezoid(partial(self._nodes, contour), contour.step, self._features)
        line = _Line(rate, accuracy, contour, self.aliases(contour, weight, rate), trapezoid)
        self._lines = [line] * bool(rate) + self._lines[:3]
        return line

    def _drift(self, line: _Line, rate: float) -> float:
        """Return roughly the most by which log M can have changed since the line's aliases were bounded."""
        if not rate:
            return math.inf
        change = abs(math.log(rate / line.rate))
        return abs(math.log(rate / line.rate) - rate + line.rate) * 2 * self._features.count + change * (
            10 * self._spread
        )

    def _nodes(self, contour: Contour, weight: float, nodes: range, tolerance: float) -> Estimate:
        heights, local = _heights(nodes, contour.step), self._about(weight, contour.rate)
        found = local(weight * np.exp(-1j * heights), contour.rate - 1j * heights, tolerance)
        return Estimate(found.value[1:], found.error[1:])

    def _size(self, weight: float, rate: float, line: float) -> float:
        if line - rate > 600:
            raise UnresolvedError("the transform overflows")
        return sum(map(abs, self.real(weight * math.exp(line - rate), line)))


def _real_value(transform: LocalTransform) -> Value:
    found = transform(_NO_POINTS, _NO_POINTS)
    return float(found.value[0].real), float(found.error[0])


def _difference_weights(reach: int) -> Array:
    """Return the weights at 1 to `reach` of the central difference for the first derivative."""
    middle = math.comb(2 * reach, reach)
    return np.array(
        [(-1) ** (k + 1) * math.comb(2 * reach, reach - k) / middle / k for k in range(1, reach + 1)]
    )


def _heights(nodes: range, step: float) -> Array:
    heights: Array = (np.array(nodes) + 0.5) * step
    return heights


def features_of(problem: Problem, unit: Fraction) -> Features:
    """Return what the plan says of the transform, with time in `unit`.

    The count makes a lattice of spacing 1, and random numbers of units make finer ones. Several of those peak
    together only after some periods. A sharp stop time can act as a clock, and the spacing is then at least
    the exposure of one unit. The narrowest feature is the exposure of one failure before the last clock time.
    """
    lattices, width, count = problem.lattices, problem.narrowest_feature, max(problem.typical, 1)
    periods = 1.0 if not lattices else float(unit / min(lattices)) * (1.3 if len(lattices) == 1 else 8)
    if problem.random_risk_set:
        periods = max(periods, problem.exposed_units / count)
    most = min(problem.most_failures, count + 6 * math.sqrt(count) + 10)
    return Features(2 * math.pi * max(1.0, periods), 10 * float(unit / width) if width else 0.0, most)


def fourier_route(problem: Problem, unit: Fraction, seconds: float, finest: float = 1.0) -> FourierRoute:
    """Return the route with a fresh budget. Both limits and the moments share what it has prepared."""
    route = _prepared_route(problem, unit)
    route.restart(seconds, finest)
    return route


@lru_cache(maxsize=2)
def _prepared_route(problem: Problem, unit: Fraction) -> FourierRoute:
    return FourierRoute(problem, unit, Budget(0))
