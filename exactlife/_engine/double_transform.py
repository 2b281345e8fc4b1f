"""A scheme's transform in complex doubles, as a function of the target's weight and rate."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from exactlife._engine.cost import fourier_cost
from exactlife._engine.explore import explore
from exactlife._engine.problem import Problem
from exactlife.numeric.budget import Budget
from exactlife.numeric.double_chain import DoubleChain
from exactlife.numeric.double_pool import DoubleGroup, DoublePool
from exactlife.numeric.doubles import Array, DoubleAlgebra, Estimate, Quadrature

# Takes the weights and rates of points that a real point bounds; returns the transform there, then at those.
Sheet = Callable[[Array, Array], Estimate]
_CHUNK_POINTS = 512


class DoubleTransform:
    """The transform with time measured in `unit`, so that no result depends on the user's unit."""

    def __init__(self, problem: Problem, unit: Fraction, budget: Budget) -> None:
        self._problem, self._unit, self._budget = problem, unit, budget
        self._rates = [float(rate * unit) for rate in problem.rates]
        self._panels: dict[int, int] = {}
        self._chain = None
        if fourier_cost(problem).by_states:
            self._chain = DoubleChain(explore(problem.scheme), self._rates, problem.target)

    def about(self, weight: float, rate: float) -> Sheet:
        """Return the transform around a real point."""
        chain = self._chain
        if chain is None:
            sheet = _UnitSheet(self._problem, self._rates, self._clock, self._budget, weight, rate)
            sheet.quadrature.panels = self._panels
            return sheet

        def by_states(weights: Array, rates: Array) -> Estimate:
            return chain(np.r_[weight, weights] + 0j, np.r_[rate, rates] + 0j, self._clock, self._budget)

        return by_states

    def _clock(self, time: Fraction) -> float:
        return float(time / self._unit)


class _UnitSheet:
    """Powers of one unit's transform. The real point shows which variants and times matter."""

    def __init__(
        self,
        problem: Problem,
        rates: list[float],
        clock: Callable[[Fraction], float],
        budget: Budget,
        weight: float,
        rate: float,
    ) -> None:
        self._problem, self._rates, self._clock, self._budget = problem, rates, clock, budget
        scheme, self._foot = problem.scheme, (weight, rate)
        units = scheme.schedule.units
        sizes = [size for size in (*rates, rate) if size > 0] or [1.0]
        size = min(scheme.most_failures, min(step.limit for step in scheme.schedule.steps) * 4)
        self.quadrature = Quadrature(sum(units) * (sum(sizes) + weight), min(sizes), int(size))
        self._algebra = DoubleAlgebra(self.quadrature)
        self._variants = [self._variant_table(group) for group in range(len(units))]
        self._used = {0}
        self._real: Estimate | None = None

    def __call__(self, weights: Array, rates: Array) -> Estimate:
        if self._real is None:
            self._real = self._evaluate(np.array(self._foot[:1]), np.array(self._foot[1:]))
            kept = sorted(self._used)
            self._variants[self._problem.group] = tuple(
                part[kept] for part in self._variants[self._problem.group]
            )
        parts = [self._real]
        chunk = max(16, _CHUNK_POINTS // len(self._variants[self._problem.group][0]))
        chunk *= 1 if self._algebra.integrates else 100
        for first in range(0, len(weights), chunk):
            self._algebra.restart(abs(self._real.value[0]))
            chosen = slice(first, first + chunk)
            found = self._evaluate(np.r_[self._foot[0], weights[chosen]], np.r_[self._foot[1], rates[chosen]])
            parts.append(replace(found, value=found.value[1:], error=found.error[1:]))
        return Estimate(np.concatenate([p.value for p in parts]), np.concatenate([p.error for p in parts]))

    def _variant_table(self, group: int) -> tuple[Array, ...]:
        """Return the signs, and for each variant which parameters keep their weight."""
        signs, absent = zip(*self._problem.scheme.variants(group), strict=True)
        kept = [[j not in without for j in self._problem.scheme.parameters_of(group)] for without in absent]
        return np.array(signs, float), np.array(kept, float)

    def _evaluate(self, weight: Array, rate: Array) -> Estimate:
        problem = self._problem

        def pool(level: int, dwell: list[Any]) -> DoublePool:
            points = slice(1 if self._algebra.real_only else None)
            order = sorted(range(len(self._variants)), key=lambda group: group == problem.group)
            groups = [self._group(group, level, dwell, weight[points], rate[points]) for group in order]
            return DoublePool(groups, self._budget, self._used)

        found = problem.scheme.compose(self._algebra, pool, self._clock)
        return Estimate(*(np.broadcast_to(part[0], weight.shape) for part in (found.value, found.error)))

    def _group(self, group: int, level: int, dwell: list[Any], weight: Array, rate: Array) -> DoubleGroup:
        scheme, target = self._problem.scheme, self._problem.target
        signs, kept = self._variants[group]
        parameters = scheme.parameters_of(group)
        rates = [rate if j == target else self._rates[j] for j in parameters]
        weights = [
            kept[:, i, None, None] * (weight if j == target else self._rates[j])
            for i, j in enumerate(parameters)
        ]
        working, failed, failing = scheme.formulas.unit_transforms(self._algebra, *dwell, *weights, *rates)
        shape = (len(signs), np.size(dwell[level]), len(rate) if target in parameters else 1)
        parts = (np.broadcast_to(part, shape) for part in (working, failed, failing[level]))
        return DoubleGroup(scheme.schedule.units[group], signs, *parts)
