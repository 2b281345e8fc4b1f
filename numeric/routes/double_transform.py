"""A scheme's transform in complex doubles, as a function of the target's weight and rate."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.chain.explore import explore
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.double_algebra import DoubleAlgebra, Panels, Quadrature
from exactlife.numeric.fourier.double_chain import DoubleChain
from exactlife.numeric.fourier.double_pool import DoublePool
from exactlife.numeric.fourier.double_series import DoubleGroup, Series, group_product
from exactlife.numeric.fourier.doubles import Array, Estimate
from exactlife.numeric.routes.cost import fourier_cost

# Takes the weights and rates of points that a real point bounds; returns the transform there, then at those.
Sheet = Callable[[Array, Array], Estimate]
_Variants = tuple[Array, Array]  # The signs, and for each variant which parameters keep their weight.
_CHUNK_CELLS = 30_000
_MOST_REMEMBERED = 4_000_000


class DoubleTransform:
    """The transform with time measured in `unit`, so that no result depends on the user's unit.

    `tolerance` is the relative accuracy of integrals over time.
    """

    def __init__(self, problem: Problem, unit: Fraction, budget: Budget) -> None:
        self.restart()
        self._unit, self._budget = unit, budget
        rates = [float(rate * unit) for rate in problem.rates]
        self._form: DoubleChain | _UnitPowers
        if fourier_cost(problem).by_states:
            self._form = DoubleChain(explore(problem.scheme, None), rates, problem.target)
        else:
            self._form = _UnitPowers(problem, rates, self._clock, budget)

    def restart(self) -> None:
        """Forget the tolerance, and how many panels the integrals needed."""
        self.tolerance = 1e-14
        self._panels: dict[float, Panels] = {}

    def about(self, weight: float, rate: float) -> Sheet:
        """Return the transform around a real point."""
        form = self._form
        if isinstance(form, _UnitPowers):
            return form.about(weight, rate, self.tolerance, self._panels.setdefault(self.tolerance, {}))
        return lambda weights, rates: form(
            _after(weight, weights), _after(rate, rates), self._clock, self._budget
        )

    def _clock(self, time: Fraction) -> float:
        return float(time / self._unit)


class _UnitPowers:
    """Powers of one unit's transform. The other groups do not depend on the target, and are kept."""

    def __init__(
        self, problem: Problem, rates: list[float], clock: Callable[[Fraction], float], budget: Budget
    ) -> None:
        self._problem, self._rates, self._clock, self._budget = problem, rates, clock, budget
        self._variants = [self._variant_table(group) for group in range(len(problem.scheme.schedule.units))]
        self._products: dict[tuple[Any, ...], tuple[Series, Series | None]] = {}
        self._cells = 0

    def about(self, weight: float, rate: float, tolerance: float, panels: Panels) -> Sheet:
        """Return the transform around a real point, which shows the variants and the times that matter."""
        scheme = self._problem.scheme
        positive = [size for size in (*self._rates, rate) if size > 0] or [1.0]
        fastest = sum(scheme.schedule.units) * (sum(positive) + weight)
        counts = [step.limit for step in scheme.schedule.steps if step.limit < math.inf]
        algebra = DoubleAlgebra(
            Quadrature(fastest, min(positive), int(max(counts, default=1)), tolerance, panels)
        )
        used, variants = {0}, self._variants[self._problem.group]
        real = self._evaluate(algebra, variants, used, np.array([weight]), np.array([rate]))
        signs, kept = (part[sorted(used)] for part in variants)

        def sheet(weights: Array, rates: Array) -> Estimate:
            values, errors = [real.value], [real.error]
            algebra.restart(abs(real.value[0]))
            chunk = max(16, _CHUNK_CELLS // len(signs) // (256 if algebra.integrates else 1))
            for chosen in (slice(first, first + chunk) for first in range(0, len(weights), chunk)):
                algebra.restart(abs(real.value[0]), abs(rates[chosen].imag).min())
                points = _after(weight, weights[chosen]), _after(rate, rates[chosen])
                found = self._evaluate(algebra, (signs, kept), set(), *points)
                values.append(found.value[1:])
                errors.append(found.error[1:])
            return Estimate(np.concatenate(values), np.concatenate(errors))

        return sheet

    def _variant_table(self, group: int) -> _Variants:
        signs, absent = zip(*self._problem.scheme.variants(group), strict=True)
        kept = [[j not in without for j in self._problem.scheme.parameters_of(group)] for without in absent]
        return np.array(signs, float), np.array(kept, float)

    def _evaluate(
        self, algebra: DoubleAlgebra, variants: _Variants, used: set[int], weight: Array, rate: Array
    ) -> Estimate:
        problem = self._problem
        size = problem.scheme.schedule.units[problem.group]

        def note(level: int, kept: list[int], most: int) -> None:
            used.update(kept)
            steady = level == problem.level and problem.scheme.shape.conditions == 1 and 4 * most < 3 * size
            algebra.exposed = min(algebra.exposed, (size - most - 1) * steady)

        def pool(level: int, dwell: list[Any]) -> DoublePool:
            own = partial(self._group, algebra, problem.group, variants, level, dwell, weight, rate)
            return DoublePool(
                partial(self._others, algebra, level, dwell), own, self._budget, partial(note, level)
            )

        found = problem.scheme.compose(algebra, pool, self._clock)
        return Estimate(found.value[0] + np.zeros(len(rate)), found.error[0] + np.zeros(len(rate)))

    def _others(
        self, algebra: DoubleAlgebra, level: int, dwell: list[Any], high: int, derivative: bool
    ) -> tuple[Series, Series | None]:
        time = dwell[level]
        key = (level, time.tobytes() if isinstance(time, np.ndarray) else time, high, derivative)
        if key not in self._products:
            if self._cells > _MOST_REMEMBERED:
                self._products, self._cells = {}, 0
            others = [(g, variants) for g, variants in enumerate(self._variants) if g != self._problem.group]
            groups = [self._group(algebra, g, variants, level, dwell, None, None) for g, variants in others]
            self._products[key] = group_product(groups, high, derivative, self._budget)
            self._cells += self._products[key][0].values.size + np.size(time)
        return self._products[key]

    def _group(
        self,
        algebra: DoubleAlgebra,
        group: int,
        variants: _Variants,
        level: int,
        dwell: list[Any],
        weight: Array,
        rate: Array,
    ) -> DoubleGroup:
        scheme, target = self._problem.scheme, self._problem.target
        signs, kept = variants
        parameters = scheme.parameters_of(group)
        rates = [rate if j == target else self._rates[j] for j in parameters]
        weights = [
            kept[:, i, None, None] * (weight if j == target else self._rates[j])
            for i, j in enumerate(parameters)
        ]
        working, failed, failing = scheme.formulas.unit_transforms(algebra, *dwell, *weights, *rates)
        shape = (len(signs), np.size(dwell[level]), len(rate) if target in parameters else 1)
        parts = (np.broadcast_to(part, shape) for part in (working, failed, failing[level]))
        return DoubleGroup(scheme.schedule.units[group], signs, *parts)


def _after(first: float, rest: Array) -> Array:
    return np.concatenate([[complex(first)], rest])
