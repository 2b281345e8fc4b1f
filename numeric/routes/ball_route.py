"""A parameter's law by Fourier inversion in balls, to any precision. Doubles choose the contour.

The error is proved where the transform has a closed form and a bound shows that it decays far enough.
Elsewhere it is estimated, as in doubles. Time is measured in units of the estimate.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cache, partial
from itertools import groupby
from typing import TypeVar

import numpy as np
from flint import acb, arb
from threadpoolctl import ThreadpoolController

from exactlife._base.precision import flint_bits
from exactlife.numeric.arithmetic.arb_functions import ball
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.contour import Contour
from exactlife.numeric.fourier.doubles import Array, Estimate
from exactlife.numeric.fourier.inversion import MOST_NODES, Trapezoid
from exactlife.numeric.routes.ball_transform import BallTransform, Points
from exactlife.numeric.routes.fourier_route import features_of, fourier_route
from exactlife.numeric.routes.stop_times import band_of

_GUARD_BITS = 40
_MOST_COLUMNS = 600
_Outcome = TypeVar("_Outcome")


class _CancellingError(UnresolvedError):
    """More bits may help."""


class BallRoute:
    """The law about one value of the estimate, `unit`, to a relative `accuracy`, for nearby true means.

    `proved` says whether every ball so far is. If it `must_prove`, it refuses what it cannot.
    """

    def __init__(
        self, problem: Problem, unit: Fraction, seconds: float, accuracy: float, must_prove: bool
    ) -> None:
        self._problem, self._unit, self._budget = problem, unit, Budget(seconds)
        self._accuracy, self._must_prove, self.proved = accuracy, must_prove, True
        self._transform = BallTransform(problem.counted, unit, self._budget)
        self._bits = int(-math.log2(accuracy)) + _GUARD_BITS + 2 * problem.exposed_units.bit_length()
        self._line: _Line | None = None
        if must_prove and problem.scheme.integrates:
            raise UnresolvedError("the integral over the stop time has no proved bound")

    def chance(self, mean: Fraction, above: bool) -> arb:
        """Return the chance that the estimate is above `unit`, or below it."""
        return self._with_enough_bits(partial(self._chance, mean, above))

    def deviations(self) -> tuple[arb, arb]:
        """Return the mean and the mean square of estimate / mean - 1, where `unit` is the true mean."""
        return self._with_enough_bits(self._deviations)

    def _with_enough_bits(self, compute: Callable[[], _Outcome]) -> _Outcome:
        for more in (128, 512, 2048):
            with suppress(_CancellingError):
                return compute()
            self._bits += more
        return compute()

    def _chance(self, mean: Fraction, above: bool) -> arb:
        with _working(self._bits):
            near = float(self._unit / mean)
            if self._line is None or abs(near / self._line.rate - 1) > 1e-6:
                self._line = self._new_line(near)
            rate, line = ball(self._unit / mean), self._line
            mass, shift = self._real(self._transform, rate, rate, line.mass), rate - line.contour.rate
            upward = bool(shift > 0)
            tail = self._small_tail(line, rate, mass, 1 if upward else -1)
            if self._problem.conditional:
                tail /= mass
            else:
                size = float(tail)
                unexposed = self._without_failure(self._problem.unexposed, rate, size)
                if upward:
                    tail += self._without_failure(self._problem, rate, size) - unexposed
                tail /= 1 - unexposed
            return tail if above == upward else 1 - tail

    def _without_failure(self, tests: Problem | None, rate: arb, size: float) -> arb:
        """Return the chance of those of some tests in which the target has no failure."""
        if tests is None:
            return arb(0)
        return self._real(BallTransform(tests, self._unit, self._budget), arb(0), rate, size)

    def _deviations(self) -> tuple[arb, arb]:
        """They are the means of V / N and (V / N)^2. Weights at the roots of unity separate the counts, and
        four points on a small circle give the powers of V.
        """
        problem, depth = self._problem, -math.log(self._accuracy)
        radius = self._accuracy**0.25 / (math.sqrt(problem.typical) + 4)
        roots = min(problem.most_failures + 1, int(3 * math.sqrt(depth * problem.typical) + 20 + depth))
        with _working(self._bits - int(2 * math.log2(radius))):
            size, _ = fourier_route(problem, self._unit, self._budget.left).real(1.0, 1.0)
            while True:
                first = max(0, min(int(problem.typical) - roots // 3, problem.most_failures + 1 - roots))
                circle = np.array([acb(ball(Fraction(2 * k, roots))).exp_pi_i() for k in range(roots)])
                around = [acb(radius) * turn for turn in (1, 1j, -1, -1j)]
                values = [
                    self._values(
                        self._transform, Points(circle * (-t).exp(), 1 - t, 0.0, 1), size * radius**2
                    )
                    for t in around
                ]
                counts = np.arange(first, first + roots)
                east, north, west, south = (
                    np.array(acb.dft(list(own)))[counts % roots] / roots for own in values
                )
                chances = abs(east + north + west + south) / 4
                ends = (chances[0] if first else arb(0)) + chances[-1] * bool(
                    counts[-1] < problem.most_failures
                )
                if float(ends) < self._accuracy * size:
                    break
                roots = min(problem.most_failures + 1, 2 * roots)
            inverses = np.array([arb(count > 0) / max(count, 1) for count in counts.tolist()])
            mass = (east + north + west + south).sum().real
            slope = ((east - west - (north - south) * 1j) * inverses).sum().real / radius
            bend = ((east + west - north - south) * inverses**2).sum().real * 2 / radius / radius
            slack = arb(0, self._accuracy)
            return slope / mass + slack, bend / mass + slack

    def _new_line(self, rate: float) -> "_Line":
        pilot = fourier_route(self._problem, self._unit, self._budget.left)
        contour = pilot.contour(rate, self._accuracy)
        weight = rate * math.exp(contour.rate - rate)
        (mass, error), (size, _) = pilot.real(rate, rate), pilot.real(weight, contour.rate)
        if not (1e-100 < size < 1e100 and mass > 100 * error):
            raise UnresolvedError("the tail is too small for this inversion")
        nodes, features = partial(self._nodes, contour, size), features_of(self._problem, self._unit)
        line = _Line(rate, contour, mass, size, Trapezoid(nodes, contour.step, features, arb))
        line.aliases = pilot.aliases(contour, rate, rate)
        with suppress(UnresolvedError):
            line.height = None if self._problem.scheme.integrates else self._proving_height(line, arb(weight))
        if line.height is None and self._must_prove:
            raise UnresolvedError("with so few failures, the transform cannot be proved to decay")
        self.proved &= line.height is not None
        return line

    def _proving_height(self, line: "_Line", weight: arb) -> float:
        """Return nearly the least height beyond which the transform is proved negligible."""
        contour, allowed = line.contour, line.size * self._accuracy / 100

        def negligible(height: float) -> bool:
            return bool(
                self._transform.far_bound(weight, arb(contour.rate), height) * 2 * self._bits < allowed
            )

        low, high = contour.step, contour.step * (MOST_NODES if self._must_prove else 20_000)
        if not negligible(high):
            raise UnresolvedError("the transform decays too slowly")
        while high > 1.1 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if negligible(middle) else (middle, high)
        return high

    def _small_tail(self, line: "_Line", rate: arb, mass: arb, sign: int) -> arb:
        contour, step = line.contour, line.contour.step
        shift = rate - contour.rate
        weight, known = rate * (-shift).exp(), mass / (1 + (2 * arb.pi() * abs(shift) / step).exp())

        def kernel(nodes: range) -> Array:
            found: Array = sign * step / arb.pi() / (shift + _rises(nodes, step))
            return found

        if line.height is None:
            tail, error = line.trapezoid.sum(weight, kernel, known, self._accuracy)
            return arb(tail.mid(), error + float(known.rad()) + 2 * line.aliases)
        # docs/numerics.md proves this bound on the nodes that are left out.
        nodes = range(int(line.height / step) + 2)
        found = self._nodes(contour, line.size, weight, nodes, self._accuracy / 100)
        rest = self._transform.far_bound(weight, arb(contour.rate), line.height) * 2 * self._bits
        rest += abs(self._real(self._transform, weight, arb(contour.rate), line.size)) / 2**self._bits
        period = 2 * arb.pi() / step
        low, high = arb(contour.low).min(rate), arb(contour.high).max(rate)
        for other in (low, high):
            size = self._real(self._transform, rate * (other - rate).exp(), other, math.inf)
            rest += abs(size) / (abs(other - contour.rate) * period).expm1()
        proved: arb = known + (found.value * kernel(nodes)).sum().real + arb(0, rest.upper())
        return proved

    def _nodes(self, contour: Contour, size: float, weight: arb, nodes: range, tolerance: float) -> Estimate:
        """Return M at the nodes as balls, with their radii as errors."""
        parts, size = [], size * tolerance / self._accuracy
        for (band, _), own in groupby(
            nodes, lambda k: (band_of((k + 0.5) * contour.step), k // nodes.step // _MOST_COLUMNS)
        ):
            places = list(own)
            rises = _rises(range(places[0], places[-1] + 1, nodes.step), contour.step)
            first, step = contour.rate - rises[0], contour.step * nodes.step
            parts.append(
                self._values(self._transform, Points(np.exp(-rises) * weight, first, step, band), size)
            )
        values = np.concatenate(parts)
        return Estimate(values, _radii(values))

    def _real(self, transform: BallTransform, weight: arb, rate: arb, size: float) -> arb:
        found: arb = self._values(transform, Points(np.array([acb(weight)]), acb(rate)), size / 100)[0].real
        return found

    def _values(self, transform: Callable[[Points, float], Array], points: Points, size: float) -> Array:
        """Return the transform to the route's accuracy of `size`."""
        allowed = size * self._accuracy
        found = transform(points, allowed)
        if not _radii(found).max() <= 30 * allowed:
            raise _CancellingError("the transform cancels beyond the precision allowed")
        return found


class _Line:
    """A contour for rates near `rate`, where the law has this `mass` and M this `size`."""

    height: float | None = None  # Beyond it M is proved negligible.
    aliases = 0.0

    def __init__(self, rate: float, contour: Contour, mass: float, size: float, trapezoid: Trapezoid) -> None:
        self.rate, self.contour, self.mass, self.size, self.trapezoid = rate, contour, mass, size, trapezoid


@contextmanager
def _working(bits: int) -> Iterator[None]:
    """BLAS's threads would make thousands of small products many times slower whenever a core is busy."""
    with flint_bits(bits), np.errstate(all="ignore"), _libraries().limit(limits=1):
        yield


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _rises(nodes: range, step: float) -> Array:
    """Return i times the heights of the nodes."""
    found: Array = (np.array(nodes) + 0.5).astype(object) * acb(0, step)
    return found


def _radii(values: Array) -> Array:
    return np.array([float(value.rad()) for value in values])
