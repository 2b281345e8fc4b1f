"""The transform of independent units in balls, as a function of the target's weight and rate."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx

from exactlife._base.types import Operand
from exactlife.numeric.arithmetic.arb_functions import ball
from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.doubles import Array
from exactlife.numeric.fourier.time_path import Integral, Panel
from exactlife.numeric.precise.exponentials import (
    ANY_TIME,
    BallConvolutions,
    FarConvolutions,
    Rate,
    exponentials,
)
from exactlife.numeric.precise.powers import Variant, binomial_sum, binomials, group_product
from exactlife.numeric.precise.time_grid import Progression, TimeGrid
from exactlife.numeric.routes.fading import side_fades
from exactlife.numeric.routes.stop_times import StopTimes

_BALL_SECONDS = 3e-7
_GROWTH = 6.0


class Points(NamedTuple):
    """The target's `weights`, and its rates `first` - i k `step`, which lie in one `band` of heights."""

    weights: Array
    first: acb
    step: float = 0.0
    band: int = 0


class BallTransform:
    """The transform with time measured in `unit`, at the current precision.

    Its balls are proved, unless it `integrates` over a stop time: that rule's error is only estimated.
    """

    def __init__(self, problem: Problem, unit: Fraction, budget: Budget) -> None:
        self._products = [
            (sign, [_Test(problem.of(test), unit, budget, len(tests) == 1) for test in tests])
            for sign, tests in problem.scheme.factors()
        ]

    def __call__(self, points: Points, allowed: float) -> Array:
        """Return the values. Each integral may err by `allowed`."""
        places: Array = np.arange(len(points.weights) if points.step else 1)
        rates = places * acb(0, -points.step) + points.first
        units = BallConvolutions(rates)
        products: Iterator[Operand] = (
            math.prod(test.value(units, points, allowed) for test in tests) * sign
            for sign, tests in self._products
        )
        return sum(products, np.full(len(points.weights), acb(0), object))

    def far_bound(self, weight: arb, rate: arb, height: float) -> arb:
        """Return a bound on the transform's size where the rate is `height` or more off the axis."""
        units = FarConvolutions(rate, height)
        products = (
            math.prod((test.bound(units, weight) for test in tests), start=arb(1))
            for _, tests in self._products
        )
        return sum(products, arb(0))


class _Test:
    """One test. The other groups do not depend on the target, so what they give is kept."""

    def __init__(self, problem: Problem, unit: Fraction, budget: Budget, alone: bool) -> None:
        self.problem, self.unit, self.budget = problem, unit, budget
        self.may_fade = alone and problem.scheme.hazards.levels == 1  # No other exposure shifts the kinks.
        self.rates = [rate * unit for rate in problem.rates]
        schedule = problem.scheme.schedule
        self.others = dict(zip(schedule.groups, schedule.units, strict=True))
        self.group = next(iter(problem.exposed_groups), schedule.groups[0])
        self.size = self.others.pop(self.group)
        self.grids: dict[tuple[object, ...], TimeGrid] = {}
        self.products: dict[tuple[object, ...], list[acb]] = {}
        self._stop_times: list[tuple[Array, StopTimes]] = []

    def value(self, units: BallConvolutions, points: Points, allowed: float) -> Operand:
        return self._composed(_Pass(self, units, points, allowed))

    def bound(self, units: FarConvolutions, weight: arb) -> Operand:
        found = self._composed(_Pass(self, units, Points(np.array([weight]), acb(0)), 0.0))
        return abs(np.ravel(found)[0])

    def paths(self, points: Points, allowed: float) -> list[Integral]:
        """Return the paths of the integrals. One set serves the nearby points too."""
        weight, rate = abs(complex(points.weights[0])), float(points.first.real)
        depth, scale = 5 - math.log(allowed), self.problem.typical + 10
        place = np.array([rate * scale, math.log(weight + 1e-300) * scale, depth / 4])
        times = next((times for own, times in self._stop_times if abs(own - place).max() < 0.5), None)
        if times is None:
            rates, clock = list(map(float, self.rates)), lambda time: float(time / self.unit)
            times = StopTimes(self.problem, rates, clock, (weight, rate), depth + 8)
            self._stop_times.append((place, times))
        return times.integrals(points.band, math.log(allowed), _GROWTH)

    def variants(self, units: Operand, group: int, dwell: list[Operand], weights: Operand) -> list[Variant]:
        """Return the transforms of one of a group's units, with each set of parameters left out."""
        scheme, target = self.problem.scheme, self.problem.target

        def weight(absent: set[int], j: int) -> Operand:
            return acb(0) if j in absent else weights if j == target else acb(ball(self.rates[j]))

        def rate(j: int) -> Rate:
            return Rate(1) if j == target else Rate(0, self.rates[j])

        found = []
        for sign, absent in scheme.variants(group):
            parts = scheme.unit_transforms(units, group, dwell, partial(weight, absent), rate)
            found.append(Variant(1 if isinstance(units, FarConvolutions) else sign, *parts))
        return found

    def _composed(self, algebra: "_Pass") -> Operand:
        return self.problem.scheme.compose(
            algebra, lambda dwell: _Pool(algebra, dwell), lambda time: time / self.unit
        )


class _Pass:
    """The algebra of one evaluation, or with `FarConvolutions` that of a bound."""

    def __init__(
        self, test: _Test, units: BallConvolutions | FarConvolutions, points: Points, allowed: float
    ) -> None:
        self.test, self.units, self.points, self._allowed = test, units, points, allowed

    def integral(
        self, integrand: Callable[[Operand], Operand], start: Fraction, end: Fraction | None
    ) -> Operand:
        """Integrate the density of a failure. A single pool has its integral from any time on."""
        test, points = self.test, self.points
        if test.problem.scheme.is_one_pool:
            if end is None:
                return integrand(start)
            return integrand(start) + integrand(end) * (1 if isinstance(self.units, FarConvolutions) else -1)
        path, (pool, count) = next(self._paths), integrand(ANY_TIME)
        span, error = Fraction(1) if end is None else end - start, arb(0, math.exp(path.log_error))
        rates = Progression(points.first, points.step, len(points.weights))
        fades = side_fades(path, float(span), rates) if test.may_fade else {}
        if not (panels := [panel for panel in path.panels if fades.get(panel.floor, 1) is not None]):
            return acb(error, error)
        key = (start, ctx.prec, *panels)
        if key not in test.grids:
            test.grids[key] = pool.grid(panels, start, span, count)
        shares = {floor: share for floor, share in fades.items() if share is not None}
        return test.grids[key].integral(pool.variants, rates, shares, self._allowed, test.budget) + acb(
            error, error
        )

    @cached_property
    def _paths(self) -> Iterator[Integral]:
        return iter(self.test.paths(self.points, self._allowed))


class _Pool:
    """The units after the times `dwell` at the stress levels so far."""

    def __init__(self, algebra: _Pass, dwell: list[Operand]) -> None:
        self._pass, self._test, self.dwell = algebra, algebra.test, dwell

    @cached_property
    def variants(self) -> list[Variant]:
        return self._own(self.dwell)

    def failed_by(self, low: int, high: int) -> Operand:
        """Return the transform of `low` to `high` failures by now."""
        if low > high:
            return 0
        test, key = self._test, (*self.dwell, high, ctx.prec)
        if key not in test.products:
            test.products[key] = group_product(self._others(), high)[0].coeffs()
        others, size, rest = test.products[key], test.size, sum(test.others.values())
        if not low and high >= size + rest:
            whole = (np.ravel(own.working + own.failed) ** size * own.sign for own in self.variants)
            return sum(whole) * sum(others)
        counts = range(max(0, low - rest), min(high, size) + 1)
        weights = [sum(others[max(0, low - count) : high - count + 1]) for count in counts]
        self._spend(len(counts))
        return sum(
            binomial_sum(size, own.working, own.failed, weights, counts.start) * own.sign
            for own in self.variants
        )

    def failure_at(self, count: int) -> Operand:
        """Return what `_Pass.integral` needs for the failure with this number.

        In a single pool it comes later if fewer have come by now. Each further one then has the transform
        of a whole life.
        """
        if self.dwell[-1] is ANY_TIME:
            return self, count
        self._spend(count)
        total: Operand = 0
        for own, life in zip(self.variants, self._own([*[0] * (len(self.dwell) - 1), None]), strict=True):
            if not acb(np.ravel(life.failed)[0]).is_zero():
                sums = binomial_sum(self._test.size, own.working, own.failed / life.failed, [1] * count, 0)
                total = total + sums * life.failed**count * own.sign
        return total

    def grid(self, panels: list[Panel], start: Fraction, span: Fraction, count: int) -> TimeGrid:
        """Return the rule for failure number `count`, which is one of the target's group or of another."""
        test, others = self._test, self._others()
        size, rest = test.size, sum(test.others.values())
        powers = range(max(0, count - 1 - rest), min(count, size))
        ways, wider = (binomials(units, powers.stop, ctx.prec) for units in (size - 1, size))
        test.budget.spend(_BALL_SECONDS * sum(p.points for p in panels) * (30 + 25 * len(powers) + 15 * rest))

        def weights(time: acb) -> list[tuple[Operand, Operand, Operand]]:
            groups = [(units, [_at(time, variant) for variant in variants]) for units, variants in others]
            product, slope = group_product(groups, count)
            whole = slope[count - 1 - size] if count > size else acb(0)  # With all of this group failed.
            return [
                (
                    slope[count - 1 - d] * wider[d],
                    whole * (d == size - 1),
                    product[count - 1 - d] * ways[d] * size,
                )
                for d in powers
            ]

        return TimeGrid(panels, start, span, size, powers.start, weights)

    def _own(self, dwell: list[Operand]) -> list[Variant]:
        self._spend(10 * len(self._test.problem.scheme.hazards.unit.moves))
        return self._test.variants(self._pass.units, self._test.group, dwell, self._pass.points.weights)

    def _others(self) -> list[tuple[int, list[Variant]]]:
        units = BallConvolutions(None)
        return [
            (size, self._test.variants(units, group, self.dwell, None))
            for group, size in self._test.others.items()
        ]

    def _spend(self, operations: int) -> None:
        variants = len([*self._test.problem.scheme.variants(self._test.group)])
        self._test.budget.spend(
            _BALL_SECONDS * (operations + 20) * variants * (len(self._pass.points.weights) + 3)
        )


def _at(time: acb, variant: Variant) -> Variant:
    values = (
        sum(
            (
                c * time**power * (time * -ball(rate.fixed)).exp()
                for (rate, power), c in exponentials(part).terms.items()
            ),
            acb(0),
        )
        for part in variant[1:]
    )
    return Variant(variant.sign, *values)
